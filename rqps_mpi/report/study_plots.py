"""A figure for each study, drawn from its table of data."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..choices import merge_label
from ..spelling import counted
from .figures import BLUE, COLOURS, DASHES, GREY, ORANGE, as_label, new_figure

Table = list[dict[str, Any]]

_NAMES = {
    "serenade": "serenade (the paper's)",
    "priced": "priced (our variant)",
    "lp": "LP on ports (fractional, from memory)",
    "lp-N^2": "LP on N^2 processors",
}
_MEASURES = {
    "ops_a_port": "operations, mean port",
    "busiest_port_ops": "operations, busiest port",
    "rounds": "rounds",
    "span": "span, in operations",
}


def _name(algorithm: str) -> str:
    return as_label(_NAMES.get(algorithm, algorithm))


def _merge_in(settings: dict[str, Any]) -> str:
    """Return the end of a title, which names the merge unless it is the paper's."""
    merge = settings.get("merge", "exact")
    label = "" if isinstance(merge, list) else merge_label(merge)  # a list's are in the legend
    return label and f", with {label}"


def _columns(data: Table, *names: str, **wanted: Any) -> list[Any]:
    lines = [line for line in data if wanted.items() <= line.items()]
    return [np.array([line.get(name) for line in lines], float) for name in names]


def _distinct(data: Table, name: str) -> list[Any]:
    return list(dict.fromkeys(line[name] for line in data))


def scaling_plot(data: Table, settings: dict[str, Any]) -> Figure:
    phases = _distinct(data, "phase")
    figure, axes = new_figure(2, (len(phases) + 1) // 2, width=13, height=5.4)
    for spare in axes[len(phases) :]:
        spare.remove()
    for axis, phase in zip(axes, phases, strict=False):
        n, messages, ops, rounds, limit = _columns(
            data, "n", "messages", "ops", "rounds", "messages_limit", phase=phase
        )
        axis.plot(n, ops, ".-", color=COLOURS[2], label="operations")
        axis.plot(n, messages, ".-", color=BLUE, label="messages")
        axis.plot(n, rounds, ":", color=COLOURS[3], label="rounds")
        axis.plot(n, limit, "--", color=GREY, label="limit on messages")
        if "steps" in data[0]:
            steps = _columns(data, "steps", phase=phase)[0]
            axis.plot(n, steps, "x:", color=COLOURS[4], label="steps")
        if "passed_time" in settings:
            spans = _columns(data, "mean_span", phase=phase)[0]
            axis.plot(n, spans, ".-", color=ORANGE, label="mean span, in operations")
        axis.set_xscale("log", base=2)
        broken = (messages > limit).any()
        axis.set(yscale="log") if broken else axis.set(ylim=(0, 1.15 * max(axis.dataLim.y1, 1)))
        is_slow = phase in settings.get("failed_time", ())
        fault = ""
        if broken:
            fault = ": over its limit"
        elif is_slow:
            fault = ": span outgrows log N"
        axis.set_title(as_label(phase) + fault, color=ORANGE if fault else "black")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    settings = {"algorithm": "serenade"} | settings  # as in the first release
    graphs = f"{settings['family']} weights"
    if "graph" in settings:  # early releases used two kinds in one study
        graphs = f"{settings['graph']} graphs, {graphs}"
    figure.suptitle(
        f"The busiest port in a slot, against N: {_name(settings['algorithm'])}, "
        f"{graphs}, accept {settings['accept']}{_merge_in(settings)}"
    )
    return figure


def _draw_curve(axis: Any, x: Any, points: Table, is_over_graphs: bool, **style: Any) -> None:
    mean, low, high, error = _columns(points, "mean", "p5", "p95", "ci95")
    if is_over_graphs:
        low = mean - error
        high = mean + error
    axis.plot(x, mean, **style)
    axis.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)


def _on_the_runs(settings: dict[str, Any]) -> str:
    """Say what a curve and its band are."""
    runs = settings["runs"]
    if (graphs := settings.get("graphs", 1)) > 1:
        return f"mean of {graphs} graphs with {counted(runs, 'run')} on each, and its 95% interval"
    return f"mean of {runs} runs, with 5th to 95th percentile" if runs > 1 else "one run"


def convergence_plot(data: Table, settings: dict[str, Any]) -> Figure:
    """Plot the ratio against slots and, where they were counted, against messages a port."""
    data = [{"algorithm": "serenade"} | line for line in data]  # as in the first release
    data = [{"curve": line["algorithm"]} | line for line in data]
    curves = _distinct(data, "curve")
    sizes = _distinct(data, "n")
    is_papers = {"serenade", "serena"}.issuperset(_distinct(data, "algorithm"))
    panels = 2 if any(line.get("messages_a_port") for line in data) else 1
    legend_rows = math.ceil(len(curves) * len(sizes) / panels / 2)
    figure, axes = new_figure(1, panels, width=3 + 4 * panels, height=4 + 0.22 * legend_rows)
    is_over_graphs = settings.get("graphs", 1) > 1
    for (c, curve), (k, size) in itertools.product(enumerate(curves), enumerate(sizes)):
        if not (points := [line for line in data if (line["curve"], line["n"]) == (curve, size)]):
            continue
        # A lone curve has a colour for each size. Otherwise sizes differ by their dashes.
        colour, dash = (k, 0) if len(curves) == 1 else (c, k + c // len(COLOURS) * len(sizes))
        style = {"color": COLOURS[colour % len(COLOURS)], "linestyle": DASHES[dash % len(DASHES)]}
        label = f"{_name(curve)}, N = {size:,}"
        slots, messages = _columns(points, "slots", "messages_a_port")
        _draw_curve(
            axes[0],
            slots / size if is_papers else slots,
            points,
            is_over_graphs,
            label=label,
            **style,
        )
        if panels == 2 and (messages > 0).any():
            _draw_curve(axes[1], messages, points, is_over_graphs, **style)
    units = (
        "slots, in multiples of N" if is_papers else "slots",
        "messages a port, sent and received",
    )
    ratio = f"weight / {settings.get('ratio_to', 'optimum')}"
    for axis, unit in zip(axes, units, strict=False):
        axis.set(xscale="log", xlabel=unit, ylabel=ratio, ylim=(axes[0].get_ylim()[0], 1))
    title = f"{settings['graph']}{_merge_in(settings)}\n{_on_the_runs(settings)}"
    figure.suptitle(title, size=10, parse_math=False)
    figure.legend(loc="outside lower center", ncols=panels + 1, frameon=False, fontsize=9)
    return figure


def compare_plot(data: Table, settings: dict[str, Any]) -> Figure:
    targets = _distinct(data, "target")
    measures = [name for name in _MEASURES if name in data[0]]  # early releases have fewer
    figure, axes = new_figure(
        len(measures),
        len(targets),
        width=max(7, 3.2 * len(targets)),
        height=1.5 + 2.5 * len(measures),
    )
    for axis, (measure, target) in zip(axes, itertools.product(measures, targets), strict=True):
        for k, name in enumerate(_distinct(data, "algorithm")):
            colour = COLOURS[k % len(COLOURS)]
            n, values = _columns(data, "n", measure, algorithm=name, target=target)
            style = (
                ".--"
                if name in ("greedy", "multiplicative")
                else "o-"
                if k < len(COLOURS)
                else "s:"
            )
            axis.plot(n, values, style, color=colour, label=_name(name), markersize=4)
        if measure == "span":
            axis.plot(n, n * np.log2(n), ":", color=GREY, label="N log2 N")
        highest = max(line[measure] or 1 for line in data)
        axis.set(yscale="log", ylim=(1, 3 * highest), xlabel="N")
        axis.set_xscale("log", base=2)
        if target == targets[0]:
            axis.set_ylabel(_MEASURES[measure])
    for axis, target in zip(axes, targets, strict=False):
        axis.set_title(f"to {target} of the optimum")
    figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        f"Work on {settings['family']} weights{_merge_in(settings)}. Dashed lines are sequential, "
        "and a missing point never reached the ratio"
    )
    return figure


def projection_plot(data: Table, settings: dict[str, Any]) -> Figure:
    figure, (axis,) = new_figure(width=7, height=4)
    ranks, model, measured = _columns(data, "ranks", "model_s", "measured_s")
    axis.plot(ranks, model, color=BLUE, linewidth=2, label="model")
    for part, colour in zip(("compute", "latency", "transfer"), COLOURS[2:], strict=False):
        axis.plot(
            ranks[1:], _columns(data, f"{part}_s")[0][1:], ":", color=colour, label=f"its {part}"
        )
    if replayed := [line for line in data if line.get("simgrid_s")]:
        style = {"color": "black", "marker": "s", "label": "SimGrid simulation"}
        axis.plot(*_columns(replayed, "ranks", "simgrid_s"), "--", **style)
    axis.plot(ranks, measured, "o", color=ORANGE, label="measured")
    axis.set(yscale="log", xlabel="ranks", ylabel="seconds")
    axis.set_xscale("log", base=2)
    axis.set_title(
        f"A model, not a measurement: N = {settings['ports']:,}, {settings['slots']:,} slots"
    )
    axis.legend()
    return figure


PLOTS: dict[str, Callable[[Table, dict[str, Any]], Figure]] = {
    "scaling": scaling_plot,
    "convergence": convergence_plot,
    "compare": compare_plot,
    "projection": projection_plot,
}
