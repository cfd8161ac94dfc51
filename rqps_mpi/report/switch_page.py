"""The figure and the page of a switch's runs: delay against load, and beside it what ports pay."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .figures import COLOURS, as_label, new_figure, png_bytes
from .switch_tables import (
    Run,
    brief_lines,
    flow_lines,
    heading,
    name_of,
    notes,
    time_lines,
    verdicts,
)
from .templates import filled, inline_image

_MARKERS = "os^Dv<>p"
_PANELS = ("mean delay, in slots", "busiest port's messages in a slot", "most rounds in a slot")


def _draw(axes: Sequence[Any], runs: list[Run], style: dict[str, Any], row: int) -> None:
    loads = [run["load"] for run in runs]
    delays, errors = (
        [math.nan if run[key] is None else run[key] for run in runs]
        for key in ("mean_delay", "mean_delay_ci95")
    )
    axes[0].errorbar(loads, delays, errors, **style)
    # An unstable run has no delay. It is a cross above the frame, in its scheduler's own row.
    unstable = [run["load"] for run in runs if not run["stable"]]
    above = {"transform": axes[0].get_xaxis_transform(), "clip_on": False}
    if unstable:
        axes[0].plot(
            unstable, [1.03 + 0.04 * row] * len(unstable), "x", color=style["color"], **above
        )
    for axis, key in zip(
        axes[1:], ("max_port_messages_per_slot", "max_rounds_per_slot"), strict=True
    ):
        if runs[0]["costs"]:
            axis.plot(loads, [run["costs"][key] for run in runs], **style)


def _styles(runs: Sequence[Run]) -> dict[str, dict[str, Any]]:
    styles: dict[str, dict[str, Any]] = {
        name: {
            "color": COLOURS[k % len(COLOURS)],
            "marker": _MARKERS[k % len(_MARKERS)],
            "markersize": 4,
            "linestyle": "-" if k < len(COLOURS) else "--",
        }
        for k, name in enumerate(dict.fromkeys(map(name_of, runs)))
    }
    styles[name_of(runs[0])] |= {"linewidth": 3.5, "markersize": 8}  # another may lie on top of it
    return styles


def flow_plot(runs: Sequence[Run]) -> Figure:
    """Slowdown against size, with a row for each traffic and load."""
    cases, styles = (
        list(dict.fromkeys((run["traffic"], run["load"]) for run in runs)),
        _styles(runs),
    )
    figure, axes = new_figure(len(cases), 2, 11, 0.8 + 3.2 * len(cases))
    for (pattern, load), row in zip(cases, axes.reshape(-1, 2), strict=True):
        for axis, measure in zip(row, ("mean", "p99"), strict=True):
            for run in (run for run in runs if (run["traffic"], run["load"]) == (pattern, load)):
                parts = run["flows"]["by_size"]
                sizes = [math.sqrt(part["min_packets"] * part["max_packets"]) for part in parts]
                axis.plot(
                    sizes, [part[f"{measure}_slowdown"] for part in parts], **styles[name_of(run)]
                )
            axis.set(xscale="log", xlabel="a flow's packets", ylabel=f"{measure} slowdown")
            _in_decades(axis)
        row[0].set_title(
            f"{pattern[-40:]}, load {load:.4g}", loc="left", fontweight="bold", parse_math=False
        )
    _add_legend(figure, styles)
    return figure


def switch_plot(runs: Sequence[Run]) -> Figure:
    patterns = list(dict.fromkeys(run["traffic"] for run in runs))
    figure, axes = new_figure(len(patterns), len(_PANELS), 11, 0.6 + 2.9 * len(patterns))
    styles = _styles(runs)
    loads = [run["load"] for run in runs]
    for pattern, row in zip(patterns, axes.reshape(-1, len(_PANELS)), strict=True):
        here, crossed = (
            sorted((run for run in runs if run["traffic"] == pattern), key=lambda run: run["load"]),
            0,
        )
        for name in styles:
            if own := [run for run in here if name_of(run) == name]:
                _draw(row, own, styles[name], crossed)
                crossed += not all(run["stable"] for run in own)
        row[0].set_title(pattern[-40:], loc="left", fontweight="bold", parse_math=False)
        for axis, label in zip(row, _PANELS, strict=True):
            axis.set(xlabel="load", ylabel=label, xlim=(min(loads) - 0.04, max(loads) + 0.04))
        if any(run["mean_delay"] for run in here):
            _in_decades(row[0])
        if any(run["costs"] and run["costs"]["messages"] for run in here):
            _in_decades(row[1])
            row[2].set_ylim(bottom=0)
        elif not any(run["costs"] for run in here):
            for axis in row[1:]:
                axis.text(0.5, 0.5, "not on ports", ha="center", transform=axis.transAxes)
    crosses = axes[0].plot([], [], "x", color="black", label="unstable")
    _add_legend(figure, styles, crosses * (not all(run["stable"] for run in runs)))
    return figure


def _add_legend(figure: Figure, styles: dict[str, Any], more: Sequence[Any] = ()) -> None:
    plot = figure.axes[0].plot
    keys = [plot([], [], label=as_label(name), **style)[0] for name, style in styles.items()]
    keys += more
    figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 6), frameon=False)


def _in_decades(axis: Any) -> None:
    axis.set_yscale("log")
    low, high = axis.get_ylim()
    axis.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axis.yaxis.set(
        major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
        minor_formatter=NullFormatter(),
    )


def plots_and_page(found: dict[str, Any]) -> tuple[bytes, bytes, bytes]:
    """The second plot is empty unless some flow has completed."""
    runs = found["runs"]
    plot = png_bytes(switch_plot(runs))
    lines = [
        line | {"rounds": run["costs"] and run["costs"]["max_rounds_per_slot"]}
        for line, run in zip(brief_lines(runs), runs, strict=True)
    ]
    words = {"heading": heading(found), "verdicts": verdicts(runs), "notes": notes(runs)}
    tables = {"lines": lines, "time_lines": time_lines(runs)}
    with_flows = [run for run in runs if run["flows"] and run["flows"]["count"]]
    of_flows = png_bytes(flow_plot(with_flows)) if with_flows else b""
    flows = {"flow_plot": of_flows and inline_image(of_flows), "flow_lines": flow_lines(runs)}
    return (
        plot,
        of_flows,
        filled("switch.html", plot=inline_image(plot), **tables, **words, **flows),
    )
