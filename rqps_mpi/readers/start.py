"""The matching with which a run begins: lines of a row and a column."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..errors import InputError
from ..graph.block import Graph
from ..graph.pieces import Description
from ..options.kinds import is_path
from ..spelling import as_text, from_text_cell, spelled
from . import Hints, naming_the_file, opened
from .listing import Listing, listing_in

_WANTED = "lines of a row and a column"
_NOUNS = ("row", "column")
_HEADINGS = ({"row", "rows", "row_ind", "input"}, {"col", "column", "cols", "col_ind", "output"})
_UNKNOWN, _AMBIGUOUS = -1, -2

Fault = Callable[[int, int, str], InputError]  # of a pair, at one of its sides, with a cause


def read_start(given: Any, graph: Graph, notes: list[str]) -> Array:
    """Return each input's output in a full matching. Not collective.

    A file names rows and columns as the graph's own does. A result or a pair of arrays has their
    positions. The ports that are left out are paired in order.
    """
    if is_path(given):
        path = Path(given, "matching.csv") if os.path.isdir(given) else Path(given)
        hints = Hints(header=False)
        about = Description(wanted=_WANTED)
        with naming_the_file(path), opened(path, hints, Communicator()) as source:
            rows, cols = _pairs_in(listing_in(source, hints, about, is_loose=True), graph)
        notes += (f"{as_text(str(path))}: {note}" for note in about.notes)
    else:
        rows, cols = _pairs_of(given, graph)
    ports = max(graph.shape)
    outputs = np.full(ports, _UNKNOWN)
    outputs[rows] = cols
    outputs[outputs == _UNKNOWN] = np.setdiff1d(np.arange(ports), cols, assume_unique=True)
    return outputs


def _pairs_of(given: Any, graph: Graph) -> Sequence[Array]:
    name = spelled("start")
    sides = (given.row_ind, given.col_ind) if hasattr(given, "row_ind") else given
    try:
        pairs = np.array(sides, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or len(pairs) != 2:
        raise InputError(f"{name} is a result, a path, or a pair (row_ind, col_ind) of one length")

    def fault(k: int, side: int, cause: str) -> InputError:
        return InputError(f"{name}, pair {k}: {_NOUNS[side]} {pairs[side, k]:.15g} {cause}")

    return _checked([_among(range(graph.shape[side]), pairs[side]) for side in (0, 1)], fault)


def _pairs_in(listing: Listing, graph: Graph) -> Sequence[Array]:
    if listing.shape[1] < 2 or not listing.shape[0]:
        raise InputError(f"it must have {_WANTED}")
    columns, first = _layout(listing, graph)

    def fault(k: int, side: int, cause: str) -> InputError:
        quoted = listing.quoted(first + k, columns[side])
        return listing.fault(first + k, columns[side], f"{_NOUNS[side]} {quoted} {cause}")

    positions = [_positions(listing, columns[side], graph, side)[first:] for side in (0, 1)]
    return _checked(positions, fault)


def _layout(listing: Listing, graph: Graph) -> tuple[Sequence[int], int]:
    """Return the columns that hold the rows and the columns, and the first line of pairs."""
    top = [str(listing.text(k)[0]).strip().lower() for k in range(listing.shape[1])]
    named = [[k for k, name in enumerate(top) if name in headings] for headings in _HEADINGS]
    if all(len(each) == 1 for each in named):
        return [each[0] for each in named], 1
    if listing.shape[1] > 3:
        raise InputError(
            "it has more than a row, a column and a weight; head two columns row and col"
        )
    is_header = all(
        _positions(listing, side, graph, side)[0] == _UNKNOWN
        and np.isnan(listing.plain_numbers(side)[0])
        for side in (0, 1)
    )
    return (0, 1), int(is_header)


def _positions(listing: Listing, column: int, graph: Graph, side: int) -> Array:
    """Return the position in the graph of each name in a column."""
    labels = (graph.row_labels, graph.col_labels)[side] or range(graph.shape[side])
    if isinstance(labels, range):
        return _among(labels, listing.plain_numbers(column))
    known: dict[str, int] = {}
    for position, label in enumerate(str(each).strip() for each in labels):
        known[label] = _AMBIGUOUS if label in known else position
    names = (name.strip() for name in listing.text(column).to_pylist())
    return np.array([known.get(from_text_cell(name), known.get(name, _UNKNOWN)) for name in names])


def _among(numbers: range, given: Array) -> Array:
    positions = (given - numbers.start) / numbers.step
    is_known = (positions >= 0) & (positions < len(numbers)) & (positions == np.floor(positions))
    return np.where(is_known, positions, _UNKNOWN).astype(np.int64)


def _checked(sides: Sequence[Array], fault: Fault) -> Sequence[Array]:
    """Return the pairs' two sides, or raise the first fault that makes them no matching."""
    faults = []
    for side, positions in enumerate(sides):
        is_repeat = np.ones(len(positions), bool)
        is_repeat[np.unique(positions, return_index=True)[1]] = False
        causes = {
            "is not in the graph": positions == _UNKNOWN,
            "names several in the graph": positions == _AMBIGUOUS,
            "is in an earlier pair too, so this is not a matching": is_repeat,
        }
        faults += [(int(np.argmax(x)), side, cause) for cause, x in causes.items() if x.any()]
    if faults:
        raise fault(*min(faults))
    return sides
