"""The first bound: a matching takes at most the best edge of each row, and of each column.

Each rank keeps the maxima of its own rows and columns only.
"""

import itertools
from fractions import Fraction

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.exact import to_fraction, total_of
from ..compiled.jit import Array, kernel
from ..graph.block import sparse_rows
from ..graph.problem import Edges, Problem, value_of_entry
from ..network.partition import Partition


@kernel
def _column_maxima(edges: Edges, best: Array) -> None:
    rows = edges.rows
    for position in range(len(rows.offsets) - 1):
        start = rows.offsets[position]
        stop = rows.offsets[position + 1]
        if rows.dense:
            for col in range(stop - start):
                value = value_of_entry(edges, start + col)
                best[col] = value if value > best[col] else best[col]
        else:
            for entry in range(start, stop):
                col = rows.columns[entry]
                best[col] = max(best[col], value_of_entry(edges, entry))


def _best_of_own_columns(problem: Problem) -> Array:
    edges = problem.edges
    comm = problem.comm
    cols = problem.graph.shape[1]
    rows = edges.rows
    nothing = -np.inf if edges.full else 0.0
    if problem.graph.has_places:
        _column_maxima(edges, best := np.full(problem.graph.width, nothing))
        own = Partition.of(problem.ports, comm.size).block(comm.rank)
        return np.asarray(comm.max(best)[edges.places.column[own.start : own.stop]])
    if comm.size == 1 or cols <= len(rows.values):
        touched = np.arange(cols, dtype=np.int32)
    else:  # an array of all the columns would be larger than this rank's rows
        touched, packed = np.unique(rows.columns, return_inverse=True)
        edges = edges._replace(rows=sparse_rows(rows.first, rows.offsets, packed, rows.values))
    best = np.full(len(touched), nothing)
    _column_maxima(edges, best)
    if comm.size == 1:
        return best
    firsts = np.minimum(Partition.of(problem.ports, comm.size).boundaries(), cols)
    cuts = itertools.pairwise(np.searchsorted(touched, firsts).tolist())
    parts = [(touched[a:b], best[a:b]) if a < b else None for a, b in cuts]
    mine = np.full(firsts[comm.rank + 1] - firsts[comm.rank], nothing)
    for columns, values in filter(None, comm.alltoall(parts)):
        positions = columns - firsts[comm.rank]
        mine[positions] = np.maximum(mine[positions], values)
    return mine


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
