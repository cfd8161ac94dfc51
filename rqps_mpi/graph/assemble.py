"""From pieces on any rank to each rank's own block of rows. No rank ever holds the whole graph."""

import collections
import contextlib
import itertools
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..choices import DUPLICATES
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory, require_shape
from ..compiled.jit import Array
from ..errors import InputError
from ..network.partition import Partition
from ..spelling import is_offered, spelled_choice
from .block import Graph, Rows, dense_rows, own_rows
from .compress import compress
from .pieces import Description, Entries, Piece, Pieces, Tile


def deal(pieces: Pieces, comm: Communicator) -> list[Piece]:
    """Hand rank 0's pieces round the ranks as they are read.

    They cannot go straight to their owners, because many formats reveal their size only at the end.
    """
    held: list[Piece] = []
    held_bytes = 0
    with comm.together(), contextlib.closing(_dealt(pieces, comm)) as mine:
        for piece in mine:
            held.append(piece)
            held_bytes += piece.values.nbytes * (1 if isinstance(piece, Tile) else 2)
            require_memory(held_bytes, "reading the graph", comm.ranks_on_host)
    return held


def _dealt(pieces: Pieces, comm: Communicator) -> Generator[Piece, None, None]:
    """Yield this rank's pieces. However it ends, no rank is left waiting for another."""
    if not comm.is_root:
        arriving = iter(lambda: comm.receive(0), None)
        try:
            yield from arriving
        except GeneratorExit:
            collections.deque(arriving, maxlen=0)
        return
    try:
        for rank, piece in zip(itertools.cycle(range(comm.size)), pieces):
            if rank:
                comm.send(piece, rank)
            else:
                yield piece
    except (Exception, GeneratorExit):  # but not Ctrl-C, which the others hear too
        _end_deal(comm)
        raise
    _end_deal(comm)


def _end_deal(comm: Communicator) -> None:
    for rank in range(1, comm.size):
        comm.send(None, rank)


def _to_owners(piece: Piece | None, first_rows: Array, comm: Communicator) -> list[Piece]:
    parts: list[Piece | None] = [None] * comm.size
    if comm.size == 1:
        parts[0] = piece
    elif piece:
        for rank, part in piece.split(first_rows):
            parts[rank] = part
    return [part for part in comm.alltoall(parts) if part is not None]


def assemble(pieces: list[Piece], about: Description, comm: Communicator, ports: int = 0) -> Graph:
    """Send the pieces to the owners of their rows, emptying the list. Collective."""
    require_shape(*about.shape)
    sparse = comm.max(any(isinstance(piece, Entries) for piece in pieces))
    if not sparse and comm.sum(sum(piece.values.size for piece in pieces)) < np.prod(about.shape):
        sparse = np.array(1)
    first_rows = np.array(Partition.of(ports or max(about.shape), comm.size).boundaries())
    mine = []
    own = own_rows(about.shape, comm, ports)
    for _ in range(int(comm.max(len(pieces)))):
        mine += _to_owners(pieces.pop() if pieces else None, first_rows, comm)
    # Popping has reversed the pieces. They are popped again below, which restores their order.
    graph = Graph(
        about.shape, dense_rows(0, np.empty((0, 0))), (about.row_labels, about.col_labels)
    )
    with comm.together():
        count = sum(piece.values.size for piece in mine)
        needed = 12 * count + 16 * len(own) if sparse else 8 * count
        require_memory(needed, f"a {about.shape[0]} x {about.shape[1]} graph", comm.ranks_on_host)
        block, repeated = compress(mine, own, about) if sparse else (_tile(mine, own, about), None)
    if repeated := comm.earliest(repeated):
        edge = comm.broadcast(graph.name_of_edge(*repeated))
        remedy = "combine its weights into one first"
        if is_offered("duplicates"):
            rules = [rule for rule in DUPLICATES if about.is_table or rule != "last"]
            remedy = f"say how to combine its weights with {spelled_choice('duplicates', *rules)}"
        raise InputError(f"the edge at {edge} is listed more than once; {remedy}")
    told = "source", "is_table", "lists_choices", "choices", "capacities"
    facts = {name: getattr(about, name) for name in told}
    return replace(graph, rows=block, notes=tuple(about.notes), **facts)


def _tile(pieces: list[Piece], own: range, about: Description) -> Rows:
    block = np.empty((len(own), about.shape[1]))
    while pieces:
        first_row, first_col, values = pieces.pop()
        block[first_row - own.start :, first_col:][: len(values), : values.shape[1]] = values
    return dense_rows(own.start, block)
