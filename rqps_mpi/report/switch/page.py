"""A sweep as figures, and as a page."""

from typing import Any

from ..figures import figure_bytes
from ..templates import filled, inline_image
from . import words
from .plots import flow_plot, series_plot, switch_plot
from .tables import (
    Axes,
    brief_lines,
    busiest_port_of,
    flow_lines,
    is_pooled,
    points_of,
    starred_in,
    time_lines,
)

_HEADINGS = {  # the terminal has no room for these
    "p99": "99% within",
    "busiest": "busiest port's messages",
    "unfinished": "unfinished flows",
    "lost": "packets lost",
    "empty": "pairs empty",
    "dark": "pairs dark",
}
PLOTS = ("switch", "flows", "series")


def figures_and_page(found: dict[str, Any], kind: str) -> tuple[dict[str, bytes], bytes]:
    """Return the figures, as files of this `kind` by name, and the page."""
    runs = found["runs"]
    axes = Axes(found)
    points = points_of(found, axes)
    figures = {"switch": switch_plot(points, axes)}
    if with_flows := [point for point in points if point["flows"] and point["flows"]["count"]]:
        figures["flows"] = flow_plot(with_flows, axes)
    if with_series := [run for run in runs if "series" in run]:
        figures["series"] = series_plot(with_series, axes)
        if found.get("damage"):
            figures["series"].supxlabel("series.csv has been cut short", fontsize=9)
    if count := len(found["missing"]):
        for figure in figures.values():
            figure.supxlabel(f"{count} of {count + len(runs)} runs are missing", fontsize=9)
    images = {name: figure_bytes(figure) for name, figure in figures.items()}
    lines = [
        line
        | {"most rounds": run["costs"] and run["costs"]["max_rounds_per_slot"]}
        | {"busiest port": busiest_port_of(run)}
        for line, run in zip(brief_lines(runs, axes), runs, strict=True)
    ]
    pooled_lines = brief_lines(points, axes) if is_pooled(found, axes) else []
    page = filled(
        "switch.html",
        heading=words.heading(found, axes),
        missing=[*words.missing(found, axes), *found.get("damage", ())],
        verdicts=words.verdicts(runs),
        notes=words.notes(found, axes),
        plots={name: inline_image(image) for name, image in images.items()},
        headings=_HEADINGS,
        is_best=starred_in,
        stars=words.stars(pooled_lines or lines),
        pooled_lines=pooled_lines,
        lines=lines,
        time_lines=time_lines(runs, axes),
        flow_lines=flow_lines(points, axes),
    )
    if kind != "png":
        images = {name: figure_bytes(figure, kind) for name, figure in figures.items()}
    return {f"{name}.{kind}": image for name, image in images.items()}, page
