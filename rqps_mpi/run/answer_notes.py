"""Notes on an answer that is right, but perhaps not to the question that its user meant."""

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..network.partition import Partition
from ..options.run import Options
from ..spelling import counted, is_offered, spelled
from .placing import Placing
from .result import Share
from .shortage import listed, runs

_ENTRIES_A_PASS = 1 << 20
_MOST_PASSES = 10_000


def notes_on(placing: Placing, options: Options, share: Share, comm: Communicator) -> list[str]:
    """Return the notes on an answer, whose shares are in the user's terms. Collective."""
    graph = placing.users
    pairs = share.pairs
    notes: list[str] = []
    if placing.partial:
        whole = comm.concatenate_on_root(pairs)
        notes += comm.broadcast(_on_the_unassigned(graph, whole) if comm.is_root else [])
    if not placing.maximize and (graph.is_table or is_offered("absent")):
        notes += _on_zeros(graph, comm)
    if placing.full:
        return notes
    lacking = min(placing.graph.shape) - int(comm.sum(len(pairs)))
    if not lacking or not isinstance(options.algorithm, str):
        return []
    note = (
        f"The matching is {counted(lacking, 'pair')} short of full, and more could have been "
        f"placed. {spelled('full', True)} places the whole smaller side, or shows why it cannot."
    )
    return [note] if graph.is_implicit or _can_grow(graph, pairs, comm) else []


def unassigned_rows(row_count: int, pairs: Array | list[list[int]]) -> Array:
    assigned = np.asarray(pairs, np.int64).reshape(-1, 2)[:, 0]
    return np.flatnonzero(np.bincount(assigned, minlength=row_count) == 0)


def _on_the_unassigned(graph: Graph, pairs: Array) -> list[str]:
    rows = unassigned_rows(graph.shape[0], pairs)
    if not len(rows):
        return []
    who = listed("row", rows, graph.name_of_row)
    return [f"No assignment has more than these {len(pairs):,} pairs, which leave out {who}."]


def _on_zeros(graph: Graph, comm: Communicator) -> list[str]:
    values = graph.rows.values
    zeros, entries = comm.sum([len(values) - np.count_nonzero(values), len(values)]).tolist()
    how = f"read it with {spelled('absent', 0)}" if graph.is_table else "write inf in its place"
    note = f"{zeros:,} of the {entries:,} costs are 0. If that means no edge, {how}."
    return [note] if 2 * zeros > entries else []


def _can_grow(graph: Graph, pairs: Array, comm: Communicator) -> bool:
    """Tell whether an augmenting path leads from a row with room to a column with room.

    Each rank searches from its own rows, and knows which of its own columns have been reached.
    """
    rows = graph.rows
    partition = Partition.of(max(graph.shape), comm.size)
    block = partition.block(comm.rank)

    def to_owners(lines: Array, ports: Array) -> Array:
        return comm.route(lines, np.searchsorted(partition.boundaries(), ports, "right") - 1)

    def at_owners(ports: Array) -> Array:
        return to_owners(ports, ports) - block.start

    def has_room(side: int, matched: Array) -> Array:
        room = np.ones(len(range(graph.shape[side])[block.start : block.stop]), np.int64)
        if graph.capacities and graph.capacities.are_of_rows == (side == 0):
            room = graph.capacities.counts[block.start : block.stop]
        return np.bincount(matched, minlength=len(room)) < room

    waiting = np.flatnonzero(has_room(0, at_owners(pairs[:, 0])))
    holders, held = to_owners(pairs, pairs[:, 1]).T
    held = held - block.start
    is_open = has_room(1, held)
    is_reached = np.zeros(len(is_open), bool)
    order = np.argsort(held)
    holders = holders[order]
    holders_from = np.searchsorted(held[order], np.arange(len(is_open) + 1))
    most = max(1, _ENTRIES_A_PASS // int(np.diff(rows.offsets).max(initial=1)))
    for done in range(_MOST_PASSES):
        count = min(most, 64 << min(done, 20))  # the first few rows nearly always settle it
        entries = runs(rows.offsets, waiting[:count])
        entries = entries[rows.values[entries] > -np.inf]
        wanted = entries % graph.width if rows.dense else rows.columns[entries]
        wanted = at_owners(np.unique(wanted).astype(np.int64))
        fresh = np.unique(wanted[~is_reached[wanted]])
        is_reached[fresh] = True
        waiting = np.r_[waiting[count:], at_owners(holders[runs(holders_from, fresh)])]
        is_found, goes_on = comm.max([is_open[wanted].any(), len(waiting) > 0])
        if is_found or not goes_on:
            return bool(is_found)
    return False
