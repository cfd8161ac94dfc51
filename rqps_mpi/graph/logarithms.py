"""`--log`: a matching with the greatest sum of logarithms has the greatest product."""

from dataclasses import replace

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory
from ..errors import InputError
from ..spelling import advice
from .block import Graph, sparse_rows


def logarithms_of(graph: Graph, comm: Communicator) -> Graph:
    """Return the graph with the logarithms of its weights, in which a zero becomes an absent edge.

    This is collective.
    """
    rows = graph.rows
    negative = None
    for k in np.flatnonzero(rows.values < 0)[:1]:
        row = rows.first + int(np.searchsorted(rows.offsets, k, "right")) - 1
        negative = row, int(k % graph.width if rows.dense else rows.columns[k]), rows.values[k]
    if found := comm.earliest(negative):
        place = comm.broadcast(graph.name_of_edge(*found[:2]))
        remedy = advice("; {} takes its size first", "absolute", True)
        raise InputError(f"the weight at {place} is {found[2]:g}, which has no logarithm{remedy}")
    has_zeros = comm.max(not rows.values.all())
    with comm.together():
        needed = len(rows.values) * (36 if has_zeros else 8)
        require_memory(needed, "taking logarithms", comm.ranks_on_host)
    if not has_zeros:
        return graph.with_values(np.log(rows.values))
    kept = np.flatnonzero(rows.values)
    columns = kept % graph.width if rows.dense else rows.columns[kept]
    offsets = np.searchsorted(kept, rows.offsets)
    return replace(graph, rows=sparse_rows(rows.first, offsets, columns, np.log(rows.values[kept])))
