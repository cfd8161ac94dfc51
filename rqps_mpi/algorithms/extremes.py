"""The first bound: a matching takes at most the best edge of each row, and of each column.

Each rank keeps the maxima of its own rows and columns only.
"""

from fractions import Fraction

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.exact import to_fraction, total_of
from ..compiled.jit import Array, kernel
from ..graph.problem import Edges, Problem, outline_of, value_of_entry
from ..network.partition import Partition

_NARROWEST_BAND = 1 << 19  # columns, whose maxima the ranks compare in one reduction


@kernel
def _column_maxima(edges: Edges, first: int, best: Array, cursors: Array) -> None:
    """Raise `best` to the values in the band of columns from `first`.

    Bands are taken in order, and `cursors` holds each sparse row's first entry that is yet unread.
    """
    rows = edges.rows
    for position in range(len(cursors)):
        entry = cursors[position]
        if rows.dense:
            for k in range(len(best)):
                value = value_of_entry(edges, entry + first + k)
                best[k] = value if value > best[k] else best[k]
        else:
            while entry < rows.offsets[position + 1] and rows.columns[entry] < first + len(best):
                k = rows.columns[entry] - first
                best[k] = max(best[k], value_of_entry(edges, entry))
                entry += 1
            cursors[position] = entry


def _best_of_columns(problem: Problem, wanted: range, band: int) -> Array:
    """Return the maxima of the `wanted` columns, with a band of columns in memory at a time."""
    edges = problem.edges
    width = problem.graph.width
    cursors = edges.rows.offsets[:-1].copy()
    kept = [np.empty(0)]
    for first in range(0, width, band):
        best = np.full(min(band, width - first), -np.inf if edges.full else 0.0)
        _column_maxima(edges, first, best, cursors)
        best = problem.comm.max(best)
        kept.append(best[max(wanted.start - first, 0) : max(wanted.stop - first, 0)].copy())
    return np.concatenate(kept)


def _ceilings_of_columns(problem: Problem, wanted: range) -> Array:
    """Return bounds on the maxima of the `wanted` columns of an implicit graph."""
    outline = outline_of(problem.edges)
    first, *limits = problem.comm.max(outline.max(axis=0, initial=-np.inf))
    return np.where(np.arange(wanted.start, wanted.stop) == 0, first, max(limits))


def _best_of_own_columns(problem: Problem) -> Array:
    graph = problem.graph
    comm = problem.comm
    own = Partition.of(problem.ports, comm.size).block(comm.rank)
    if graph.is_implicit:
        return _ceilings_of_columns(problem, own)
    band = max(_NARROWEST_BAND, -(-problem.ports // comm.size))
    if graph.has_places:
        best = _best_of_columns(problem, range(graph.width), band)
        return np.asarray(best[graph.places.column[own.start : own.stop]])
    return _best_of_columns(problem, own, band)


def _sum_of_largest(values: Array, count: int, comm: Communicator) -> Fraction:
    """Return the sum of the `count` largest values on all ranks.

    The cut is found a byte at a time.
    """
    values = np.sort(values + 0.0)
    bits = values.view(np.uint64)
    keys = np.where(values < 0, ~bits, bits | np.uint64(1 << 63))  # in the order of the values
    cut = np.uint64(0)
    for shift in range(56, -1, -8):
        trials = cut | (np.arange(256, dtype=np.uint64) << np.uint64(shift))
        cut = trials[comm.sum(len(keys) - np.searchsorted(keys, trials)) >= count][-1]
    above = values[keys > cut]
    level = float(comm.max(values[keys <= cut].max(initial=-np.inf)))
    ties = count - int(comm.sum(len(above)))
    return to_fraction(comm.sum(total_of(above))) + ties * to_fraction(total_of(np.array([level])))


def bound_from_extremes(problem: Problem) -> Fraction:
    """Return the lesser of the bounds that the rows' and the columns' best edges give.

    Collective.
    """
    comm = problem.comm
    matched = min(problem.graph.shape)
    sides = zip((problem.row_best, _best_of_own_columns(problem)), problem.graph.shape, strict=True)
    return min(
        _sum_of_largest(best, matched, comm)
        if length > matched
        else to_fraction(comm.sum(total_of(best)))
        for best, length in sides
    )
