"""From the runs of a convergence study to its curves: their means, intervals and names."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..gallery import with_credit
from ..ports.script import with_settings
from ..run.kept_runs import Run
from ..switch.statistics.settling import half_width_of
from .study import Table

PAPERS = ("serenade", "serena")
MULTIPLES = (0.1, 1, 3, 10, 30, 100)
TARGETS = (0.9, 0.95, 0.98)
SLOT_TARGETS = (0.95, 0.99)
_POINTS_A_DECADE = 12
_SEARCHED_POINTS = 2000
_AT_THE_OPTIMUM = 1 - 1e-12
_IN_A_NAME = ("family", "merge", "loss", "down", "outage", "outages")


class Marks(NamedTuple):
    """The slots after which a run is looked at. Kept runs depend on them."""

    named: dict[str, int | None]  # by column, as in at_1N; None if the run ends sooner
    drawn: list[int]  # for the plot
    searched: Array  # all of those and many more, among which to find where a target is reached

    def place_of(self, slot: int) -> int:
        return int(np.searchsorted(self.searched, slot))


def marks_for(size: int, last: int) -> Marks:
    def evenly_in_log(count: int) -> set[int]:
        return set(np.logspace(0, np.log10(last), count).round().astype(int).tolist())

    slots = {f"at_{multiple:g}N": max(1, round(multiple * size)) for multiple in MULTIPLES}
    named = {name: slot if slot <= last else None for name, slot in slots.items()}
    drawn = evenly_in_log(2 + int(_POINTS_A_DECADE * np.log10(last)))
    drawn |= {slot for slot in named.values() if slot}
    return Marks(named, sorted(drawn), np.array(sorted(drawn | evenly_in_log(_SEARCHED_POINTS))))


def named_by_differences(curves: Table) -> Table:
    """Add each curve's name to its values: its algorithm, and whatever but N sets it apart."""
    differing = [name for name in _IN_A_NAME if len({each[name] for each in curves}) > 1]
    named = []
    for values in curves:
        algorithm = values["algorithm"]
        parts = [with_credit(algorithm, with_settings(algorithm, values["settings"]))]
        parts += [f"{name} {_as_text(values[name])}" for name in differing]
        named.append({"curve": ", ".join(parts)} | values)
    return named


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value)


def _at_multiples(values: Sequence[Any], marks: Marks) -> dict[str, Any]:
    return {name: slot and values[marks.place_of(slot)] for name, slot in marks.named.items()}


def ratios_of(run: Run, marks: Marks) -> dict[str, Any]:
    """Return a run's own figures, for its line of the CSV."""
    ratios = run["history"]["ratio"].tolist()
    ending = {"weight": run["weight"], "ratio": ratios[-1], "messages": run["messages"][-1]}
    return _at_multiples(ratios, marks) | ending


def half_width(samples: Array) -> float | None:
    """Return half of a 95% interval for the mean of independent ratios, if they support one.

    Once runs reach the optimum, the few that fall short decide the mean, and a small sample often
    has none of them. So there is no interval if half of the samples are at the optimum.
    """
    if len(samples) < 2 or 2 * np.count_nonzero(samples >= _AT_THE_OPTIMUM) >= len(samples):
        return None
    return half_width_of(samples)


def summed_up(
    by_graph: list[list[Run]], marks: Marks, values: dict[str, Any], is_over_graphs: bool
) -> tuple[dict[str, Any], Table]:
    """Return a curve's line of the digest, and its points. `values` are those of its options.

    Runs on one graph are not independent as samples of its family, so with several graphs the
    samples are the graphs' means.
    """
    size = values["n"]
    ratios = [np.array([run["history"]["ratio"] for run in runs]) for runs in by_graph]
    samples = np.array([each.mean(axis=0) for each in ratios]) if is_over_graphs else ratios[0]
    mean = samples.mean(axis=0)
    low, high = np.percentile(np.concatenate(ratios), [5, 95], axis=0)
    intervals = {slot: half_width(samples[:, marks.place_of(slot)]) for slot in marks.drawn}
    messages = [run["messages"] for runs in by_graph for run in runs]
    # A message is counted at both of its ends, and there are 2N ports.
    a_port = None if messages[0][0] is None else np.mean(messages, axis=0) / size

    def first_slot_at(target: float) -> int | None:
        return next(iter(marks.searched[mean >= target].tolist()), None)

    line = {"n": size} | _at_multiples(mean.tolist(), marks)
    for target in TARGETS:
        line[f"N_slots_to_{target}"] = (slot := first_slot_at(target)) and slot / size
    line |= {f"slots_to_{target}": first_slot_at(target) for target in SLOT_TARGETS}
    line["algorithm"] = values["algorithm"]
    line |= {f"{name}_ci95": slot and intervals[slot] for name, slot in marks.named.items()}
    line |= values | {"graphs": len(by_graph), "runs": len(messages)}

    points = []
    for k, slot in enumerate(marks.drawn):
        at = marks.place_of(slot)
        figures = {"mean": mean[at], "p5": low[at], "p95": high[at]}
        point = {"n": size, "slots": slot} | {
            name: round(float(x), 5) for name, x in figures.items()
        }
        point |= {"algorithm": values["algorithm"], "ci95": intervals[slot]}
        point["messages_a_port"] = None if a_port is None else float(a_port[k])
        points.append(point | values)
    return line, points


def screen_of(digest: Table) -> Table:
    """Return as much of the digest as fits a terminal."""
    is_papers = all(line["algorithm"] in PAPERS for line in digest)
    has_names = not is_papers or len({line["curve"] for line in digest}) > 1
    ratios = [f"at_{multiple:g}N" for multiple in MULTIPLES]
    targets = [f"N_slots_to_{target}" for target in TARGETS]
    if not is_papers:
        targets = [f"slots_to_{target}" for target in SLOT_TARGETS]
    if has_names or any(line["graphs"] > 1 for line in digest):
        reached = [name for name in ratios if any(line[name] is not None for line in digest)]
        ratios = list(dict.fromkeys([*reached[:2], *reached[-1:]]))

    def with_interval(line: dict[str, Any], name: str) -> Any:
        error = line[f"{name}_ci95"]
        return (
            line[name] if error is None or line["graphs"] == 1 else f"{line[name]:.4f} ±{error:.4f}"
        )

    return [
        {"n": line["n"]}
        | ({"algorithm": line["curve"]} if has_names else {})
        | {name: with_interval(line, name) for name in ratios}
        | {name: line[name] for name in targets}
        for line in digest
    ]
