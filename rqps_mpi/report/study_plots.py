"""A figure for each study, drawn from its table of data."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..choices import merge_label
from .figures import BLUE, COLOURS, GREY, ORANGE, as_label, new_figure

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
    label = merge_label(settings.get("merge", "exact"))
    return label and f", with {label}"


def _columns(data: Table, *names: str, **wanted: Any) -> list[Any]:
    lines = [line for line in data if wanted.items() <= line.items()]
    return [np.array([line[name] for line in lines], float) for name in names]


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
    graphs = f"{settings['graph']} graphs, {settings['family']} weights"
    figure.suptitle(
        f"The busiest port in a slot, against N: {_name(settings['algorithm'])}, "
        f"{graphs}, accept {settings['accept']}{_merge_in(settings)}"
    )
    return figure


def convergence_plot(data: Table, settings: dict[str, Any]) -> Figure:
    figure, (axis,) = new_figure(width=7, height=4)
    algorithms, sizes = _distinct(data, "algorithm"), _distinct(data, "n")
    as_in_the_paper = algorithms == ["serenade"]
    for (a, algorithm), (k, size) in itertools.product(enumerate(algorithms), enumerate(sizes)):
        slots, mean, low, high = _columns(
            data, "slots", "mean", "p5", "p95", n=size, algorithm=algorithm
        )
        colour = COLOURS[k % len(COLOURS)]
        style = "-"
        label = f"N = {size:,}"
        if as_in_the_paper:
            slots /= size
        else:
            colour = COLOURS[a % len(COLOURS)]
            style = ("-", "--", ":", "-.")[k % 4]
            label = f"{_name(algorithm)}, {label}"
        axis.plot(slots, mean, style, color=colour, label=label)
        axis.fill_between(slots, low, high, color=colour, alpha=0.2, linewidth=0)
    unit = "slots, in multiples of N" if as_in_the_paper else "slots"
    axis.set(xscale="log", xlabel=unit, ylabel=f"weight / {settings['ratio_to']}", ylim=(None, 1))
    runs = settings["runs"]
    spread = f"mean of {runs} runs, with 5th to 95th percentile" if runs > 1 else "one run"
    axis.set_title(
        f"{settings['graph']}{_merge_in(settings)}\n{spread}",
        size=10,
        parse_math=False,
    )
    axis.legend()
    return figure


def compare_plot(data: Table, settings: dict[str, Any]) -> Figure:
    targets = _distinct(data, "target")
    figure, axes = new_figure(
        len(_MEASURES), len(targets), width=max(7, 3.2 * len(targets)), height=11.5
    )
    for axis, (measure, target) in zip(axes, itertools.product(_MEASURES, targets), strict=True):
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
