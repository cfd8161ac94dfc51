"""Capacities in any of the ways that a user may give them."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import require_one_capacity
from ..cluster.communicator import Communicator
from ..graph.block import Graph
from ..graph.capacities import Capacities, counts_from
from ..graph.pieces import Description
from ..loading import load
from . import Hints, find_cells, naming_the_file, opened
from .detect import detect_format


def _is_number(text: str) -> bool:
    with contextlib.suppress(ValueError):
        float(text)
        return True
    return False


def names_in_table(capacity: Any, row_capacity: Any, comm: Communicator) -> dict[str, str]:
    """Return the hints for a capacity that can only name a part of the table itself. Collective."""
    require_one_capacity(capacity, row_capacity)
    given = {"capacity": capacity, "row_capacity": row_capacity}
    texts = {key: text for key, text in given.items() if isinstance(text, str)}
    is_name = [not (_is_number(text) or os.path.exists(text)) for text in texts.values()]
    return texts if comm.broadcast(any(is_name)) else {}


def with_capacities(graph: Graph, capacity: Any, row_capacity: Any, comm: Communicator) -> Graph:
    """Return the graph with capacities: each is None, a number, a sequence, a mapping or a path.

    Collective.
    """
    are_of_rows = row_capacity is not None
    own = graph.capacities
    counts = np.empty(0)
    notes: list[str] = []
    if own and own.are_of_rows != are_of_rows:
        require_one_capacity(own, row_capacity if are_of_rows else capacity)
    require_one_capacity(capacity, row_capacity)
    if (given := row_capacity if are_of_rows else capacity) is None:
        return graph
    with comm.together():
        if comm.is_root:
            labels = graph.row_labels if are_of_rows else graph.col_labels
            labels = labels or range(graph.shape[not are_of_rows])
            counts = _counts(given, labels, "row" if are_of_rows else "column", notes)
    counts, notes = comm.broadcast((counts, notes))
    return replace(graph, capacities=Capacities(counts, are_of_rows), notes=(*graph.notes, *notes))


def _counts(given: Any, labels: Any, noun: str, notes: list[str]) -> Any:
    if not isinstance(given, str | os.PathLike) or (isinstance(given, str) and _is_number(given)):
        return counts_from(given, labels, noun)
    hints = Hints(format="choices")
    about = Description(wanted="lines of a name and a number")
    with naming_the_file(Path(given)), opened(Path(given), hints, Communicator()) as source:
        grid = find_cells(detect_format(source, hints, about.wanted), source, hints, about)[0]
        read = load(".tables.capacity_file", __package__).capacities_in
        return counts_from(read(grid, about.source.endswith("spaces"), notes), labels, noun)
