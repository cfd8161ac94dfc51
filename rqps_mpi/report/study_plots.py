"""A figure for each study, drawn from its table of data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .figures import BLUE, COLOURS, GREY, ORANGE, new_figure

Table = list[dict[str, Any]]


def _columns(data: Table, *names: str, **wanted: Any) -> list[Any]:
    lines = [line for line in data if wanted.items() <= line.items()]
    return [np.array([line[name] for line in lines], float) for name in names]


def _distinct(data: Table, name: str) -> list[Any]:
    return list(dict.fromkeys(line[name] for line in data))


def scaling_plot(data: Table, settings: dict[str, Any]) -> Figure:
    figure, axes = new_figure(2, 5, width=13, height=5.4)
    for axis, phase in zip(axes, _distinct(data, "phase"), strict=True):
        n, messages, ops, rounds, limit = _columns(
            data, "n", "messages", "ops", "rounds", "messages_limit", phase=phase
        )
        axis.plot(n, ops, ".-", color=COLOURS[2], label="operations")
        axis.plot(n, messages, ".-", color=BLUE, label="messages")
        axis.plot(n, rounds, ":", color=COLOURS[3], label="rounds")
        axis.plot(n, limit, "--", color=GREY, label="limit on messages")
        axis.set_xscale("log", base=2)
        broken = (messages > limit).any()
        axis.set(yscale="log") if broken else axis.set(
            ylim=(0, 1.15 * max(ops.max(), limit.max(), 1))
        )
        axis.set_title(
            f"{phase}{': over its limit' * int(broken)}", color=ORANGE if broken else "black"
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    family, accept = settings["family"], settings["accept"]
    figure.suptitle(f"The busiest port in a slot, against N: {family} weights, accept {accept}")
    return figure


def convergence_plot(data: Table, settings: dict[str, Any]) -> Figure:
    figure, (axis,) = new_figure(width=7, height=4)
    for k, size in enumerate(_distinct(data, "n")):
        slots, mean, low, high = _columns(data, "slots", "mean", "p5", "p95", n=size)
        colour = COLOURS[k % len(COLOURS)]
        axis.plot(slots / size, mean, color=colour, label=f"N = {size:,}")
        axis.fill_between(slots / size, low, high, color=colour, alpha=0.2, linewidth=0)
    axis.set(
        xscale="log", xlabel="slots, in multiples of N", ylabel="weight / optimum", ylim=(None, 1)
    )
    axis.set_title(
        f"{settings['graph']}\nmean of {settings['runs']} runs, with 5th to 95th percentile",
        size=10,
        parse_math=False,
    )
    axis.legend()
    return figure


def compare_plot(data: Table, settings: dict[str, Any]) -> Figure:
    targets = _distinct(data, "target")
    figure, axes = new_figure(1, len(targets), width=max(7, 3.2 * len(targets)), height=4)
    highest = max(line["ops_a_port"] or 1 for line in data)
    for axis, target in zip(axes, targets, strict=True):
        for name, colour in zip(_distinct(data, "algorithm"), COLOURS, strict=False):
            n, ops = _columns(data, "n", "ops_a_port", algorithm=name, target=target)
            axis.plot(
                n,
                ops,
                ".--" if name == "greedy" else "o-",
                color=GREY if name == "greedy" else colour,
                label=name,
            )
        axis.set(
            yscale="log", ylim=(1, 3 * highest), xlabel="N", title=f"to {target} of the optimum"
        )
        axis.set_xscale("log", base=2)
    axes[0].set_ylabel("operations a port")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(
        f"Work on {settings['family']} weights; a missing point never reached the ratio"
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
