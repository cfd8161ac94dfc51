"""One point's runs, pooled over their seeds.

Seeds are independent, so they give Student's interval. But they all start empty, and all end at
the same point of the crossbar's cycle, and no number of them removes the bias of that.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..point import Point
from ..statistics.settling import RUN_LONGER, half_width_of

Run = dict[str, Any]

_LEAST_SETTLED = 0.25  # the share of the runs that must have settled by themselves
_FEWEST_SETTLED = 2  # since one lucky run cannot vouch for the others
_SURE = 0.995  # that the backlogs share a rise
_SMALL_RISE = 0.02  # of the backlog, which is not worth withholding an interval for
_FEWEST_TIMES = 20  # correlation times in a run, for its empty start to be forgotten
_WIDENING = 1.5  # near that limit, where the runs that pass are mostly the luckier ones


def pooled(point: Point, runs: Sequence[Run]) -> dict[str, Any]:
    """Return the point's line: its options, its verdict, and its means with their intervals."""
    notes = []
    if not all(run["stable"] for run in runs):
        verdict = "unstable"
    elif len(runs) == 1:
        verdict = runs[0]["verdict"]
    elif doubt := _why_unsettled(runs):
        verdict = "unsettled"
        notes.append(f"Unsettled: {doubt}. {RUN_LONGER}" if point.load else f"Unsettled: {doubt}.")
    else:
        verdict = "settled"

    line = {name: value for name, value in point.record().items() if name != "seed"}
    line |= {"seeds": len(runs), "verdict": verdict}
    for name in ("mean_delay", "throughput"):
        values = [run[name] for run in runs]
        line[name] = None if None in values else float(np.mean(values))
        has_interval = len(runs) > 1 and line[name] is not None and verdict != "unsettled"
        is_slow = name == "mean_delay" and has_interval and _last_under(2 * _FEWEST_TIMES, runs)
        widening = _WIDENING if is_slow else 1
        line[f"{name}_ci95"] = _half_width(values, runs, widening) if has_interval else None
    return line | losses_of(runs, verdict) | {"flows": flows_of(runs), "notes": notes}


def losses_of(runs: Sequence[Run], verdict: str) -> dict[str, float | None]:
    """Return the share of arriving packets that full buffers dropped, with its interval.

    Where drops are so rare that a run has had none, the runs' spread says too little for one.
    """
    shares = [loss_rate_of(run) for run in runs]
    has_interval = len(runs) > 1 and verdict != "unsettled" and min(shares) > 0
    return {
        "loss_rate": float(np.mean(shares)),
        "loss_rate_ci95": _half_width(shares, runs) if has_interval else None,
    }


def loss_rate_of(run: Run) -> float:
    return float(run.get("lost", 0) / max(1, run["arrived"]))  # the first format has no buffers


def flows_of(runs: Sequence[Run]) -> dict[str, Any] | None:
    """Return the figures of all the runs' flows together, overall and by size."""
    flows = [run["flows"] for run in runs if run["flows"]]
    if not flows:
        return None
    by_size: dict[tuple[int, int], list[Run]] = {}
    for part in (part for each in flows for part in each["by_size"]):
        by_size.setdefault((part["min_packets"], part["max_packets"]), []).append(part)
    return _together(flows) | {
        "unfinished": sum(each["unfinished"] for each in flows),
        "by_size": [
            {"min_packets": least, "max_packets": most} | _together(parts)
            for (least, most), parts in sorted(by_size.items())
        ],
    }


def _together(parts: Sequence[Run]) -> dict[str, Any]:
    """Return the mean of the parts' figures, with each part weighted by its number of flows.

    The means are then exact. A percentile is only the weighted mean of the parts' percentiles.
    """
    parts = [part for part in parts if part["count"]]
    counts = [part["count"] for part in parts]
    found: dict[str, Any] = {"count": sum(counts)}
    for name in ("mean_completion", "p99_completion", "mean_slowdown", "p99_slowdown"):
        values = [part[name] for part in parts]
        found[name] = float(np.average(values, weights=counts)) if parts else None
    return found


def _why_unsettled(runs: Sequence[Run]) -> str:
    """Return why these stable runs support no interval, or nothing if they support one."""
    settled = sum(run["verdict"] == "settled" for run in runs)
    if settled == len(runs):
        return ""
    if not any(run["arrived"] for run in runs):
        return "no packet arrived after the warm-up"
    if settled < max(_FEWEST_SETTLED, _LEAST_SETTLED * len(runs)):
        count = f"only {settled}" if settled else "none"
        return f"{count} of the {len(runs)} runs settled, and more seeds do not make up for that"
    if _last_under(_FEWEST_TIMES, runs) or _share_a_rise(runs):
        return "the runs are so short that their empty queues at the start still bias them"
    return ""


def _last_under(correlation_times: int, runs: Sequence[Run]) -> bool:
    correlation_time = np.mean([run["correlation_time"] for run in runs])
    return bool(runs[0]["slots"] < correlation_times * correlation_time)


def _share_a_rise(runs: Sequence[Run]) -> bool:
    rises = [_rise(run) for run in runs]
    level = np.mean([run["mean_backlog"] for run in runs])
    return bool(np.mean(rises) > max(half_width_of(rises, _SURE), _SMALL_RISE * level))


def _rise(run: Run) -> float:
    """Return how far the mean backlog rose from the first half of the run to the second."""
    series = run["series"]
    backlogs = series["backlog"][series["slot"] > run["warmup"]]
    half = len(backlogs) // 2
    return float(backlogs[-half:].mean() - backlogs[:half].mean()) if half else 0.0


def _half_width(values: Sequence[float], runs: Sequence[Run], widening: float = 1) -> float:
    bias = _bias_of_a_part_cycle(runs[0]) * float(np.mean(values))
    return widening * half_width_of(values) + bias


def _bias_of_a_part_cycle(run: Run) -> float:
    """Return the share by which a mean can be off where matchings are held for several slots.

    A queue is then served in a cycle of up to N holds, over which its delays fall from twice their
    mean to 0. Measuring only a part of one cycle shifts their sum by up to a quarter of a cycle's.
    """
    slots_a_matching = run["slots"] / max(1, run["scheduler_runs"])
    if slots_a_matching <= 1 or run["drained_at"]:
        return 0.0
    return float(run["ports"] * slots_a_matching / 4 / (run["slots"] - run["warmup"]))
