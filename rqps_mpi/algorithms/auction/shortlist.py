"""Each input's cache of its best outputs, which spares it most scans of its row.

A *profit* is (value * scale - offset) - price. The offset is the row's best scaled value, so both
terms are at most 0: nothing cancels, and a large constant in the costs takes no precision.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.jit import Array, inline, kernel, step
from ...compiled.randomness import BID, below, random_bits
from ...graph.block import column_at, span_of
from ...graph.problem import Edges

LENGTH = 16
_GROUPS = 128


class Shortlists(NamedTuple):
    scale: float
    seed: int
    offset: Array  # by local input
    output: Array  # [input, place]
    value: Array  # [input, place], scaled and less the offset
    beyond: Array  # no unlisted edge has more profit; prices only rise, so this stays true
    group_best: Array  # scratch
    row_price: Array  # scratch: the prices of a sparse row's columns
    picked: Array  # scratch: some groups, and then some entries of one of them


def new_shortlists(edges: Edges, scale: float, seed: int, offset: Array) -> Shortlists:
    count = len(offset)
    longest = np.diff(edges.rows.offsets).max(initial=0)
    lists = np.zeros((count, LENGTH), np.uint32), np.full((count, LENGTH), -np.inf)
    longest_sparse_row = 0 if edges.rows.dense else longest
    scratch = np.empty(_GROUPS * 3 // 2), np.empty(longest_sparse_row)
    picked = np.empty(_GROUPS + longest // _GROUPS + 2, np.int64)
    return Shortlists(scale, seed, offset, *lists, np.full(count, np.inf), *scratch, picked)


@inline
def larger(a: float, b: float) -> float:
    return a if a > b else b  # one instruction, where `max` also tests for NaN


@inline
def _cutoff(row: Array, price: Array, factor: float, offset: float, best: Array) -> float:
    """Return a profit that about LENGTH entries reach, from the maxima of interleaved groups.

    The pass over the row has no branch and no index to track, so it runs at memory speed.
    """
    for group in range(_GROUPS):
        best[group] = -np.inf
    for start in range(0, len(row), _GROUPS):
        for line in range(0, _GROUPS, 8):
            prefetch(row, start + 2 * _GROUPS + line)
        weights = row[start : start + _GROUPS]
        prices = price[start:]
        for group in range(len(weights)):
            best[group] = larger(best[group], (weights[group] * factor - offset) - prices[group])
    pairs = best[_GROUPS:]  # half as many to rank, at a quarter of the cost
    for group in range(_GROUPS // 2):
        pairs[group] = larger(best[group], best[group + _GROUPS // 2])
    cutoff = -np.inf
    too_high = np.inf
    for group in range(_GROUPS // 2):
        trial = pairs[group]
        reached = 0
        if (cutoff < trial) & (trial < too_high):
            for other in range(_GROUPS // 2):
                reached += pairs[other] >= trial
            cutoff, too_high = (trial, too_high) if reached >= LENGTH - 2 else (cutoff, trial)
    return cutoff


@inline
def _worst_place(lists: Shortlists, p: int, price: Array) -> tuple[float, int]:
    worst = np.inf
    place = 0
    for k in range(LENGTH):
        profit = lists.value[p, k] - price[lists.output[p, k]]
        if profit < worst:
            worst = profit
            place = k
    return worst, place


@step
def scan(edges: Edges, lists: Shortlists, price: Array, p: int) -> int:
    """Rebuild an input's shortlist from its row. Return the entries read."""
    rows = edges.rows
    factor = edges.sign * lists.scale
    offset = lists.offset[p]
    start, stop = span_of(rows, p)
    row = rows.values[start:stop]
    row_price = price if rows.dense else lists.row_price
    if not rows.dense:
        for k in range(len(row)):
            row_price[k] = price[np.uintp(column_at(rows, start, k))]
    beyond = cutoff = -np.inf
    if len(row) > LENGTH:
        beyond = cutoff = _cutoff(row, row_price, factor, offset, lists.group_best)

    # Each input starts at a random place, or inputs with ties would all list the same outputs.
    listed = 0
    worst = -np.inf
    place = 0
    origin = below(random_bits(lists.seed, BID, rows.first + p, 0), len(row))
    # Few groups and few entries pass, so they are picked out with no branch to mispredict.
    groups = min(_GROUPS, len(row))
    chosen = lists.picked
    entries = lists.picked[_GROUPS:]
    count = 0
    for turn in range(groups):
        group = (origin & (_GROUPS - 1)) + turn
        chosen[np.uintp(count)] = group = group - groups if group >= groups else group
        count += (cutoff == -np.inf) | (lists.group_best[np.uintp(group)] >= cutoff)
    for group in chosen[:count]:
        if cutoff > -np.inf and lists.group_best[np.uintp(group)] <= worst:
            beyond = larger(beyond, lists.group_best[np.uintp(group)])
            continue
        k = (origin & -_GROUPS) + group
        count = 0
        for _ in range((len(row) - group + _GROUPS - 1) // _GROUPS):
            entries[np.uintp(count)] = k = k if k < len(row) else group
            count += (row[np.uintp(k)] * factor - offset) - row_price[np.uintp(k)] >= cutoff
            k += _GROUPS
        for k in entries[:count]:
            value = row[np.uintp(k)] * factor - offset
            profit = value - row_price[np.uintp(k)]
            beyond = larger(beyond, min(profit, worst))
            if profit > worst:
                lists.output[p, place] = column_at(rows, start, k)
                lists.value[p, place] = value
                place = listed = listed + 1
                if listed >= LENGTH:
                    worst, place = _worst_place(lists, p, price)
    for k in range(listed, LENGTH):
        lists.value[p, k] = -np.inf
    lists.beyond[p] = beyond
    return len(row)


@inline
def best_two(lists: Shortlists, price: Array, p: int) -> tuple[float, float, int]:
    """Return the best and second-best profits on the shortlist, and the output of the best."""
    best = -np.inf
    second = -np.inf
    place = 0
    for k in range(LENGTH):
        profit = lists.value[p, k] - price[lists.output[p, k]]
        second = larger(second, profit if profit < best else best)
        place += (k - place) * (profit > best)  # unpredictable, so with no branch
        best = larger(best, profit)
    return best, second, int(lists.output[p, place])


@inline
def lead_of(lists: Shortlists, price: Array, p: int) -> float:
    """Return by how much a row's best edge leads its next worse one, before any price."""
    best = best_two(lists, price, p)[0]
    runner_up = -np.inf
    for k in range(LENGTH):
        if lists.value[p, k] < best:
            runner_up = larger(runner_up, lists.value[p, k])
    return best - runner_up


@kernel
def scan_all(edges: Edges, lists: Shortlists, price: Array, margins: Array) -> None:
    for p in range(len(margins)):
        scan(edges, lists, price, p)
        margins[p] = lead_of(lists, price, p)
