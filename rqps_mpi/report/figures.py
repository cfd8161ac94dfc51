"""One look for every plot. Figures are made without pyplot, so no display is needed."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..run.ownership import MAKER

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PURPLE = "#aa4499"
GREY = "#666666"
COLOURS = (
    BLUE,
    ORANGE,
    GREEN,
    PURPLE,
    "#e69f00",
    "#56b4e9",
    "#000000",
)  # distinct to colour-blind readers
DASHES = ("-", "--", ":", "-.")


def new_figure(
    rows: int = 1, cols: int = 1, width: float = 8, height: float = 3.6
) -> tuple[Figure, Any]:
    """Return a figure and a flat array of its axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, cols, squeeze=False).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(color="#e5e5e5")
        axis.set_axisbelow(True)
    return figure, axes


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    """Return a figure's file, with fonts that journals accept and no date or random name."""
    image = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    metadata = {"Software": MAKER} if kind == "png" else {"Creator": MAKER} | undated[kind]
    with matplotlib.rc_context({"svg.hashsalt": MAKER, "pdf.fonttype": 42}):
        figure.savefig(image, format=kind, dpi=110, metadata=metadata)
    return image.getvalue()


def as_label(text: str) -> str:
    """Escape a label: Matplotlib reads `$` as maths, and hides a label that begins with `_`."""
    escaped = text.replace("$", r"\$")
    return " " + escaped if text.startswith("_") else escaped
