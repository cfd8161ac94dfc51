"""A sweep in sentences: what was run, its verdicts on cost, its notes, and what is missing."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...switch.point import SCHEDULERS
from ..verdict import WRITTEN_NEEDS_SCALING, Verdict, counts_of_written
from .tables import DEFAULTS, Axes, Run, busiest_port_of, in_words, name_of

BEST = "* marks the least mean delay of a crossbar at each point. A close rival may be as good."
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
            found[-1] = found[-1]._replace(text=f"{found[-1].text} That was {port}.")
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


def _whose(texts: list[tuple[Run, str]], axes: Axes, everyone: int) -> list[str]:
    """Return each distinct text once. One that holds for only some of the runs says which."""
    runs_by_text: dict[str, dict[str, str]] = {}  # each run's label, and its scheduler's name
    for run, text in texts:
        runs_by_text.setdefault(text, {})[axes.label(run)] = name_of(run)
    lines = []
    alike = Counter[str]()
    for text, runs in runs_by_text.items():
        without_numbers = re.sub(r"\d[\d,.]*", "N", text.partition(". ")[0]).rstrip(".")
        alike[without_numbers] += 1
        if alike[without_numbers] <= _MOST_ALIKE:
            lines.append(f"{_which(runs)}: {text}" if len(runs) < everyone else text)
    if more := sum(max(0, count - _MOST_ALIKE) for count in alike.values()):
        lines.append(f"{more:,} more like those are in the JSON and the CSV.")
    return lines


def _which(runs: dict[str, str]) -> str:
    """Name a few runs by their labels, or many by their schedulers."""
    if len(runs) <= 3 or list(runs) == list(runs.values()):
        return ", ".join(runs)
    return f"{len(runs)} runs of {', '.join(dict.fromkeys(runs.values()))}"


def notes(found: dict[str, Any], axes: Axes) -> list[str]:
    """Return the notes.

    Over several seeds, whether a point has settled is for its pooled line to say.
    """
    pooled = found["pooled"] if "seed" in axes.names else []
    said = []
    for lines in (pooled, found["runs"]):
        texts = [(line, note) for line in lines for note in line["notes"]]
        if pooled and lines is not pooled:
            texts = [(line, note) for line, note in texts if not note.startswith("Unsettled")]
        said += _whose(texts, axes, len({*map(axes.label, lines)}))
    return said


def missing(found: dict[str, Any], axes: Axes) -> list[str]:
    texts = [(run, run["reason"]) for run in found["missing"]]
    return [f"Missing: {text}" for text in _whose(texts, axes, len(texts) + 1)]
