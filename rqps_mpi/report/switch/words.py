"""A sweep in sentences: what was run, its verdicts on cost, its notes, and what is missing."""

import re
from collections.abc import Sequence
from typing import Any

from ...switch.point import SCHEDULERS
from ..verdict import WRITTEN_NEEDS_SCALING, Verdict, counts_of_written
from .tables import DEFAULTS, Axes, Run, busiest_port_of, in_words, is_pooled, name_of, starred_in

_BEST = {
    "mean slowdown": "the least mean slowdown",
    "lost": "the smallest share of packets lost",
    "mean delay": "the least mean delay",
}
_MOST_ALIKE = 3  # notes that differ only in their numbers
_SAID_ELSEWHERE = {"scheduler", "settings", "merge", "traffic", "load"}


def heading(found: dict[str, Any], axes: Axes) -> str:
    """Return a line that gives the options which all the runs share."""
    run = DEFAULTS | found["options"] | found["runs"][0]
    run |= {"slots": found["slots"], "warmup": found["warmup"]}
    shared = {name: run[name] for name in DEFAULTS if name not in {*axes.names, *_SAID_ELSEWHERE}}
    phrases = {
        "ports": "{:,} ports",
        "slots": "{:,} slots",
        "warmup": "the first {:,} left out",
        "burst": "in bursts of {:g}",
        "flow_sizes": "with flows from {}",
    }
    said = {x: text.format(shared[x]) for x, text in phrases.items() if shared.get(x)}
    rest = [
        f"{in_words(name)} {axes.text(value)}"
        for name, value in shared.items()
        if name not in phrases and (value != DEFAULTS[name] or name == "seed")
    ]
    return "; ".join(filter(None, [said.pop("ports", ""), ", ".join(said.values()), *rest]))


def verdicts(runs: Sequence[Run]) -> list[Verdict]:
    """Return what the runs say about the work a port of each scheduler that is on ports."""
    found = []
    for name in dict.fromkeys(name_of(run) for run in runs if run["costs"]):
        own = [run for run in runs if name_of(run) == name]
        if own[0]["scheduler"] in SCHEDULERS:
            found.append(_against_limits(name, own))
        else:
            counts = counts_of_written([run["costs"] for run in own])
            found.append(Verdict(None, f"{name}: {counts}"))
        busiest = max(own, key=lambda run: run["costs"]["max_port_messages_per_slot"])
        if port := busiest_port_of(busiest):
            found[-1] = found[-1]._replace(text=f"{found[-1].text} The busiest was {port}.")
    if any(verdict.holds is None for verdict in found):
        found.append(Verdict(None, WRITTEN_NEEDS_SCALING))
    return found


def _against_limits(name: str, runs: Sequence[Run]) -> Verdict:
    messages = max(run["costs"]["max_port_messages_per_slot"] for run in runs)
    busiest = f"its busiest port had {messages:,} messages"
    over = [run for run in runs if run["over_limit"]]
    if not over:
        return Verdict(True, f"{name} stayed within its O(log N) limits; {busiest} in a slot.")
    ops = max(run["costs"]["max_port_ops_per_slot"] for run in runs)
    phases = ", ".join(dict.fromkeys(phase for run in over for phase in run["over_limit"]))
    least_load = min(run["load"] for run in over)
    return Verdict(
        False,
        f"{name} went beyond its O(log N) limit in {phases}, from load {least_load:.4g}; "
        f"{busiest} and {ops:,} ops in a slot.",
    )


def stars(lines: Sequence[dict[str, Any]]) -> str:
    """Say what the stars in a table mark, if it has any."""
    columns = {*map(starred_in, lines)}
    marked = ", or ".join(text for column, text in _BEST.items() if column in columns)
    return marked and f"* marks {marked} of a crossbar at each point. A close rival may be as good."


def _whose(texts: list[tuple[Run, str]], axes: Axes, everyone: int) -> list[str]:
    """Return each distinct text once. One that holds for only some of the runs says which.

    Of texts that differ only in their numbers, the first few stand for the rest.
    """
    alike: dict[str, dict[str, list[Run]]] = {}
    for run, text in texts:
        without_numbers = re.sub(r"\d[\d,.]*", "N", text.partition(". ")[0]).rstrip(".")
        alike.setdefault(without_numbers, {}).setdefault(text, []).append(run)
    lines = []
    for runs_by_text in alike.values():
        groups = list(runs_by_text.items())
        for text, runs in groups[:_MOST_ALIKE]:
            lines.append(f"{_which(runs, axes)}: {text}" if len(runs) < everyone else text)
        if rest := [run for _, runs in groups[_MOST_ALIKE:] for run in runs]:
            lines.append(f"{_which(rest, axes)}: the same with other numbers, given in the CSV.")
    return lines


def _which(runs: list[Run], axes: Axes) -> str:
    """Name a few runs or pooled points by their labels, or many by their schedulers."""
    labels = list(map(axes.label, runs))
    schedulers = list(dict.fromkeys(map(name_of, runs)))
    if len(runs) <= 3 or labels == schedulers:
        return "; ".join(labels) if any("," in x for x in labels) else ", ".join(labels)
    count = f"{len(runs):,} runs"
    if "seeds" in runs[0]:
        count = f"{len(runs):,} points ({sum(run['seeds'] for run in runs):,} runs)"
    return f"{count} of {', '.join(schedulers)}"


def notes(found: dict[str, Any], axes: Axes) -> list[str]:
    """Return the notes.

    Over several seeds, whether a point has settled is for its pooled line to say.
    """
    pooled = found["pooled"] if is_pooled(found, axes) else []
    of_points = [(line, note) for line in pooled for note in line["notes"]]
    of_runs = [(run, note) for run in found["runs"] for note in dict.fromkeys(run["notes"])]
    if pooled:
        of_runs = [(run, note) for run, note in of_runs if not note.startswith("Unsettled")]
    return _whose(of_points, axes, len(pooled)) + _whose(of_runs, axes, len(found["runs"]))


def missing(found: dict[str, Any], axes: Axes) -> list[str]:
    texts = [(run, run["reason"]) for run in found["missing"]]
    return [f"Missing: {text}" for text in _whose(texts, axes, len(texts) + 1)]
