"""A sweep's figures. The x axis is the number that was swept, and other options make the rows."""

import itertools
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator

from ...gallery import with_credit
from ..figures import COLOURS, DASHES, as_label, new_figure
from .tables import Axes, Run, doubts_on_flows, in_words, name_of

_MARKERS = "os^Dv<>pPh*"
_LABELS = {
    "mean_delay": "mean delay, in slots",
    "loss_rate": "share of packets lost",
    "throughput": "throughput",
    "max_port_messages_per_slot": "busiest port's messages in a slot",
    "max_rounds_per_slot": "most rounds in a slot",
}
_COSTS = ("max_port_messages_per_slot", "max_rounds_per_slot")
_MOST_ROWS = 24
_LEVEL = {"marker": "", "alpha": 0.5}
_THIN = {"marker": "", "linewidth": 1}
_KEYS: dict[str, Any] = {
    "unstable": {"marker": "x"},
    "unsettled": {"marker": "o", "markerfacecolor": "white"},
    "none": _LEVEL | {"linestyle": "-"},
}


def _styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    styles: dict[str, dict[str, Any]] = {
        name: {
            "color": COLOURS[k % len(COLOURS)],
            "marker": _MARKERS[k % len(_MARKERS)],
            "markersize": 5,
            "linestyle": DASHES[k // len(COLOURS) % len(DASHES)],
        }
        for k, name in enumerate(dict.fromkeys(names))
    }
    next(iter(styles.values())).update(linewidth=3.5, markersize=8)  # another may lie on top of it
    return styles


def _x_axis(runs: Sequence[Run], axes: Axes) -> str:
    """Return the option, or else the setting, that has the most values. Seeds are pooled."""

    def count(values: Iterable[Any]) -> int:
        return len({x for x in values if isinstance(x, numbers.Real) and not isinstance(x, bool)})

    counts = {name: count(run[name] for run in runs) for name in axes.names if name != "seed"}
    settings = dict.fromkeys(name for run in runs for name in run["settings"])
    counts |= {name: count(run["settings"].get(name) for run in runs) for name in settings}
    swept = [name for name in counts if counts[name] > 1]
    return max(swept, key=counts.__getitem__, default="load")


def _rows(runs: Sequence[Run], axes: Axes, always: Sequence[str], but: str) -> dict[str, list[Run]]:
    rows: dict[str, list[Run]] = {}
    for run in runs:
        cells = axes.cells({name: x for name, x in run.items() if name != but}, always)
        title = [x[-40:] if name == "traffic" else f"{name} {x}" for name, x in cells.items()]
        rows.setdefault(", ".join(title), []).append(run)
    return rows


def _panels(rows: dict[str, list[Run]], columns: int, width: float) -> tuple[Figure, Any]:
    """Return the figure, and each row's runs with its axes."""
    count = min(len(rows), _MOST_ROWS)
    figure, axes = new_figure(count, columns, width, 0.8 + 2.9 * count)
    for title, axis in zip(rows, axes[::columns], strict=False):
        axis.set_title(title, loc="left", fontweight="bold", fontsize=10, parse_math=False)
    if len(rows) > count:
        axes[-1].set_title(f"{len(rows) - count} more rows are not drawn", loc="right", fontsize=9)
    return figure, zip(rows.values(), axes.reshape(-1, columns), strict=False)


def _numbers(runs: Sequence[Run], key: str) -> list[float]:
    return [math.nan if run.get(key) is None else run[key] for run in runs]


def _draw(panels: dict[str, Any], points: list[tuple[float, Run]], style: dict[str, Any]) -> None:
    xs, runs = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    doubtful: list[Run] = [run if run["verdict"] == "unsettled" else {} for run in runs]
    hollow = {"linestyle": "", "markerfacecolor": "white", "zorder": 3}
    for key, axis in panels.items():
        if key in _COSTS:
            axis.plot(xs, _numbers([run["costs"] or {} for run in runs], key), **style)
        else:
            errors = _numbers(runs, f"{key}_ci95")
            axis.errorbar(xs, _numbers(runs, key), errors, capsize=3, **style)
            axis.plot(xs, _numbers(doubtful, key), **style | hollow)


def switch_plot(runs: Sequence[Run], axes: Axes) -> Figure:
    """Plot the delay, losses, throughput and costs of a sweep's points."""
    x = _x_axis(runs, axes)
    keys = ["mean_delay", "throughput"]
    if any(run["buffer"] for run in runs):
        keys.insert(1, "loss_rate")
    if any(run["costs"] for run in runs):
        keys += _COSTS
    is_setting = x not in axes.names and x != "load"

    def line_of(run: Run) -> str:
        kept = {name: value for name, value in run["settings"].items() if name != x}
        return name_of(run | {"settings": kept} if is_setting else run)

    def x_of(run: Run) -> Any:
        return run["settings"].get(x) if is_setting else run[x]

    styles = _styles(map(line_of, runs))
    ticks = sorted({x_of(run) for run in runs if isinstance(x_of(run), numbers.Real)})
    figure, rows = _panels(_rows(runs, axes, ["traffic"], x), len(keys), 2 + 2.8 * len(keys))
    for here, row in rows:
        panels = dict(zip(keys, row, strict=True))
        crossed = 0
        for name, style in styles.items():
            # A run with no number for x, as with no buffer, is a level line to compare with.
            own = [run for run in here if line_of(run) == name]
            numbered = [(x_of(run), run) for run in own if x_of(run) in ticks]
            levels = [[(tick, run) for tick in ticks] for run in own if x_of(run) not in ticks]
            for points in filter(None, [numbered, *levels]):
                _draw(panels, points, style if points is numbered else style | _LEVEL)
            # An unstable run has no delay. It is a cross at the top, in its scheduler's own row.
            if unstable := [at for at, run in numbered if run["verdict"] == "unstable"]:
                top = {"transform": row[0].get_xaxis_transform(), "color": style["color"]}
                row[0].plot(unstable, [0.97 - 0.05 * crossed] * len(unstable), "x", **top)
                crossed += 1
        for key, axis in panels.items():
            axis.set_ylabel(_LABELS[key])
            _lay_out_x(axis, x, ticks)
        if any(run["mean_delay"] for run in here):
            _in_decades(row[0], 0.06 * crossed)
        panels["throughput"].set_ylim(0, 1.05)
        if "loss_rate" in panels:
            panels["loss_rate"].set_ylim(bottom=0)
        if any(run["costs"] and run["costs"]["messages"] for run in here):
            _in_decades(panels["max_port_messages_per_slot"])
            panels["max_rounds_per_slot"].set_ylim(bottom=0)
    marks = {run["verdict"] for run in runs} | {"none" for run in runs if x_of(run) not in ticks}
    _add_legend(figure, styles, marks)
    return figure


def _lay_out_x(axis: Any, name: str, ticks: list[float]) -> None:
    axis.set_xlabel("ports, N" if name == "ports" else in_words(name), parse_math=False)
    if name != "load" and ticks[0] > 0 and ticks[-1] >= 4 * ticks[0]:
        axis.set(xscale="log", xlim=(ticks[0] / 1.2, ticks[-1] * 1.2))
        axis.xaxis.set_minor_locator(NullLocator())
        shown = ticks[:: 1 + len(ticks) // 7]
        axis.set_xticks(shown, [f"{tick:g}" for tick in shown])
    elif name != "load" and ticks[0] == 0 and len(ticks) > 2 and ticks[-1] >= 100 * ticks[1]:
        axis.set_xscale("symlog", linthresh=ticks[1])  # as for probabilities of loss
        axis.set_xlim(-0.2 * ticks[1], 1.5 * ticks[-1])
    else:
        margin = 0.07 * (ticks[-1] - ticks[0]) or 0.04
        axis.set_xlim(ticks[0] - margin, ticks[-1] + margin)


def flow_plot(runs: Sequence[Run], axes: Axes) -> Figure:
    """Plot slowdown against flow size, with a line for each scheduler at each point."""
    styles = _styles(map(name_of, runs))
    figure, rows = _panels(_rows(runs, axes, ["traffic", "load"], "seed"), 2, 12)
    for here, row in rows:
        for run, (axis, measure) in itertools.product(here, zip(row, ("mean", "p99"), strict=True)):
            parts = run["flows"]["by_size"]
            style = styles[name_of(run)]
            sizes = [math.sqrt(part["min_packets"] * part["max_packets"]) for part in parts]
            if run["verdict"] == "unsettled":
                style = style | {"markerfacecolor": "white"}
            elif run["verdict"] == "unstable":
                style = style | {"marker": "x"}
            axis.plot(sizes, _numbers(parts, f"{measure}_slowdown"), **style)
            axis.set(xscale="log", xlabel="a flow's packets", ylabel=f"{measure} slowdown")
        for axis in row:
            _in_decades(axis)
        doubts = {name_of(run): text for run in here if (text := doubts_on_flows(run))}
        text = "\n".join(f"{name[-30:]}: {each}" for name, each in doubts.items())
        row[1].text(1.02, 1, text, transform=row[1].transAxes, va="top", size=8, parse_math=False)
    _add_legend(figure, styles, {run["verdict"] for run in runs})
    return figure


def series_plot(runs: Sequence[Run], axes: Axes) -> Figure:
    """Plot the backlog over time of runs that have their `series`, with a panel for each point."""
    styles = {name: style | _THIN for name, style in _styles(map(name_of, runs)).items()}
    figure, rows = _panels(_rows(runs, axes, ["traffic", "load"], "seed"), 1, 8)
    for here, (axis,) in rows:
        for run in here:
            axis.plot(run["series"]["slot"], run["series"]["backlog"], **styles[name_of(run)])
        axis.set_yscale("symlog", linthresh=10)
        axis.set(xlabel="slots", ylabel="packets waiting", ylim=(0, None))
    _add_legend(figure, styles, set())
    return figure


def _credited(label: str) -> str:
    return with_credit(label.partition(" ")[0], label)


def _add_legend(figure: Figure, styles: dict[str, Any], marks: set[str]) -> None:
    plot = figure.axes[0].plot
    keys = [
        plot([], [], label=as_label(_credited(name)), **style)[0] for name, style in styles.items()
    ]
    for name in sorted(marks & {*_KEYS}):
        keys += plot([], [], label=name, color="black", **{"linestyle": ""} | _KEYS[name])
    columns = min(len(keys), int(figure.get_figwidth() // 2))
    figure.legend(handles=keys, loc="outside upper center", ncols=columns, frameon=False)


def _in_decades(axis: Any, headroom: float = 0) -> None:
    axis.set_yscale("log")
    low, high = map(math.log10, axis.get_ylim())
    axis.set_ylim(10 ** math.floor(low), 10 ** math.ceil(high + headroom * (high - low + 1)))
    axis.yaxis.set(
        major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
        minor_formatter=NullFormatter(),
    )
