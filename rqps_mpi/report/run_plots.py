"""The plots of one run. Each bins its data, so it reads the same at 8 ports as at a million."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ..compiled.jit import Array
from .figures import BLUE, GREEN, GREY, ORANGE, new_figure
from .folder import SavedRun
from .overview import Overview

_LARGEST_DRAWN = 1e300  # Matplotlib's axes overflow near the end of the float range


def drawable(values: Array) -> Array:
    return np.where(abs(values) < _LARGEST_DRAWN, values, np.nan)


def fit_to_weights(axis: Any, runs: Sequence[SavedRun]) -> None:
    """Fit the axis to the weights and the last bounds.

    An early bound may be so far off that it would flatten the rest.
    """
    parts = [np.r_[run.history["weight"], run.history["bound"][-1:]] for run in runs]
    values = drawable(np.r_[*parts, [run.summary.get("optimum", np.nan) for run in runs]])
    if len(values := values[~np.isnan(values)]) and (low := values.min()) < (high := values.max()):
        axis.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))


def weight_plot(run: SavedRun) -> Figure:
    figure, (axis,) = new_figure(height=3.2)
    history = run.history
    name = "weight" if run.summary["maximize"] else "cost"
    marker = "o" if len(history["slot"]) < 40 else ""
    axis.step(
        history["slot"],
        drawable(history["weight"]),
        where="post",
        color=BLUE,
        marker=marker,
        label=name,
    )
    axis.step(
        history["slot"],
        drawable(history["bound"]),
        "--",
        where="post",
        color=ORANGE,
        label="proven bound",
    )
    if abs(run.summary.get("optimum", np.inf)) < _LARGEST_DRAWN:
        axis.axhline(run.summary["optimum"], color=GREEN, linestyle=":", label="optimum")
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.set(xlabel="slots", ylabel=name)
    fit_to_weights(axis, [run])
    axis.legend()
    return figure


def heat_map(overview: Overview, phases: list[str]) -> Figure:
    count = overview.bin_edges[-1]
    top = max(overview.peaks.max(), 1)
    scale = LogNorm(1, top) if top > 200 else Normalize(0, top)
    figure, axes = new_figure(cols=2)
    for axis, side, name in zip(axes, overview.peaks, ("input", "output"), strict=True):
        mesh = axis.pcolormesh(
            overview.bin_edges - 0.5,
            np.arange(len(phases) + 1),
            np.ma.masked_equal(side, 0),
            norm=scale,
        )
        axis.set_yticks(
            np.arange(len(phases)) + 0.5, phases if name == "input" else [""] * len(phases)
        )
        axis.set(
            xlabel=name, xlim=(-0.5 - count / 80, count - 0.5 + count / 80), ylim=(len(phases), 0)
        )
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axis.grid(False)
    phase, port = overview.hottest
    ring = {"markersize": 14, "markerfacecolor": "none", "markeredgewidth": 2, "clip_on": False}
    axes[port // count].plot(port % count, phase + 0.5, "o", color=ORANGE, **ring)
    figure.colorbar(mesh, ax=axes, label="messages a slot")
    return figure


def load_spread(overview: Overview) -> Figure:
    figure, axes = new_figure(cols=2, height=3)
    for axis, (name, histogram) in zip(axes, overview.histograms.items(), strict=True):
        edges, counts, skewed = histogram
        for side, colour, label in zip(counts, (BLUE, ORANGE), ("inputs", "outputs"), strict=True):
            axis.stairs(side, edges, fill=True, color=colour, alpha=0.75, label=label)
        axis.set(xlabel=f"{name} a slot", ylabel="ports", xscale="log" if skewed else "linear")
        if counts.sum() > 100:
            axis.set(yscale="log", ylim=(0.5, None))
            # Minor ticks and powers of ten would take a third of the page's time.
            axis.yaxis.set_minor_locator(NullLocator())
            axis.yaxis.set_major_formatter("{x:,.0f}")
        else:
            axis.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(handles=axes[0].patches, loc="outside upper center", ncols=2, frameon=False)
    return figure


def rank_traffic(run: SavedRun) -> Figure:
    traffic = run.traffic
    group = run.summary.get("ranks_in_a_traffic_group", 1)
    ranks = -(-run.summary["ranks"] // group)
    matrix = np.full((ranks, ranks), np.nan)
    senders, receivers = (traffic[name].astype(int) // group for name in ("src_rank", "dst_rank"))
    matrix[senders, receivers] = traffic["messages"]
    figure, (axis,) = new_figure(width=5.5)
    figure.colorbar(axis.imshow(matrix, cmap="Blues", vmin=0), label="messages")
    if ranks <= 5:
        for (sender, receiver), messages in np.ndenumerate(matrix):
            colour = "white" if messages > np.nanmax(matrix) / 2 else GREY
            text = "-" if np.isnan(messages) else f"{messages:,.0f}"
            axis.text(receiver, sender, text, ha="center", va="center", size=8, color=colour)
    for ticks in (axis.xaxis, axis.yaxis):
        ticks.set_major_locator(MaxNLocator(integer=True))
    unit = "rank" if group == 1 else f"group of {group} ranks"
    axis.set(xlabel=f"to {unit}", ylabel=f"from {unit}")
    axis.grid(False)
    return figure
