"""A graph with its sides exchanged, or with fewer columns, dealt to the ranks anew."""

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from .assemble import assemble
from .block import Graph, Rows
from .pieces import Description, Entries, Piece, Tile


def piece_of(graph: Graph, first_row: int | None = None) -> Piece:
    """Return this rank's rows, numbered from `first_row` if that is given."""
    rows = graph.rows
    first = rows.first if first_row is None else first_row
    if rows.dense:
        return Tile(first, 0, graph.matrix())
    held = np.arange(first, first + len(rows.held), dtype=np.int32)
    return Entries(np.repeat(held, np.diff(rows.offsets)), rows.columns, rows.values)


def turned(graph: Graph, comm: Communicator) -> Graph:
    """Return the graph with its columns as its rows. Collective."""
    piece = piece_of(graph)
    if isinstance(piece, Tile):
        piece = Tile(0, piece.first_row, piece.values.T)
    else:
        piece = Entries(piece.cols, piece.rows, piece.values)
    about = Description(graph.shape[::-1], graph.source, *graph.names[::-1])
    return assemble([piece], about, comm)


def with_free_column(graph: Graph, comm: Communicator) -> Graph:
    """Return the graph with one more column, which every row may take at weight 0. Collective."""
    height, width = graph.shape
    free = Tile(graph.rows.first, width, np.zeros((len(graph.rows.held), 1)))
    about = Description((height, width + 1), graph.source, graph.names[0])
    return assemble([piece_of(graph), free], about, comm)


def with_columns(graph: Graph, kept: Array, ports: int, comm: Communicator) -> Rows:
    """Return this rank's rows on a switch of so many `ports`, with the columns of a mask.

    Collective.
    """
    if kept.all() and (comm.size == 1 or ports == max(graph.shape)):
        return graph.rows
    piece = piece_of(graph)
    if isinstance(piece, Tile):
        piece = piece._replace(values=piece.values[:, kept])
    else:
        chosen = kept[piece.cols]
        renumbered = kept.cumsum(dtype=np.int32) - 1
        piece = Entries(piece.rows[chosen], renumbered[piece.cols[chosen]], piece.values[chosen])
    return assemble([piece], Description((graph.shape[0], int(kept.sum()))), comm, ports).rows
