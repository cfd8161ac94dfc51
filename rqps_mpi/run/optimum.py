"""The true optimum from SciPy, to judge a run by. It takes no part in any solve.

This check is the one place where a rank gathers the graph. Sparse graphs stay sparse.
"""

import math
from typing import Any

import numpy as np

from ..cluster.limits import require_memory
from ..cluster.team import Team
from ..compiled.exact import nearest, to_fraction, total_of
from ..compiled.jit import Array
from ..errors import InfeasibleError
from ..graph.block import Graph
from ..spelling import advice

_BYTES_A_PORT = 100


def require_room_for_optimum(graph: Graph, team: Team) -> None:
    entries = int(team.sum(len(graph.rows.values)))
    with team.together():
        if team.leads:
            needed = entries * (24 if graph.rows.dense else 80) + _BYTES_A_PORT * sum(graph.shape)
            require_memory(
                needed, f"the optimum{advice(' ({})', 'exact', True)} of the whole graph"
            )


def optimum(graph: Graph, team: Team, maximize: bool) -> float:
    """The best weight, or with `maximize` False the least cost of a full assignment. Collective."""
    blocks, weight = team.gather(graph.rows), 0.0
    with team.together():
        if team.leads and min(graph.shape):
            values = np.concatenate([rows.values for rows in blocks])
            if graph.rows.dense:
                chosen = _dense(values.reshape(graph.shape), maximize)
            else:
                degrees = np.concatenate([np.diff(rows.offsets) for rows in blocks])
                cols = np.concatenate([rows.columns for rows in blocks])
                rows = np.repeat(np.arange(len(degrees)), degrees)
                chosen = _sparse(rows, cols, values, graph.shape, maximize)
            weight = nearest(to_fraction(total_of(chosen)))
    return team.broadcast(weight)


def _headroom(values: Array) -> float:
    """A power of two that keeps SciPy's sums of these values from overflowing."""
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


def _sparse(rows: Array, cols: Array, values: Array, shape: tuple[int, int], maximize: bool) -> Any:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    kept = values > 0 if maximize else values < math.inf
    rows, cols, values = rows[kept], cols[kept], values[kept]
    if maximize:  # a spare column for each row lets it stay unmatched
        spare = np.arange(shape[0])
        rows, cols = np.concatenate([rows, spare]), np.concatenate([cols, shape[1] + spare])
        values, shape = np.concatenate([values, np.zeros(shape[0])]), (shape[0], sum(shape))
    # On square input SciPy runs a heuristic that can crawl on near ties; a spare column avoids it.
    shape = shape[0], shape[1] + (shape[0] == shape[1])
    # SciPy drops explicit zeros, so they become the smallest number that it will keep.
    costs = np.where(values == 0, 5e-324, (-values if maximize else values) * _headroom(values))
    try:
        matched = min_weight_full_bipartite_matching(csr_array((costs, (rows, cols)), shape))
    except ValueError:
        raise InfeasibleError("no full assignment exists") from None
    return csr_array((values, (rows, cols)), shape)[matched]
