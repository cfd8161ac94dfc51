"""Why no full assignment exists: some who compete for too few places, as in Hall's theorem."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..graph.places import NO_PLACES
from ..graph.problem import Problem
from ..graph.reshaping import piece_of, turned
from ..spelling import advice, counted, first_few, spelled


def runs(starts: Array, keys: Array) -> Array:
    """Return the positions from `starts[key]` up to `starts[key + 1]`, for all the keys."""
    lengths = starts[keys + 1] - starts[keys]
    return np.repeat(starts[keys + 1] - lengths.cumsum(), lengths) + np.arange(lengths.sum())


def _crowd(graph: Graph, pairs: Array, first: int, comm: Communicator) -> tuple[Array, Array]:
    """Return the columns that row `first` could reach by displacing other rows.

    Also return the rows that have no columns but those.

    `pairs` is a largest matching, as (row, column) by column, in which that row is left wanting.
    """
    rows, cols, values = piece_of(graph).entries()
    rows = rows[np.isfinite(values)]
    cols = cols[np.isfinite(values)]
    edges_from = np.searchsorted(rows, np.arange(graph.shape[0] + 1))
    pairs_from = np.searchsorted(pairs[:, 1], np.arange(graph.shape[1] + 1))
    is_reached = np.zeros(graph.shape[1], bool)
    latest = np.array([first])
    while len(latest):
        wanted = cols[runs(edges_from, latest)]
        fresh = np.unique(comm.concatenate(np.unique(wanted[~is_reached[wanted]])))
        is_reached[fresh] = True
        latest = np.unique(pairs[runs(pairs_from, fresh), 0])
    confined = np.setdiff1d(graph.rows.held, rows[~is_reached[cols]])
    return comm.concatenate(confined.astype(np.int64)), np.flatnonzero(is_reached)


def listed(noun: str, chosen: Array, name_of: Callable[[int], str]) -> str:
    """Count some rows or columns, and name the first few."""
    if not len(chosen):
        return counted(0, noun)
    names = first_few((name_of(int(k)) for k in chosen), len(chosen))
    return f"{counted(len(chosen), noun)} ({names})"


def sides_of(graph: Graph) -> Sequence[str]:
    """Return what the user calls the inputs, and the outputs."""
    return ("column", "row") if graph.is_turned else ("row", "column")


def remedies(problem: Problem) -> str:
    graph = problem.graph
    maximize = problem.edges.sign > 0
    goal = spelled("full", True) if maximize else spelled("maximize", False)
    ways = ["more allowed edges"]
    if graph.shape[0] <= graph.shape[1]:
        ways.append(
            advice("more places, with {}", "row_capacity" if graph.is_turned else "capacity")
        )
    if graph.lists_choices:
        ways.append(advice("a cost for what a line does not list, with {}", "unlisted"))
    else:
        ways.append(f"leaving out {goal}, for the heaviest partial matching")
    partial = advice(". To assign as many as possible, give {}", "partial", True)
    return f". These would help: {'; '.join(filter(None, ways))}{partial}"


def shortage(problem: Problem, partner: Array, is_matched: Array) -> str:
    """Say who competes for too few places. Collective.

    `partner` is by local input, in a largest matching that is not full.
    """
    graph = problem.graph
    comm = problem.comm
    first, column = problem.edges.places
    outputs = partner[is_matched]
    held = graph.rows.first + np.flatnonzero(is_matched), column[outputs] if len(first) else outputs
    pairs = comm.concatenate(np.column_stack(held))
    stored = replace(
        graph, shape=(graph.shape[0], graph.width), places=NO_PLACES, names=(None, None)
    )
    room = np.diff(first) if len(first) else np.ones(graph.width, int)
    needs = np.ones(graph.shape[0], int)
    is_wide = graph.shape[0] <= graph.shape[1]
    if not is_wide:
        stored = turned(stored, comm)
        pairs = pairs[:, ::-1]
        needs = room
    wanting = int(np.argmax(np.bincount(pairs[:, 0], minlength=len(needs)) < needs))
    found = _crowd(stored, pairs[np.argsort(pairs[:, 1])], wanting, comm)
    rows, cols = found if is_wide else found[::-1]
    row, col = sides_of(graph)
    inputs = listed(row, rows, graph.name_of_row)
    columns = listed(col, first[cols] if len(first) else cols, graph.name_of_output)
    places = counted(int(room[cols].sum()), "place")
    wide = f"{inputs} can use only the {places} of {columns}"
    tall = f"the {places} of {columns} can be filled only by {inputs}"
    return comm.broadcast(wide if is_wide else tall)
