"""The verdict of `rqps scaling` on work: whether each phase's costs grow like log N.

A phase's `lines` have its peaks at each size, smallest size first. docs/costs.md gives the rules.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .study import Table

Fits = dict[str, dict[str, float]]

WHOLE_SLOT = "slot"
_COSTS = ("messages", "ops", "rounds", "steps")  # only a written protocol has steps
_STEEPER = 1.5
_BEYOND_NOISE = 1.25
_LINEAR_SLOPE = 0.25  # a slot's gain for each further port; no logarithm climbs like that


def fit_growth(sizes: Sequence[int], values: Sequence[int]) -> Fits:
    """Return the slope and R^2 of the least-squares fit of `a + b * f(N)`, for each shape f."""
    n, y = np.array(sizes, float), np.array(values, float)
    if len(n) < 3 or np.ptp(y) <= 1:
        return {}
    shapes = {"log N": np.log2(n), "log^2 N": np.log2(n) ** 2, "N": n}
    return {
        name: {
            "slope": round(np.polyfit(x, y, 1)[0], 4),
            "r2": round(np.corrcoef(x, y)[0, 1] ** 2, 4),
        }
        for name, x in shapes.items()
    }


def fits_by_cost(lines: Table) -> dict[str, Fits]:
    sizes = [line["n"] for line in lines]
    costs = [cost for cost in _COSTS if cost in lines[0]]
    return {cost: fit_growth(sizes, [line[cost] for line in lines]) for cost in costs}


def can_show_growth(sizes: Sequence[int]) -> bool:
    """Tell whether there are three sizes, each at least twice the one before."""
    return any(2 * sizes[0] <= size <= sizes[-1] / 2 for size in sizes)


def _best_shape(fits: Fits, size_count: int) -> str:
    if fits:
        return max(fits, key=lambda shape: fits[shape]["r2"])
    return "flat" if size_count > 2 else "-"


def _is_linear(fits: Fits, size_count: int) -> bool:
    return _best_shape(fits, size_count) == "N" and fits["N"]["slope"] > _LINEAR_SLOPE


def _outgrows_log(lines: Table, cost: str) -> bool:
    """Tell whether a cost ends over its limit, and gains far more a doubling late than early."""
    points = [(np.log2(line["n"]), line[cost]) for line in lines]
    if len(points) == 1:
        return False
    if len(points) == 2:
        points.insert(0, (0.0, 0))  # no a + b log N climbs faster than the line from here
    k0, first = points[0]
    k1, middle = points[len(points) // 2]
    k2, last = points[-1]
    is_steeper = (last - middle) / (k2 - k1) >= _STEEPER * (middle - first) / (k1 - k0)
    is_over = last > max(lines[-1][f"{cost}_limit"], _BEYOND_NOISE * middle)
    return bool(is_over and is_steeper)


def outgrown_costs(lines: Table) -> list[str]:
    """Return the costs of a written phase that grow faster than log N.

    A written step may have any constant, so passing its limit is not enough to fail it.
    """
    return [
        cost
        for cost, fits in fits_by_cost(lines).items()
        if _outgrows_log(lines, cost) or _is_linear(fits, len(lines))
    ]


def judged(lines: Table, is_written: bool) -> dict[str, Any]:
    """Return a phase's line of the digest. Its verdict is None if the sizes cannot support one."""
    last = lines[-1]
    all_fits = fits_by_cost(lines)
    digest = {"phase": last["phase"], "messages": last["messages"], "limit": last["messages_limit"]}
    for cost, fits in all_fits.items():
        digest[f"{cost}_grow_as"] = _best_shape(fits, len(lines))

    holds: bool | None
    if not is_written:
        is_linear = any(_is_linear(fits, len(lines)) for fits in all_fits.values())
        holds = all(line["within_limits"] for line in lines) and not is_linear
    elif outgrown_costs(lines):
        holds = False
    else:
        holds = True if can_show_growth([line["n"] for line in lines]) else None
    return digest | {"O(log N)": holds}
