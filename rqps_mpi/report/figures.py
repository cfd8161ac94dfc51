"""One look for every plot. Figures are made without pyplot, so no display is needed."""

import io
from typing import Any

from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, PURPLE, GREY = "#0072b2", "#d55e00", "#009e73", "#aa4499", "#666666"
COLOURS = (
    BLUE,
    ORANGE,
    GREEN,
    PURPLE,
    "#e69f00",
    "#56b4e9",
    "#000000",
)  # distinct to colour-blind readers


def new_figure(
    rows: int = 1, cols: int = 1, width: float = 8, height: float = 3.6
) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, cols, squeeze=False).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(color="#e5e5e5")
        axis.set_axisbelow(True)
    return figure, axes


def png_bytes(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def as_label(text: str) -> str:
    """Matplotlib reads `$` as maths, and leaves out of a legend whatever begins with `_`."""
    return " " * text.startswith("_") + text.replace("$", r"\$")
