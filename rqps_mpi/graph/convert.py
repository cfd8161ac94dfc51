"""Python objects as graphs. The caller's data is read, never changed."""

import hashlib
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.limits import require_shape
from ..errors import InputError
from .arrays import mask_of, real_array, stored_entries
from .assemble import assemble
from .block import Graph, dense_rows, own_rows, sparse_rows
from .networkx_graphs import USUAL_WEIGHT, entries_of
from .pieces import Description, Entries, Tile
from .reshaping import piece_of


def as_own_rows(
    weights: Any, comm: Communicator, row_blocks: bool | None, weight: str | None = USUAL_WEIGHT
) -> Graph:
    """Return this rank's block, from the whole graph or from every rank's block of rows.

    Collective.
    """
    with comm.together():
        if _is_instance(weights, "networkx", "Graph"):
            entries, about = entries_of(weights, weight)
            graph = assemble([entries], about, Communicator())
        elif weight != USUAL_WEIGHT:
            raise InputError("weight= names an attribute of a NetworkX graph, and this is none")
        else:
            graph = (
                weights if isinstance(weights, Graph) else _as_graph(weights, comm.ranks_on_host)
            )
    own = own_rows(graph.shape, comm)
    if comm.max(graph.rows.held != range(graph.shape[0])):  # as `read_graph(comm=...)` leaves it
        if comm.max(graph.rows.held != own):
            raise InputError("the graph was read with a communicator of another size")
        return graph
    if comm.size == 1:
        return graph
    if row_blocks is None:
        digest = _digest(graph)
        row_blocks = bool(comm.max(digest != comm.broadcast(digest)))
    shapes = comm.allgather(graph.shape)
    if not row_blocks:
        if len(set(shapes)) > 1:
            raise InputError(f"the ranks hold graphs of different shapes: {shapes}")
        return graph.sliced(own)
    with comm.together():
        graph.require_stored("stacking the ranks' different graphs as row blocks")
    if len({cols for _, cols in shapes}) > 1:
        raise InputError(f"the ranks' row blocks differ in their number of columns: {shapes}")
    piece = piece_of(graph, sum(count for count, _ in shapes[: comm.rank]))
    shape = sum(count for count, _ in shapes), graph.shape[1]
    notes = list(dict.fromkeys(note for each in comm.allgather(graph.notes) for note in each))
    return assemble([piece], Description(shape, "row blocks", notes=notes), comm)


def split_off_column(weights: Any, name: Any) -> tuple[Any, Any]:
    """Return a frame without the column of that name, and the column.

    Anything else stays as it is.
    """
    if _is_instance(weights, "pandas", "DataFrame") and isinstance(name, str) and name in weights:
        return weights.drop(columns=name), weights[name].to_numpy()
    return weights, name


def _digest(graph: Graph) -> bytes:
    digest = hashlib.sha256(repr((graph.shape, graph.recipe)).encode())
    for array in graph.rows[2:]:
        digest.update(array.data)
    return digest.digest()


def _is_instance(value: Any, module: str, name: str) -> bool:
    # An object can only be of a class whose module is loaded, so nothing needs importing.
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _as_graph(weights: Any, ranks_on_host: int = 1) -> Graph:
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(weights):
        return _from_sparse(weights)
    if _is_instance(weights, "pandas", "DataFrame"):
        return _from_frame(weights)
    matrix = real_array(weights, ranks_on_host=ranks_on_host)
    if matrix.shape == (0,):
        matrix = matrix.reshape(0, 0)
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix (a 2-D array), not a {matrix.ndim}-D array")
    require_shape(*matrix.shape)
    if (mask := mask_of(weights)) is not None:
        present = Tile(0, 0, matrix).entries(~mask)
        return assemble([present], Description(matrix.shape, "masked array"), Communicator())
    return Graph(matrix.shape, dense_rows(0, matrix))


def _from_sparse(matrix: Any) -> Graph:
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, not a {matrix.ndim}-D sparse array")
    require_shape(*matrix.shape)
    if matrix.format == "csr" and matrix.has_canonical_format:
        stored = np.s_[: matrix.nnz]
        rows = sparse_rows(
            0, matrix.indptr, matrix.indices[stored], real_array(matrix.data[stored])
        )
        return Graph(matrix.shape, rows, source="sparse array")
    about = Description(matrix.shape, "sparse array", duplicates="sum")
    coo = stored_entries(matrix, about.notes)
    return assemble([Entries(coo.row, coo.col, real_array(coo.data))], about, Communicator())


def _from_frame(frame: Any) -> Graph:
    """Return a labelled matrix, or an edge list if of three columns the first two are text."""
    is_text = [kind.kind not in "biufV" for kind in frame.dtypes.iloc[:4]]
    if is_text == [True, True, False]:
        (rows, row_labels), (cols, col_labels) = (frame.iloc[:, k].factorize() for k in (0, 1))
        if len(frame) and min(rows.min(), cols.min()) < 0:
            raise InputError("an edge in the frame has a missing label")
        shape = len(row_labels), len(col_labels)
        about = Description(shape, "edge frame", list(row_labels), list(col_labels))
        return assemble([Entries(rows, cols, real_array(frame.iloc[:, 2]))], about, Communicator())
    graph = _as_graph(frame.to_numpy())
    return replace(graph, names=(list(frame.index), list(frame.columns)))
