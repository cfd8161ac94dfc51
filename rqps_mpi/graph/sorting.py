"""Edges put in order of row and then of column, with no more memory than the result takes."""

import numpy as np

from ..cluster.limits import on_threads
from ..compiled.intrinsics import prefetch
from ..compiled.jit import Array, inline, kernel, wide
from ..errors import InputError
from .block import Rows, frozen, sparse_rows
from .pieces import Entries

_AHEAD = 16  # edges, which is about the time that a load from memory takes
_SHORT = 64  # edges in a row, up to which comparing all pairs is quickest
_EDGES_A_TASK = 1 << 17


@kernel
def _deal(edges: Entries, offsets: Array, cols: Array, values: Array) -> None:
    """Sort the edges by row, by counting. offsets[r + 1] moves from row r's start to its end."""
    rows = edges.rows
    last = len(edges.rows) - 1
    for row in rows:
        offsets[row + 2] += 1
    for row in range(2, len(offsets)):
        offsets[row] += offsets[row - 1]
    for k in range(len(rows)):
        prefetch(offsets, wide(rows[min(k + 2 * _AHEAD, last)]) + 1)
        soon = offsets[rows[min(k + _AHEAD, last)] + 1]
        prefetch(cols, soon)
        prefetch(values, soon)
        at = offsets[rows[k] + 1]
        cols[at] = edges.cols[k]
        values[at] = edges.values[k]
        offsets[rows[k] + 1] += 1


@inline
def _sort_row(cols: Array, values: Array, spare: tuple[Array, Array, Array]) -> None:
    """Sort a row by column, with no branch that the processor could mispredict.

    A short row counts the smaller columns, and a long one is sorted a byte at a time.
    """
    old_cols, old_values, places = spare
    count = len(cols)
    shift = 0
    varying = 0
    for k in range(count):
        varying |= cols[k] ^ cols[0]
    while varying >> shift:
        for k in range(count):
            old_cols[k] = cols[k]
            old_values[k] = values[k]
        if count <= _SHORT:
            for k in range(count):
                at = 0
                for other in range(count):
                    at += old_cols[other] < old_cols[k] + (other < k)
                cols[at] = old_cols[k]
                values[at] = old_values[k]
            return
        places[:] = 0
        for k in range(count):
            places[(old_cols[k] >> shift & 255) + 1] += 1
        for byte in range(255):
            places[byte + 1] += places[byte]
        for k in range(count):
            byte = old_cols[k] >> shift & 255
            cols[places[byte]] = old_cols[k]
            values[places[byte]] = old_values[k]
            places[byte] += 1
        shift += 8


@kernel
def _sort_rows(
    offsets: Array, edges: tuple[Array, Array], spare: tuple[Array, Array, Array]
) -> bool:
    """Sort each row by column, and tell whether an edge is repeated."""
    repeats = False
    for row in range(len(offsets) - 1):
        start = offsets[row]
        stop = offsets[row + 1]
        cols = edges[0][start:stop]
        values = edges[1][start:stop]
        _sort_row(cols, values, spare)
        for k in range(1, len(cols)):
            repeats |= cols[k] == cols[k - 1]
    return repeats


def sorted_rows(edges: Entries, own: range) -> Rows | None:
    """Return the edges as sorted rows, or None if an edge is repeated."""
    rows = edges.rows - own.start if own.start else edges.rows
    if not 0 <= rows.min() <= rows.max() < len(own):
        raise InputError("an edge's row is outside the graph")
    offsets = np.zeros(len(own) + 2, np.int64)
    to = np.empty(len(rows), np.int32), np.empty(len(rows))
    _deal(Entries(*map(frozen, (rows, *edges[1:]), (np.int32, np.int32, float))), offsets, *to)

    def sort(first: int, last: int) -> bool:
        longest = np.diff(part := offsets[first : last + 1]).max()
        spare = np.empty(longest, np.int32), np.empty(longest), np.empty(257, int)
        return _sort_rows(part, to, spare)

    cuts = sorted({*np.searchsorted(offsets[:-1], range(0, len(rows), _EDGES_A_TASK)), len(own)})
    repeats = any(on_threads(sort, cuts[:-1], cuts[1:]))
    return None if repeats else sparse_rows(own.start, offsets[:-1], *to)
