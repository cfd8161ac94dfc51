"""Queue-proportional sampling by rejection, for a complete graph that is never stored.

This is the simulator's device. It draws from the same distribution as the paper's alias table, and
stands in for it, so a port is charged for the table and not for the tries.
"""

import numpy as np

from ...compiled.jit import Array, inline, kernel, wide
from ...compiled.randomness import DRAW, random_bits, scramble, uniform
from ...graph.families import limits_of, weight_of
from ...graph.problem import Edges, Problem
from ..sampler import DRAWN, Sampler, Shares, chance_of, shares_of

_WAITING = np.dtype([("position", "u4"), ("key", "u8")])


@inline
def _chance(edges: Edges, shares: Shares, weight: float) -> float:
    return chance_of(shares, edges.sign * weight) if edges.full else weight


@inline
def _ceiling(edges: Edges, shares: Shares, row: int, is_first_column: bool) -> float:
    lightest, heaviest = limits_of(edges.recipe, row, is_first_column)
    return _chance(edges, shares, heaviest if edges.sign > 0 else lightest)


@inline
def _try(
    edges: Edges, shares: Shares, row: int, key: np.uint64, tries: int
) -> tuple[bool, int, float]:
    """Pick a column, and return whether to keep it, the column, and the value of its edge.

    It is picked in proportion to a ceiling on its chance, and kept with probability chance /
    ceiling. Column 0 may be hot, so it has a ceiling of its own.
    """
    others = edges.real_cols - 1
    first_ceiling = _ceiling(edges, shares, row, True)
    ceiling = _ceiling(edges, shares, row, False)
    spot = uniform(scramble(key, 2 * tries)) * (others + first_ceiling / ceiling)
    col = 1 + int(spot)
    if spot >= others:
        col = 0
        ceiling = first_ceiling
    weight = weight_of(edges.recipe, row, col)
    is_kept = uniform(scramble(key, 2 * tries + 1)) * ceiling < _chance(edges, shares, weight)
    return is_kept or not others, col, edges.sign * weight


@inline
def draw_by_rejection(edges: Edges, shares: Shares, row: int, key: np.uint64) -> int:
    """Return an output, drawn in proportion to its chance."""
    tries = 0
    while True:
        is_kept, output, _ = _try(edges, shares, row, key, tries)
        if is_kept:
            return output
        tries += 1


@kernel
def _draw(
    edges: Edges, shares: Shares, seed: int, first_slot: int, waiting: Array, out: Array
) -> None:
    """Draw every input's proposals.

    All the inputs that are `waiting` try in turn, since a branch on each try is unpredictable.
    """
    for slot in range(len(out)):
        count = len(waiting)
        for position in range(count):
            waiting[position].position = position
            row = edges.rows.first + position
            waiting[position].key = random_bits(seed, DRAW, row, first_slot + slot)
        tries = 0
        while count:
            rejected = 0
            for k in range(count):
                position = waiting[k].position
                key = waiting[k].key
                drawn = out[slot, position]
                row = edges.rows.first + wide(position)
                is_kept, drawn.output, drawn.value = _try(edges, shares, row, key, tries)
                waiting[np.uintp(rejected)].position = position
                waiting[np.uintp(rejected)].key = key
                rejected += not is_kept
            count = rejected
            tries += 1


class RejectionSampler:
    """The draws of a rank's `count` inputs, a stretch of slots at a time."""

    cells = np.empty(0)  # it has no tables

    def __init__(self, problem: Problem, count: int, seed: int, stretch: int) -> None:
        self._edges = problem.edges
        self._shares = shares_of(problem)
        self._seed = seed
        self._waiting = np.empty(count, _WAITING)
        self._buffer = np.empty((stretch, count | 1), DRAWN)

    def draws(self, slots: range, horizon: int) -> Array:
        """Return the draws by [slot, input]."""
        out = self._buffer[: len(slots)]
        _draw(self._edges, self._shares, self._seed, slots.start, self._waiting, out)
        return out


def sampler_for(
    problem: Problem, count: int, seed: int, stretch: int
) -> Sampler | RejectionSampler:
    """Return the paper's alias tables, unless the graph is implicit."""
    kind = RejectionSampler if problem.graph.is_implicit else Sampler
    return kind(problem, count, seed, stretch)
