"""On a very wide or tall graph, the few ports of the long side that the optimum can need.

With k ports on the short side, each of them can be matched among its own best k + 1 edges, since
the others take at most k - 1 of those ends. Only these *contenders* trade, with just enough padding
to square them off. Like the first bound this is set-up, done by reductions and not by messages.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, wide
from ...graph.block import column_at, span_of
from ...graph.problem import Edges, Problem, value_of_entry


class Contenders(NamedTuple):
    bidders: Array  # by input: whether it takes part
    for_sale: Array  # by output
    cut: Array  # by port of the short side: no edge of its to a non-contender is worth more


@inline
def _ends(edges: Edges, position: int, start: int, k: int) -> tuple[int, int]:
    """Return an edge's ports on the short side and on the long."""
    row = edges.rows.first + position
    col = wide(column_at(edges.rows, start, k))
    return (col, row) if edges.real_rows > edges.real_cols else (row, col)


@kernel
def _group_maxima(edges: Edges, best: Array) -> None:
    """Find each short-side port's best edge into each of k + 1 groups of the long side.

    The least of those maxima is then reached by k + 1 edges.
    """
    for position in range(len(edges.rows.offsets) - 1):
        start, stop = span_of(edges.rows, position)
        for k in range(stop - start):
            short, long = _ends(edges, position, start, k)
            group = np.uint32(long) % np.uint32(best.shape[1])
            best[short, group] = max(best[short, group], value_of_entry(edges, start + k))


@kernel
def _mark(edges: Edges, best: Array, cut: Array, above: Array, witness: Array) -> None:
    """Mark the ends of edges above the cut. Of those that tie with it, one a group is enough."""
    for position in range(len(edges.rows.offsets) - 1):
        start, stop = span_of(edges.rows, position)
        for k in range(stop - start):
            short, long = _ends(edges, position, start, k)
            value = value_of_entry(edges, start + k)
            if value > cut[short]:
                above[long] = 1
            elif value == cut[short] and value > (-np.inf if edges.full else 0.0):
                group = long % best.shape[1]
                witness[short, group] = max(witness[short, group], long)


def find_contenders(problem: Problem) -> Contenders | None:
    """Return the contenders, or None unless that leaves out most of the ports. Collective."""
    rows, cols = problem.graph.shape
    ports = problem.ports
    comm = problem.comm
    few = min(rows, cols)
    if not few or ports < 4 * few or few * (few + 1) > 4 * ports or problem.graph.has_places:
        return None
    best = np.full((few, few + 1), -np.inf if problem.edges.full else 0.0)
    _group_maxima(problem.edges, best)
    best = comm.max(best)
    cut = best.min(axis=1)
    above = np.zeros(ports, np.int8)
    witness = np.full(best.shape, -1)
    _mark(problem.edges, best, cut, above, witness)
    long_side = comm.max(above) > 0
    witness = comm.max(witness)
    long_side[witness[(witness >= 0) & (best == cut[:, None])]] = True
    # A tall assignment leaves rows unmatched. The bound values that by the price of a padding
    # column, so one must be for sale.
    fewest = few + (problem.edges.full and rows > cols)
    long_side[np.flatnonzero(~long_side)[: max(0, fewest - long_side.sum())]] = True
    if 2 * long_side.sum() > ports:
        return None
    short_side = np.arange(ports) < long_side.sum()  # the real ports, and then padding
    bidders, for_sale = (long_side, short_side) if rows > cols else (short_side, long_side)
    return Contenders(bidders, for_sale, cut)
