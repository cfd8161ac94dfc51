"""Notes on an answer that is right, but perhaps not to the question that its user meant."""

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..options.run import Options
from ..spelling import counted, is_offered, spelled
from .placing import Placing
from .shortage import listed, runs

_ENTRIES_A_PASS = 1 << 22
_MOST_PASSES = 10_000


def notes_on(placing: Placing, options: Options, pairs: Array, comm: Communicator) -> list[str]:
    """Return the notes on an answer.

    On rank 0, `pairs` is the whole matching in the user's terms. Collective.
    """
    graph = placing.users
    notes: list[str] = []
    if placing.partial:
        notes += comm.broadcast(_on_the_unassigned(graph, pairs) if comm.is_root else [])
    if not placing.maximize and (graph.is_table or is_offered("absent")):
        notes += _on_zeros(graph, comm)
    if placing.full:
        return notes
    lacking = comm.broadcast(min(placing.graph.shape) - len(pairs))
    if not lacking or not isinstance(options.algorithm, str):
        return []
    note = (
        f"The matching is {counted(lacking, 'pair')} short of full, and more could have been "
        f"placed. {spelled('full', True)} places the whole smaller side, or shows why it cannot."
    )
    return [note] if _can_grow(graph, pairs, comm) else []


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
    """Tell whether an augmenting path leads from a row with room to a column with room."""
    rows = graph.rows
    waiting = np.empty(0, np.int64)
    if comm.is_root:
        room = [np.ones(size, np.int64) for size in graph.shape]
        if graph.capacities:
            room[not graph.capacities.are_of_rows] = graph.capacities.counts
        is_open = [np.bincount(pairs[:, k], minlength=len(room[k])) < room[k] for k in (0, 1)]
        waiting = np.flatnonzero(is_open[0])
        is_reached = np.zeros(graph.shape[1], bool)
        pairs = pairs[np.argsort(pairs[:, 1], kind="stable")]
        pairs_from = np.searchsorted(pairs[:, 1], np.arange(graph.shape[1] + 1))
    most = max(1, _ENTRIES_A_PASS // int(comm.max(np.diff(rows.offsets).max(initial=1))))
    for done in range(_MOST_PASSES):
        count = min(most, 64 << min(done, 20))  # the first few rows nearly always settle it
        if not len(asked := comm.broadcast(waiting[:count])):
            break
        own = asked[(rows.first <= asked) & (asked < rows.held.stop)] - rows.first
        entries = runs(rows.offsets, own)
        entries = entries[rows.values[entries] > -np.inf]
        wanted = entries % graph.width if rows.dense else rows.columns[entries]
        wanted = comm.concatenate_on_root(np.unique(wanted).astype(np.int64))
        if comm.broadcast(comm.is_root and is_open[1][wanted].any()):
            return True
        if comm.is_root:
            is_reached[fresh := np.unique(wanted[~is_reached[wanted]])] = True
            waiting = np.r_[waiting[count:], pairs[runs(pairs_from, fresh), 0]]
    return False
