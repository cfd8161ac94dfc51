"""What every reading of a table does alike: notes, names to leave out, and its own capacities."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
from ...errors import InputError
from ...graph.capacities import WHOLE, Capacities, are_counts, as_counts
from ...graph.pieces import Description
from ...spelling import advice
from ..hints import Hints
from ..lines import shown
from .grid import Grid
from .strings import Strings, numbered

_MOST_NAMED = 20


def is_last_of_its_kind(keys: Array) -> Array:
    is_last = np.zeros(len(keys), bool)
    is_last[len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]] = True
    return is_last


def counts_in(cells: Grid) -> Array:
    """Return the capacities in one row or column."""
    for row, col in np.argwhere(~are_counts(cells.values))[:1]:
        raise cells.fault(row, col, f"{WHOLE}, not {shown(cells.cell(row, col))}")
    return as_counts(cells.values.ravel())


def _position_of(name: str, labels: list[str], noun: str) -> int:
    found = [k for k, label in enumerate(labels) if label.casefold() == name.casefold()]
    if len(found) != 1:
        raise InputError(
            f"the capacity {shown(name)} is no number, no file, and not the name of one {noun}"
        )
    return found[0]


@dataclass
class Reading:
    hints: Hints
    about: Description
    semicolons: bool
    met: set[str] = field(default_factory=set)  # the names to ignore that have been found
    row_capacities: Grid | None = None  # their column

    def unignored(self, noun: str, labels: pa.Array) -> np.ndarray:
        found = np.asarray(pc.is_in(labels, pa.array(self.hints.ignore, labels.type)))
        names = pc.unique(labels.filter(found)).to_pylist()
        self.met |= set(names)
        if noun == "column":
            self.about.left_out += names
        self.about.notes += [f"The {noun} {shown(name)} is left out, as asked." for name in names]
        if found.all():
            raise InputError(f"every {noun} is left out")
        return ~found

    def latest_lines(self, labels: Strings, lines: Array) -> Array:
        """Return a mask of the lines to keep where names repeat, and note which names do."""
        names, _, numbers = numbered(labels)
        keep = np.ones(len(labels), bool)
        repeated = np.flatnonzero(np.bincount(numbers) > 1)
        if not len(repeated):
            return keep
        who = [
            f"{shown(str(names[k]))} (lines {', '.join(map(str, lines[numbers == k][:5]))})"
            for k in repeated[:_MOST_NAMED]
        ]
        if len(repeated) > _MOST_NAMED:
            who.append(f"and {len(repeated) - _MOST_NAMED:,} more")
        if self.hints.duplicates == "last":
            keep = is_last_of_its_kind(numbers)
            self.about.notes.append(f"Only the last line is kept of {', '.join(who)}.")
        else:
            remedy = advice(" To keep only the last line of each, give {}.", "duplicates", "last")
            self.about.notes.append(
                f"Some rows have the same label, and each counts by itself: {', '.join(who)}."
                f"{remedy}"
            )
        return keep

    def note(self, condition: object, text: str) -> None:
        if condition:
            self.about.notes.append(text)

    def without_capacity_column(self, grid: Grid) -> Grid:
        if not (name := self.hints.row_capacity):
            return grid
        k = _position_of(name, [] if grid.names is None else grid.names.tolist(), "column")
        self.row_capacities = grid.cols(np.s_[k : k + 1])
        self.about.corner.mark("capacity", self.row_capacities.columns)
        if len(grid.columns) == 1:
            raise InputError("it holds nothing but capacities")
        return grid.cols(np.arange(len(grid.columns)) != k)

    def take_row_capacities(self, lines: Array, rows: Array | None = None) -> None:
        """Record each row's capacity.

        `rows` is for an edge list, in which all of a row's lines must give the same.
        """
        if not (column := self.row_capacities):
            return
        counts = counts_in(column := column.rows(np.isin(column.lines, lines)))
        if rows is not None:
            by_line = counts
            counts = np.zeros(self.about.shape[0], np.int64)
            counts[rows] = by_line
            for k in np.flatnonzero(counts[rows] != by_line)[:1]:
                raise column.fault(k, 0, "another line gives this row another capacity")
        self.about.capacities = Capacities(counts, True)

    def capacity_row(self, labels: Strings | None) -> Array | None:
        """Return a mask of the row that gives the columns' capacities."""
        if not (name := self.hints.capacity):
            return None
        listed = [] if labels is None else labels.to_pylist()
        return np.asarray(np.arange(len(listed)) == _position_of(name, listed, "row"))
