"""The verdict of `rqps scaling --clock`: whether a slot's span grows like log N."""

from typing import Any

import numpy as np

from ..options.run import Options
from .study import Table
from .work_growth import outgrown_costs

_STEEPER = 1.25
_LONGER_ROUNDS = 1.2
_ON_THE_TREE = ("propose", "bid", "reply")
_HASHED = "A hash places the tree's nodes, and each round waits for the port that got the most."
_CROWDED = "An output reads its proposals one at a time."


def times_of(costs: dict[str, Any], slots: int) -> dict[str, Any]:
    """Return the times of a phase, or of a whole run.

    A mean shows growth that one slot's luck would hide.
    """
    if "span" not in costs:
        return {}
    means = {f"mean_{key}": costs[key] / max(slots, 1) for key in ("span", "rounds")}
    return means | {
        key: costs[key] for key in ("max_span_per_slot", "seconds_per_slot") if key in costs
    }


def keeps_to_log(lines: Table) -> bool | None:
    """Tell whether the span stays near the line that it began on. docs/costs.md has the rule."""
    if len(lines) < 3:
        return None
    # A span that falls again at the largest sizes must not hide its rise.
    lines = lines[: 1 + max(range(len(lines)), key=lambda k: lines[k]["mean_span"])]
    if len(lines) < 3:
        return True
    first = lines[0]
    middle = lines[len(lines) // 2]
    last = lines[-1]
    (k0, k1, k2), (s0, s1, s2) = zip(
        *((np.log2(line["n"]), line["mean_span"]) for line in (first, middle, last)), strict=True
    )
    expected = (s1 - s0) / (k1 - k0) * (k2 - k1)
    is_steeper = s2 - s1 > max(_STEEPER * expected, expected + k2)
    # At small N, a phase also steepens by using more of the rounds that it is allowed.
    has_longer_rounds = s2 * middle["mean_rounds"] > _LONGER_ROUNDS * s1 * last["mean_rounds"]
    has_no_rounds = not last["mean_rounds"]
    return not (
        is_steeper and (has_longer_rounds or has_no_rounds or last["rounds"] > last["rounds_limit"])
    )


def _outgrew(phases: list[str]) -> str:
    return f"the span of {', '.join(phases)} grew faster than log N"


def time_conclusion(slots: Table, holds: bool | None, failed: list[str], options: Options) -> str:
    if holds is None:
        return "A verdict on time needs three sizes, each at least twice the one before."
    if failed and "steps" in slots[0] and "steps" in outgrown_costs(slots):
        return "FAIL on time: the number of steps in a slot grew faster than log N."
    of_tree = [phase for phase in failed if phase in _ON_THE_TREE and options.accept == "tree"]
    others = [phase for phase in failed if phase not in of_tree]
    lines = []
    if others:
        lines.append(f"FAIL on time: {_outgrew(others)}.")
        if isinstance(options.algorithm, str) and {"propose", "bid"}.intersection(others):
            lines[-1] += f" {_CROWDED}"
    if of_tree:  # which says nothing of the paper's algorithm
        lines.append(
            f"FAIL on time for --accept tree, which is ours: {_outgrew(of_tree)}. {_HASHED}"
        )
    if not failed:
        lines.append("PASS on time: no phase's span outgrew log N at these sizes.")
    elif not others:
        lines.append("No other phase's span outgrew log N at these sizes.")
    first, last = (line["mean_span"] / np.log2(line["n"]) for line in (slots[0], slots[-1]))
    return "\n".join(lines) + f" A slot's span went from {first:,.1f} to {last:,.1f} log2 N ops."
