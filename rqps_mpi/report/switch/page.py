"""A sweep as figures, and as a page."""

from typing import Any

from ..figures import figure_bytes
from ..templates import filled, inline_image
from . import words
from .plots import flow_plot, series_plot, switch_plot
from .tables import Axes, Run, brief_lines, busiest_port_of, flow_lines, time_lines

_HEADINGS = {  # the terminal has no room for these
    "p99": "99% within",
    "busiest": "busiest port's messages",
    "lost": "packets lost",
    "empty": "pairs empty",
    "dark": "pairs dark",
}
PLOTS = ("switch", "flows", "series")


def _with_costs(found: dict[str, Any]) -> list[Run]:
    """Return the pooled lines, each with the greatest counts of its seeds."""
    runs = iter(found["runs"])
    lines = []
    for line in found["pooled"]:
        costs = [next(runs)["costs"] for _ in range(line["seeds"])]
        names = [name for name, count in (costs[0] or {}).items() if isinstance(count, int)]
        lines.append(line | {"costs": {x: max(each[x] for each in costs) for x in names} or None})
    return lines


def figures_and_page(found: dict[str, Any], kind: str) -> tuple[dict[str, bytes], bytes]:
    """Return the figures, as files of this `kind` by name, and the page."""
    runs = found["runs"]
    axes = Axes(found)
    is_pooled = "seed" in axes.names and found["pooled"]
    figures = {"switch": switch_plot(_with_costs(found) if is_pooled else runs, axes)}
    if with_flows := [run for run in runs if run["flows"] and run["flows"]["count"]]:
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
        {_HEADINGS.get(name, name): cell for name, cell in line.items()}
        | {"most rounds": run["costs"] and run["costs"]["max_rounds_per_slot"]}
        | {"busiest port": busiest_port_of(run)}
        for line, run in zip(brief_lines(runs, axes), runs, strict=True)
    ]
    page = filled(
        "switch.html",
        heading=words.heading(found, axes),
        missing=[*words.missing(found, axes), *found.get("damage", ())],
        verdicts=words.verdicts(runs),
        notes=words.notes(found, axes),
        plots={name: inline_image(image) for name, image in images.items()},
        best=words.BEST,
        pooled_lines=brief_lines(found["pooled"], axes) if is_pooled else [],
        lines=lines,
        time_lines=time_lines(runs, axes),
        flow_lines=flow_lines(runs, axes),
    )
    if kind != "png":
        images = {name: figure_bytes(figure, kind) for name, figure in figures.items()}
    return {f"{name}.{kind}": image for name, image in images.items()}, page
