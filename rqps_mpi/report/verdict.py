"""What one run says about the claim that every port does O(log N) work a slot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..algorithms.registry import engine_of
from ..network.partition import levels
from ..paper.phases import (
    Limit,
    measured,
    phases_over,
)
from .folder import ports_of

WRITTEN_NEEDS_SCALING = (
    "One size cannot show whether a written protocol is O(log N); `rqps scaling` tests that."
)
_MOST_NAMED = 3
_NOUNS = ("messages at a port", "ops at a port", "rounds")


class Verdict(NamedTuple):
    holds: bool | None  # None if the run says nothing about it
    text: str


def limits_of(summary: dict[str, Any]) -> dict[str, Limit]:
    """Return the limits that the run's algorithm claims. A written protocol claims none."""
    if "settings" in summary:
        return {}
    ports = ports_of(summary)
    costs = summary["costs"]
    merge = summary.get("merge", "exact")
    limits = dict(engine_of(summary["algorithm"]).limits(ports, summary["accept"], merge))
    if "discover" in limits and costs.get("filter_slots", summary["slots"]):
        ops = max(limits["discover"].ops, 14 * levels(ports) + 10)  # of the releases with a filter
        limits["discover"] = limits["discover"]._replace(ops=ops)
    return limits


def verdict_on(summary: dict[str, Any]) -> Verdict:
    costs = summary["costs"]
    limits = limits_of(summary)
    is_written = "settings" in summary
    if not limits and not is_written:
        return Verdict(False if costs else None, engine_of(summary["algorithm"]).has_no_limits)
    if not summary["slots"]:
        return Verdict(None, "No slot was run, so there is nothing to count.")
    if is_written:
        return Verdict(None, f"{counts_of_written([costs])} {WRITTEN_NEEDS_SCALING}")
    over = phases_over(costs, limits)
    if over:
        sentences = [f"Over the O(log N) limit in {', '.join(over)}."]
    else:
        sentences = ["Every phase stayed within its O(log N) limit at this N."]
    for name in over[:_MOST_NAMED]:
        peaks = zip(measured(costs["phases"][name]), limits[name], _NOUNS, strict=True)
        figures = [f"{x:,} {noun}, against {most:,}" for x, most, noun in peaks if x > most]
        sentences.append(f"In one slot, {name} took {', and '.join(figures)}.")

    opening = next(iter(limits))  # the phase in which inputs pick outputs
    busiest = measured(costs["phases"][opening])
    ports = ports_of(summary)
    is_crowded = opening in over or busiest.messages > max(ports / 2, 2 * levels(ports), 6)
    if is_crowded and summary["accept"] != "tree":
        read = f" and read {busiest.ops}" if busiest.ops < busiest.messages else ""
        sentences.append(
            f"A hot output received {busiest.messages:,} proposals in one slot{read}; "
            "--accept tree spreads that load, and gives the same matching as --accept direct."
        )
    return Verdict(not over, " ".join(sentences))


def counts_of_written(all_costs: Sequence[dict[str, Any]]) -> str:
    """State the peaks of a written protocol's runs. It claims no limit to hold them against."""
    messages, ops, rounds = map(max, zip(*map(measured, all_costs), strict=True))
    return (
        f"A slot took up to {rounds:,} rounds, and its busiest port up to {messages:,} messages "
        f"and {ops:,} ops."
    )
