"""Queue-proportional sampling by Vose's alias method, many slots to a pass over each row.

This is the paper's Appendix A. Both engines draw from it, so they propose the same edges.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.intrinsics import bits_of, float_from
from ..compiled.jit import Array, inline, kernel
from ..compiled.randomness import DRAW, random_bits, uniform
from ..graph.block import column_at, span_of
from ..graph.places import capacity_of, some_place
from ..graph.problem import Edges, Problem, value_of_entry

CELL = np.dtype([("keep", "f4"), ("other", "i4")])
DRAWN = np.dtype([("output", "i4"), ("value", "f8")])
NOBODY = -1
BYTES_AN_ENTRY = 10  # its cell, and its share of the draws that are made ahead


class Shares(NamedTuple):
    """The terms by which a value becomes a chance.

    Costs are measured from the worst allowed edge.
    """

    half_low: float
    half_spread: float
    least: float  # so that the worst allowed edge can still be drawn


def shares_of(problem: Problem) -> Shares:
    half_spread = problem.high / 2 - problem.low / 2
    return Shares(problem.low / 2, half_spread or 1.0, 1 / max(problem.ports, 1))


@inline
def chance_of(shares: Shares, value: float) -> float:
    above_worst = (value / 2 - shares.half_low) / shares.half_spread + shares.least
    return above_worst if above_worst > 0 else 0.0


class _Scratch(NamedTuple):
    share: Array
    light: Array
    heavy: Array


@inline
def _fill_shares(edges: Edges, shares: Shares, start: int, share: Array) -> int:
    """Scale a row's chances to whole numbers, which add up exactly. Return their sum."""
    chance = share.view(np.float64)
    for k in range(len(share)):
        chance[k] = value_of_entry(edges, start + k)
    if edges.full:
        for k in range(len(share)):
            chance[k] = chance_of(shares, chance[k])
    if len(edges.places.first):  # as a share of all places, which cannot overflow
        for k in range(len(share)):
            places = capacity_of(edges.places, column_at(edges.rows, start, k))
            chance[k] *= places / len(edges.places.column)
    largest = total = 0
    for k in range(len(share)):
        largest = max(largest, share[k])  # as integers, which are ordered like the floats
    if largest:
        top = float_from(largest)
        steps = 2.0**62 / len(share)
        for k in range(len(share)):
            share[k] = np.int64(float_from(share[k]) / top * steps)
            total += share[k]
    return total


@inline
def _vose(cells: Array, scratch: _Scratch, total: int) -> None:
    """Top up each light cell from a heavy one, which is then topped up in its turn."""
    share, light, heavy = scratch
    full = total // len(cells)
    lights = 0
    heavies = 0
    to_chance = 1 / full
    for k in range(len(cells)):
        light[np.uintp(lights)] = heavy[np.uintp(heavies)] = k
        lights += share[k] < full
        heavies += share[k] >= full
    # The shares add up to at least `full` a cell, so the heavy cells never run out.
    rich = heavy[0]
    donors = 1
    left = share[rich]
    for poor in light[:lights]:
        cells[poor].keep = share[poor] * to_chance
        cells[poor].other = rich
        left -= full - share[poor]
        while left < full:
            following = heavy[np.uintp(donors)]
            cells[rich].keep = left * to_chance
            cells[rich].other = following
            rich = following
            donors += 1
            left = left + share[following] - full
    for k in heavy[donors - 1 : heavies]:
        cells[k].keep = 1.0
        cells[k].other = k


@kernel
def _build(edges: Edges, shares: Shares, scratch: _Scratch, cells: Array, idle: Array) -> None:
    for position in range(len(idle)):
        start, stop = span_of(edges.rows, position)
        total = _fill_shares(edges, shares, start, scratch.share[: stop - start])
        idle[position] = total == 0
        if total > 0:
            _vose(cells[start:stop], scratch, total)


class _Tables(NamedTuple):
    seed: int
    cells: Array  # parallel to the rows' entries
    words: Array  # the same memory, as integers
    idle: Array  # by input: its row has nothing to propose
    picked: Array  # scratch, by slot of the window
    coin: Array


@inline
def _read_through(cells: Array, values: Array) -> float:
    """Bring a row into cache in order, which is far quicker than missing its lines at random."""
    unused = 0
    for k in range(len(cells)):
        unused += cells[k] ^ bits_of(values[k])
    return unused


@kernel
def _draw(edges: Edges, tables: _Tables, first_slot: int, out: Array) -> None:
    """Draw every input's proposals for a window of slots.

    The loops are short, so that the cache misses of many slots overlap.
    """
    picked, coin = tables.picked, tables.coin
    for position in range(len(tables.idle)):
        if tables.idle[position]:
            for slot in range(len(out)):
                out[slot, position].output = NOBODY
            continue
        start, stop = span_of(edges.rows, position)
        port = edges.rows.first + position
        cells = tables.cells[start:stop]
        for slot in range(len(out)):
            spot = uniform(random_bits(tables.seed, DRAW, port, first_slot + slot)) * len(cells)
            picked[slot] = int(spot)
            coin[slot] = spot - int(spot)
        if len(cells) <= 16 * len(out):
            coin[len(out)] = _read_through(tables.words[start:stop], edges.rows.values[start:stop])
        for slot in range(len(out)):
            own = np.int64(picked[slot])
            cell = cells[picked[slot]]
            picked[slot] = cell.other + (own - cell.other) * (coin[slot] < cell.keep)  # no branch
        for slot in range(len(out)):
            drawn = out[slot, position]
            drawn.output = column_at(edges.rows, start, picked[slot])
            drawn.value = value_of_entry(edges, start + picked[slot])
        for slot in range(len(out) if len(edges.places.first) else 0):
            bits = random_bits(tables.seed, DRAW, port, first_slot + slot)
            drawn = out[slot, position]
            drawn.output = some_place(edges.places, drawn.output, bits, 0)


class Sampler:
    """The alias tables of a rank's `count` inputs, and their draws for a window of slots."""

    def __init__(self, problem: Problem, count: int, seed: int, stretch: int) -> None:
        self._edges = problem.edges
        degrees = np.diff(problem.edges.rows.offsets)
        longest = int(degrees.max(initial=0)) + 1
        scratch = _Scratch(np.empty(longest, np.int64), *np.empty((2, longest), np.uint32))
        cells, idle = np.empty(degrees.sum(), CELL), np.empty(count, np.bool_)
        self.cells = cells
        _build(self._edges, shares_of(problem), scratch, cells, idle)
        # Long windows reuse a row's table while it is in cache, for a quarter of the rows' memory.
        wanted = max(2, problem.entries // max(problem.ports, 1) // 6)
        self._buffer = np.empty((stretch * -(-wanted // stretch), count | 1), DRAWN)
        self._window = range(0)
        longest = len(self._buffer)
        self._tables = _Tables(
            seed,
            cells,
            cells.view(np.int64),
            idle,
            np.empty(longest, np.uint32),
            np.empty(longest + 1),
        )

    def draws(self, slots: range, horizon: int) -> Array:
        """Return the draws by [slot, input], for at most a stretch of slots.

        None will be wanted from `horizon` on.
        """
        if slots.start < self._window.start or slots.stop > self._window.stop:
            self._window = range(slots.start, min(horizon, slots.start + len(self._buffer)))
            out = self._buffer[: len(self._window)]
            _draw(self._edges, self._tables, slots.start, out)
        return self._buffer[slots.start - self._window.start : slots.stop - self._window.start]
