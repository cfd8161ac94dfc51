"""Queue-proportional sampling by Vose's alias method, many slots to a pass over each row.

This is the paper's Appendix A. Both engines draw from it, so they propose the same edges.
"""

from typing import NamedTuple

import numpy as np

from .graph.block import column_at, span_of
from .jit import Array, inline, kernel
from .problem import Edges, Problem, value_of_entry
from .randomness import DRAW, random_bits, uniform

CELL = np.dtype([("keep", "f4"), ("other", "i4")])
DRAWN = np.dtype([("output", "i4"), ("value", "f8")])
NOBODY = -1


class _Shares(NamedTuple):
    """Values turned into chances. Costs are measured from the worst allowed edge."""

    half_low: float
    half_spread: float
    least: float  # so that the worst allowed edge can still be drawn


class _Scratch(NamedTuple):
    share: Array
    light: Array
    heavy: Array


@inline
def _fill_shares(edges: Edges, shares: _Shares, start: int, share: Array) -> float:
    for k in range(len(share)):
        value = value_of_entry(edges, start + k)
        share[k] = value
        if edges.full:
            share[k] = max(0.0, (value / 2 - shares.half_low) / shares.half_spread + shares.least)
    largest = 0
    for k in range(len(share)):
        largest = max(largest, np.float64(share[k]).view(np.int64))  # ordered like the floats
    top, total = np.int64(largest).view(np.float64), 0.0
    if top > 0:
        for k in range(len(share)):
            share[k] /= top  # or the sum might overflow
            total += share[k]
    return total


@inline
def _vose(cells: Array, scratch: _Scratch, total: float) -> None:
    share, light, heavy = scratch
    lights = heavies = 0
    for k in range(len(cells)):
        share[k] *= len(cells) / total
        light[np.uintp(lights)] = heavy[np.uintp(heavies)] = k
        lights += share[k] < 1
        heavies += share[k] >= 1
        cells[k].keep, cells[k].other = 1.0, k
    while lights and heavies:
        poor, rich = light[np.uintp(lights - 1)], heavy[np.uintp(heavies - 1)]
        cells[poor].keep, cells[poor].other = share[poor], rich
        share[rich] -= 1 - share[poor]
        light[np.uintp(lights - 1)] = rich  # it counts only if `rich` has just become light
        lights -= share[rich] >= 1
        heavies -= share[rich] < 1


@kernel
def _build(edges: Edges, shares: _Shares, scratch: _Scratch, cells: Array, idle: Array) -> None:
    for position in range(len(idle)):
        start, stop = span_of(edges.rows, position)
        total = _fill_shares(edges, shares, start, scratch.share[: stop - start])
        idle[position] = total == 0
        if total > 0:
            _vose(cells[start:stop], scratch, total)


@kernel
def _draw(edges: Edges, cells: Array, idle: Array, seed: int, first_slot: int, out: Array) -> None:
    for position in range(len(idle)):
        start, stop = span_of(edges.rows, position)
        for slot in range(len(out)):
            drawn = out[slot, position]
            if idle[position]:
                drawn.output = NOBODY
                continue
            bits = random_bits(seed, DRAW, edges.rows.first + position, first_slot + slot)
            spot = uniform(bits) * (stop - start)
            cell = cells[np.uintp(start + int(spot))]
            other = np.int64(cell.other)
            k = other + (int(spot) - other) * (spot - int(spot) < cell.keep)  # a coin: no branch
            drawn.output = column_at(edges.rows, start, k)
            drawn.value = value_of_entry(edges, start + k)


class Sampler:
    """The alias tables of a rank's `count` inputs, and their draws for a window of slots."""

    def __init__(self, problem: Problem, count: int, seed: int, stretch: int) -> None:
        self._edges, self._seed = problem.edges, seed
        degrees = np.diff(problem.edges.rows.offsets)
        self.setup_ops = np.pad(degrees, (0, count - len(degrees)))
        longest = int(degrees.max(initial=0)) + 1
        scratch = _Scratch(np.empty(longest), *np.empty((2, longest), np.uint32))
        half_spread = problem.high / 2 - problem.low / 2
        shares = _Shares(problem.low / 2, half_spread or 1.0, 1 / max(problem.ports, 1))
        self._cells, self._idle = np.empty(degrees.sum(), CELL), np.empty(count, np.bool_)
        _build(self._edges, shares, scratch, self._cells, self._idle)
        # Long windows reuse a row's table while it is in cache, for a fifth of the rows' memory.
        wanted = max(8, problem.entries // max(problem.ports, 1) // 8)
        self._buffer = np.empty((stretch * -(-wanted // stretch), count | 1), DRAWN)
        self._window = range(0)

    def draws(self, slots: range, horizon: int) -> Array:
        """[slot, input] for at most a stretch of slots. None will be wanted from `horizon` on."""
        if slots.start < self._window.start or slots.stop > self._window.stop:
            self._window = range(slots.start, min(horizon, slots.start + len(self._buffer)))
            out = self._buffer[: len(self._window)]
            _draw(self._edges, self._cells, self._idle, self._seed, slots.start, out)
        return self._buffer[slots.start - self._window.start : slots.stop - self._window.start]
