"""Each input's edges in a max-heap by profit: the edge's worth, less the last price heard for it.

The heap is a tournament. A row's d edges are its leaves, d to 2d - 1, and each node above holds the
winner of its two children. Its shape follows from the prices alone, so a run that resumes from
them takes the same steps as one that never stopped.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, wide
from ...compiled.randomness import PREFERENCE, random_bits
from ...graph.block import column_at, span_of
from ...graph.problem import Edges, Problem, value_of_entry


class Heaps(NamedTuple):
    edges: Edges
    scale: float  # an edge's worth is its value * scale - floor
    floor: float
    seed: int
    heard: Array  # by entry of the rows: q, from 0
    winner: Array  # by a row's start + node: a place in the row


def new_heaps(problem: Problem, seed: int) -> Heaps:
    # Powers of two rescale exactly, and keep bids clear of both ends of the float range.
    exponent = math.frexp(max(abs(problem.low), abs(problem.high)))[1]
    scale = 2.0 ** (950 - exponent if exponent > 950 else 600 if exponent < -400 else 0)
    floor = 0.0
    if problem.edges.full:  # as serenade draws: from the dearest edge, less 1/N of the spread
        low = problem.low * scale
        high = problem.high * scale
        margin = (high - low) / max(problem.ports, 1) or abs(low) or 1.0
        floor = min(low - margin, math.nextafter(low, -math.inf))
    entries = len(problem.edges.rows.values)
    heaps = Heaps(problem.edges, scale, floor, seed, np.zeros(entries), np.empty(entries, np.int32))
    build(heaps, has_heard=False)
    return heaps


@inline
def worth_of(heaps: Heaps, entry: int) -> float:
    return value_of_entry(heaps.edges, entry) * heaps.scale - heaps.floor


@inline
def profit_of(heaps: Heaps, entry: int) -> float:
    return float(worth_of(heaps, entry) - heaps.heard[np.uintp(entry)])


@inline
def _winner_at(heaps: Heaps, start: int, degree: int, node: int) -> int:
    return node - degree if node >= degree else wide(heaps.winner[np.uintp(start + node)])


@inline
def _liking(heaps: Heaps, p: int, start: int, place: int) -> np.uint64:
    rows = heaps.edges.rows
    return random_bits(heaps.seed, PREFERENCE, rows.first + p, column_at(rows, start, place))


@inline
def _play(heaps: Heaps, p: int, start: int, degree: int, node: int) -> None:
    """Put the more profitable of a node's two children in the node.

    Equal profits go in a seeded order of the input's own, or like rows would all chase one edge.
    """
    a = _winner_at(heaps, start, degree, 2 * node)
    b = _winner_at(heaps, start, degree, 2 * node + 1)
    profit, other = profit_of(heaps, start + a), profit_of(heaps, start + b)
    a_wins = profit > other
    if profit == other:
        a_wins = bool(_liking(heaps, p, start, a) > _liking(heaps, p, start, b))
    heaps.winner[np.uintp(start + node)] = b + (a - b) * a_wins  # unpredictable: no branch


@inline
def _play_level(profit: Array, place: Array, winner: Array, nodes: range) -> bool:
    """Play many nodes at once, in a loop that vectorises, and tell whether any met a tie."""
    tied = False
    below = profit[2 * nodes.start :]
    their = place[2 * nodes.start :]
    profit = profit[nodes.start :]
    place = place[nodes.start :]
    winner = winner[nodes.start :]
    for k in range(nodes.stop - nodes.start):
        a = below[2 * k]
        b = below[2 * k + 1]
        place_a = their[2 * k]
        place_b = their[2 * k + 1]
        profit[k] = a if a > b else b
        tied |= a == b
        place[k] = winner[k] = place_a if a > b else place_b
    return tied


@kernel
def _build(heaps: Heaps, has_heard: bool, profit: Array, place: Array) -> None:
    for p in range(len(heaps.edges.rows.offsets) - 1):
        start, stop = span_of(heaps.edges.rows, p)
        degree = level_end = stop - start
        leaves = profit[degree:]
        places = place[degree:]
        winner = heaps.winner[start:]
        for k in range(degree):
            leaves[k] = worth_of(heaps, start + k)
            places[k] = k
        for k in range(degree if has_heard else 0):
            leaves[k] -= heaps.heard[start + k]
        while level_end > 1:
            nodes = range((level_end + 1) >> 1, level_end)
            if _play_level(profit, place, winner, nodes):
                for node in nodes:
                    if profit[2 * node] == profit[2 * node + 1]:
                        _play(heaps, p, start, degree, node)
                        place[node] = winner[node]
            level_end = nodes.start


def build(heaps: Heaps, has_heard: bool) -> None:
    nodes = 2 * np.diff(heaps.edges.rows.offsets).max(initial=0)
    _build(heaps, has_heard, np.empty(nodes), np.empty(nodes, np.int32))


@inline
def best_of(heaps: Heaps, p: int) -> tuple[int, float]:
    """Return the place of an input's best edge, and its profit.

    A row with no edge has a profit of 0.
    """
    start, stop = span_of(heaps.edges.rows, p)
    if start == stop:
        return 0, 0.0
    place = _winner_at(heaps, start, stop - start, 1)
    return place, profit_of(heaps, start + place)


@inline
def second_best(heaps: Heaps, p: int, best: int) -> tuple[float, int]:
    """Return the highest profit among the edges that `best` beat, or 0, and the steps taken."""
    start, stop = span_of(heaps.edges.rows, p)
    node = stop - start + best
    second = 0.0
    steps = 0
    while node > 1:
        rival = _winner_at(heaps, start, stop - start, node ^ 1)
        node >>= 1
        second = max(second, profit_of(heaps, start + rival))
        steps += 1
    return second, steps


@inline
def hear_price(heaps: Heaps, p: int, place: int, price: float) -> int:
    """Sift an edge to its new standing, and return the steps taken."""
    start, stop = span_of(heaps.edges.rows, p)
    heaps.heard[start + place] = price
    node = (stop - start + place) >> 1
    steps = 0
    while node:
        _play(heaps, p, start, stop - start, node)
        node >>= 1
        steps += 1
    return steps
