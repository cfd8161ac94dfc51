"""A sweep's runs as lines of a table."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

from ...choices import OUR_MERGES
from ...ports.script import with_settings
from ...spelling import as_text_cell
from ...switch.point import Point, has_ideal_crossbar
from ...switch.sweeps.pooling import flows_of, loss_rate_of, losses_of
from ..terminal import cell_text
from ..times import longest_slot, time_cells, time_columns

Run = dict[str, Any]  # or a pooled line, or one that is missing
DEFAULTS = Point().record()
_OF_FLOWS = ("count", "mean_completion", "p99_completion", "mean_slowdown", "p99_slowdown")
_FLOW_HEADINGS = (
    "flows",
    "mean completion",
    "99% completion",
    "mean slowdown",
    "99% slowdown",
)
_COSTS = ("max_port_messages_per_slot", "max_port_ops_per_slot", "max_rounds_per_slot", "messages")
_OF_FAILURES = {"lost_messages": "messages lost", "collisions": "collisions"}
_MEASURES = ("mean slowdown", "lost", "mean delay")
_IF_ANY = (
    "mean slowdown",
    "unfinished",
    "lost",
    "drained at",
    "throughput to drain",
    "empty",
    "dark",
    "messages lost",
    "collisions",
)
_NOT_CELLS = ("costs", "settings", "flows")


def name_of(run: Run) -> str:
    name = with_settings(run["scheduler"], run["settings"])
    if run["merge"] in OUR_MERGES:
        return f"{name} ({run['merge']}, ours)"
    return name if run["merge"] == "exact" else f"{name} ({run['merge']})"


def in_words(name: str) -> str:
    return name.replace("_", " ")


class Axes:
    """The options that differ between a sweep's runs, beyond what is in a scheduler's name."""

    def __init__(self, found: dict[str, Any]) -> None:
        runs = [*found["runs"], *found["missing"]]
        own = [name for name in DEFAULTS if name not in ("scheduler", "settings", "merge")]
        # A trace's slots differ with how it drains, and the default warm-up follows the slots.
        same = {"warmup" if found["slots"] is None else "slots"}
        self.names = [x for x in own if x not in same and len({run.get(x) for run in runs}) > 1]
        files = "traffic", "flow_sizes", "outages"
        paths = {run[name] for run in runs for name in files} - {None}
        short = {path: os.path.basename(path) for path in paths}
        self._short = short if len({*short.values()}) == len(short) else {}

    def text(self, value: Any) -> str:
        """Return a value as a table shows it.

        A file goes without its folder, unless that tells two apart.
        """
        if isinstance(value, float):
            return f"{value:.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"
        return "none" if value is None else str(self._short.get(value, value))

    def cells(self, run: Run, always: Sequence[str] = ()) -> dict[str, str]:
        names = dict.fromkeys([*always, *self.names])
        return {in_words(name): self.text(run[name]) for name in names if name in run}

    def label(self, run: Run) -> str:
        """Return its scheduler, and whatever else sets it apart."""
        cells = self.cells(run)
        leads = {"traffic": " on", "load": " at"}
        return name_of(run) + "".join(f"{leads.get(x, f', {x}')} {y}" for x, y in cells.items())


def points_of(found: dict[str, Any], axes: Axes) -> list[Run]:
    """Return what a sweep's figures show: its runs or, with several seeds, its pooled lines.

    A pooled line gains the greatest of its runs' counts. Its losses and flows are pooled again,
    since a folder from an earlier release lacks them.
    """
    if not is_pooled(found, axes):
        return [run | {"loss_rate": loss_rate_of(run)} for run in found["runs"]]
    runs = iter(found["runs"])
    points = []
    for line in found["pooled"]:
        own = list(itertools.islice(runs, line["seeds"]))
        names = [name for name, count in (own[0]["costs"] or {}).items() if isinstance(count, int)]
        costs = {name: max(run["costs"][name] for run in own) for name in names} or None
        added = losses_of(own, line["verdict"]) | {"flows": flows_of(own), "costs": costs}
        points.append(line | added)
    return points


def is_pooled(found: dict[str, Any], axes: Axes) -> bool:
    return "seed" in axes.names and bool(found["pooled"])


def _delay_text(run: Run) -> str:
    if run["mean_delay"] is None:
        return "unstable" if run["verdict"] == "unstable" else "-"
    error = run["mean_delay_ci95"]
    text = cell_text(run["mean_delay"])
    if run["verdict"] == "unsettled":
        return f"{text} unsettled"
    return text + (f" ±{error / run['mean_delay']:.1%}" if error else "")


def _loss_rate(run: Run) -> float:
    """Return the share of its packets that a run lost, or that of a pooled point."""
    return float(run["loss_rate"]) if "seeds" in run else loss_rate_of(run)


def _loss_text(run: Run) -> str:
    if not run["buffer"]:
        return ""
    share = _loss_rate(run)
    error = run.get("loss_rate_ci95")
    return f"({100 * share:.3g} ±{100 * error:.2g})%" if error else f"{100 * share:.3g}%"


def _slowdown_text(run: Run) -> str:
    if run["verdict"] == "unstable":
        return "unstable"
    text = cell_text(run["flows"]["mean_slowdown"])
    return f"{text} unsettled" if run["verdict"] == "unsettled" else text


def _measure(rivals: Sequence[Run]) -> tuple[str, Sequence[float | None]]:
    """Return the column by which the rivals at one point are judged, and their values in it.

    Delay would favour a scheduler that starves short flows, or one that drops more packets.
    """
    if all(run["flows"] for run in rivals):
        stable: list[Run] = [{} if run["verdict"] == "unstable" else run["flows"] for run in rivals]
        return "mean slowdown", [flows.get("mean_slowdown") for flows in stable]
    losses = [_loss_rate(run) for run in rivals]
    if any(losses):
        return "lost", losses
    return "mean delay", [run["mean_delay"] for run in rivals]


def _best(runs: Sequence[Run], axes: Axes) -> list[str | None]:
    """Return for each run the column in which it is the best crossbar at its point, if it is.

    A run with no rival there does not count.
    """
    rivals: dict[object, list[Run]] = {}
    for run in (run for run in runs if run["scheduler"] != "output-queued"):
        rivals.setdefault(tuple(axes.cells(run).values()), []).append(run)
    best: dict[int, str] = {}
    for here in (here for here in rivals.values() if here[1:]):
        column, values = _measure(here)
        leaders = _with_the_least(here, values)
        if column == "lost" and values.count(0) > 1:  # those that lose nothing differ in delay
            column = "mean delay"
            leaders = _with_the_least(leaders, [run["mean_delay"] for run in leaders])
        best |= dict.fromkeys(map(id, leaders), column)
    return [best.get(id(run)) for run in runs]


def _with_the_least(runs: Sequence[Run], values: Sequence[float | None]) -> list[Run]:
    least = min((value for value in values if value is not None), default=-1)
    return [run for run, value in zip(runs, values, strict=True) if value == least]


def starred_in(line: dict[str, Any]) -> str | None:
    """Return the column in which a line of the main table is marked as the best, if it is."""
    return next((name for name in _MEASURES if line.get(name, "").endswith("*")), None)


def _shares(run: Run) -> dict[str, str]:
    """Return the shares of the pairs that were empty and dark, unless the crossbar is ideal."""
    shares = {
        "empty": None if has_ideal_crossbar(run) else run["empty_share"],
        "dark": run["dark_share"] if run["reconfigure"] else None,
    }
    return {name: "" if share is None else f"{share:.1%}" for name, share in shares.items()}


def busiest_port_of(run: Run) -> str | None:
    """Name a run's busiest port. One from an earlier release does not say which it was."""
    busiest = (run["costs"] or {}).get("busiest_port")
    return busiest and "{side} {port} in slot {slot:,}".format(**busiest)


def _failure_cells(run: Run) -> dict[str, Any]:
    costs = run["costs"] or {}  # a folder from an earlier release has neither count
    return {heading: costs.get(name) for name, heading in _OF_FAILURES.items()}


def brief_lines(runs: Sequence[Run], axes: Axes) -> list[dict[str, Any]]:
    """Return the main table's line for each run, or for each pooled point."""
    lines = []
    for run, best_in in zip(runs, _best(runs, axes), strict=True):
        line: dict[str, Any] = {"scheduler": name_of(run)} | axes.cells(run, ("traffic", "load"))
        line["mean slowdown"] = _slowdown_text(run) if run["flows"] else ""
        line["unfinished"] = run["flows"] and run["flows"]["unfinished"]
        line["throughput"] = f"{run['throughput']:.3f}"
        line["mean delay"] = _delay_text(run)
        line["lost"] = _loss_text(run)
        if best_in:
            line[best_in] += " *"
        lines.append(line | ({"seeds": run["seeds"]} if "seeds" in run else _cells_of_a_run(run)))
    idle = {name for name in _IF_ANY if not any(line.get(name) for line in lines)}
    return [{name: cell for name, cell in line.items() if name not in idle} for line in lines]


def _cells_of_a_run(run: Run) -> dict[str, Any]:
    to_drain = run.get("throughput_to_drain")  # a folder from an earlier release has none
    cells = {
        "p99": run["p99_delay"],
        "busiest": run["costs"] and run["costs"]["max_port_messages_per_slot"],
        "drained at": run["drained_at"],
        "throughput to drain": to_drain and f"{to_drain:.3f}",
    }
    return cells | _shares(run) | _failure_cells(run)


def time_lines(runs: Sequence[Run], axes: Axes) -> list[dict[str, Any]]:
    """Return a line on the time of a slot for each run that was on the clock."""
    lines = []
    for run in runs:
        if cells := time_cells(costs := run["costs"], run["scheduler_runs"]):
            at_most = {"at most": longest_slot(costs)} if "hop_time" in costs else {}
            if run["packet_time"]:
                at_most["mean latency"] = run["mean_latency"]
            lines.append({"run": axes.label(run)} | cells | at_most)
    return _with_the_same_columns(lines)


def _with_the_same_columns(lines: list[dict[str, Any]]) -> list[dict[str, Any]]:
    blank = {name: None for line in lines for name in line}
    return [blank | line for line in lines]


def flat_lines(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """Return a spreadsheet's line for each run, missing run or pooled point."""
    lines = []
    for run in runs:
        line = {name: _as_cell(value) for name, value in run.items() if name not in _NOT_CELLS}
        line["settings"] = _as_cell(with_settings("", run["settings"]).strip())
        if "costs" in run:
            line |= {name: (run["costs"] or {}).get(name) for name in _COSTS}
        if "flows" in run:
            flows = run["flows"] or {}
            line |= {f"flows_{name}": flows.get(name) for name in (*_OF_FLOWS, "unfinished")}
        if "costs" in run:  # these come after the flows, since scripts may read columns by position
            costs = run["costs"] or {}
            line |= {name: costs[name] for name in time_columns(costs)}
            line |= {name: costs.get(name) for name in (*_OF_FAILURES, "max_message_words")}
            busiest = costs.get("busiest_port") or {}
            line |= {f"busiest_{name}": busiest.get(name) for name in ("side", "port", "slot")}
        lines.append(line)
    return _with_the_same_columns(lines)


def _as_cell(value: Any) -> Any:
    value = " ".join(value) if isinstance(value, list) else value
    return as_text_cell(value) if isinstance(value, str) else value


def doubts_on_flows(run: Run) -> str:
    doubts = [] if run["verdict"] == "settled" else [run["verdict"]]
    if unfinished := run["flows"]["unfinished"]:
        doubts.append(f"{unfinished:,} unfinished")
    return ", ".join(doubts)


def flow_lines(runs: Sequence[Run], axes: Axes) -> list[dict[str, Any]]:
    """Return lines for each point with flows: one for all its flows, and one for each size."""
    lines = []
    for run in (run for run in runs if run["flows"]):
        sizes = {_size_text(part): part for part in run["flows"]["by_size"]}
        name = axes.label(run) + (f" ({doubts})" if (doubts := doubts_on_flows(run)) else "")
        for size, part in ({"all": run["flows"]} | sizes).items():
            cells = dict(zip(_FLOW_HEADINGS, map(part.get, _OF_FLOWS), strict=True))
            lines.append({"run": name if size == "all" else "", "packets": size} | cells)
    return lines


def _size_text(part: dict[str, Any]) -> str:
    return f"{part['min_packets']:,}-{part['max_packets']:,}" if part["max_packets"] > 1 else "1"


def size_lines(runs: Sequence[Run], axes: Axes) -> list[dict[str, Any]]:
    return [
        {"scheduler": _as_cell(name_of(run)), "traffic": _as_cell(run["traffic"])}
        | {"load": run["load"], **part, "run": k}
        | {name: _as_cell(run[name]) for name in (*axes.names, "verdict")}
        | {"run_unfinished": run["flows"]["unfinished"]}
        for k, run in enumerate(runs)
        for part in (run["flows"]["by_size"] if run["flows"] else ())
    ]
