"""The true optimum from SciPy, to judge a run by. It takes no part in any solve.

This check is the one place where a rank gathers the graph. Sparse graphs stay sparse.
"""

import math
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory
from ..compiled.exact import nearest, to_fraction, total_of
from ..compiled.jit import Array
from ..errors import InfeasibleError, RqpsError
from ..graph.block import Graph
from ..graph.pieces import Entries
from ..spelling import advice

_BYTES_A_PORT = 100
_MOST_PASSES = 12
_DEAREST = 1e6
MOST_COPIES = 1 << 21  # of weights, in a problem small enough to have its columns repeated


def bytes_of_optimum(entries: int, shape: tuple[int, int], is_dense: bool, has_places: bool) -> int:
    an_entry = 1000 if has_places else 24 if is_dense else 80
    return entries * an_entry + _BYTES_A_PORT * sum(shape)


def require_room_for_optimum(graph: Graph, comm: Communicator) -> None:
    purpose = f"the optimum{advice(' ({})', 'exact', True)}"
    graph.require_stored(purpose)
    entries = int(comm.sum(len(graph.rows.values)))
    with comm.together():
        if comm.is_root:
            needed = bytes_of_optimum(entries, graph.shape, graph.rows.dense, graph.has_places)
            require_memory(needed, f"{purpose} of the whole graph")


def optimum(graph: Graph, comm: Communicator, maximize: bool, full: bool = False) -> float:
    """Return the best weight, or with `maximize` False the least cost of a full assignment.

    Collective.
    """
    if maximize and full:
        return 0.0 - optimum(graph.with_values(-graph.rows.values), comm, False)
    blocks = comm.gather(graph.rows)
    weight = 0.0
    with comm.together():
        if comm.is_root and min(graph.shape):
            values = np.concatenate([rows.values for rows in blocks])
            if graph.rows.dense and not graph.has_places:
                chosen = _dense(values.reshape(graph.shape), maximize)
            else:
                degrees = np.concatenate([np.diff(rows.offsets) for rows in blocks])
                cols = np.concatenate([rows.columns for rows in blocks])
                cols = np.arange(len(values)) % graph.width if graph.rows.dense else cols
                entries = Entries(np.repeat(np.arange(len(degrees)), degrees), cols, values)
                chosen = _of_entries(entries, graph, maximize)
            weight = nearest(to_fraction(total_of(chosen)))
    return comm.broadcast(weight)


def _headroom(values: Array) -> float:
    """Return a power of two that keeps SciPy's sums of these values from overflowing."""
    return 2.0**-40 if np.abs(values).max(initial=0, where=np.isfinite(values)) > 1e290 else 1.0


def _dense(weights: Array, maximize: bool) -> Array:
    from scipy.optimize import linear_sum_assignment

    if maximize:
        np.maximum(weights, 0, out=weights)
    scale = _headroom(weights)
    try:
        return weights[linear_sum_assignment(weights * scale if scale < 1 else weights, maximize)]
    except ValueError:
        raise InfeasibleError("no full assignment exists") from None


def _of_entries(entries: Entries, graph: Graph, maximize: bool) -> Any:
    kept = entries.values > 0 if maximize else entries.values < math.inf
    rows, cols, values = (part[kept] for part in entries)
    if graph.has_places:
        copies = np.diff(graph.places.first)[cols]
        if copies.sum() > MOST_COPIES:
            return _transport(Entries(rows, cols, values), graph, maximize)
        rows, values = np.repeat(rows, copies), np.repeat(values, copies)
        cols = np.repeat(graph.places.first[cols + 1] - copies.cumsum(), copies) + np.arange(
            len(rows)
        )
    return _sparse(rows, cols, values, graph.shape, maximize)


def _transport(entries: Entries, graph: Graph, maximize: bool) -> Any:
    """Solve the problem with capacities as a linear programme, whose vertices are whole.

    HiGHS sees only 7 digits below its largest cost. So each answer's prices are taken off the
    costs, which changes no choice, and what is left is scaled up and solved again.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    rows, cols, values = entries
    height, places = graph.shape
    totals = np.r_[np.ones(height), np.diff(graph.places.first)]
    edges = np.arange(len(values))
    is_row = np.arange(len(totals)) < height
    spare = np.flatnonzero(maximize | (is_row == (height > places)))  # those that need not fill
    ends = (
        np.r_[rows, height + cols, spare],
        np.r_[edges, edges, len(edges) : len(edges) + len(spare)],
    )
    sums = csr_array((np.ones(len(ends[0]), np.longdouble), ends))
    sums.resize(len(totals), len(edges) + len(spare))
    costs = np.r_[-values if maximize else values, np.zeros(len(spare), np.longdouble)]
    scale = np.median(abs(values)) or 1.0
    for _ in range(_MOST_PASSES):
        scaled = (costs / scale).clip(-_DEAREST, _DEAREST).astype(float)
        found = linprog(scaled, A_eq=sums.astype(float), b_eq=totals)
        if not found.success:
            raise RqpsError(f"SciPy found no optimum to check against: {found.message}")
        chosen = values[found.x[: len(edges)] > 0.5]
        is_used = found.x > 0.5
        costs -= sums.T @ (found.eqlin.marginals * np.longdouble(scale))
        scale = max(-costs.min(), costs[is_used].max())
        if scale * (height + places) <= 1e-13 * abs(chosen).sum() or scale < 1e-300:
            return chosen
    raise RqpsError("SciPy found no optimum to check against: the weights span too many digits")


def _sparse(rows: Array, cols: Array, values: Array, shape: tuple[int, int], maximize: bool) -> Any:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if maximize:  # a spare column for each row lets it stay unmatched
        spare = np.arange(shape[0])
        rows = np.concatenate([rows, spare])
        cols = np.concatenate([cols, shape[1] + spare])
        values = np.concatenate([values, np.zeros(shape[0])])
        shape = (shape[0], sum(shape))
    # On square input SciPy runs a heuristic that can crawl on near ties; a spare column avoids it.
    shape = shape[0], shape[1] + (shape[0] == shape[1])
    # SciPy drops explicit zeros, so they become the smallest number that it will keep.
    costs = np.where(values == 0, 5e-324, (-values if maximize else values) * _headroom(values))
    try:
        matched = min_weight_full_bipartite_matching(csr_array((costs, (rows, cols)), shape))
    except ValueError:
        raise InfeasibleError("no full assignment exists") from None
    return csr_array((values, (rows, cols)), shape)[matched]
