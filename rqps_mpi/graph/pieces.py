"""What readers produce: a stream of small pieces, and a description once the stream has ended."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array
from .capacities import Capacities


class Entries(NamedTuple):
    """Edges in any order. Rows and columns count from 0."""

    rows: Array
    cols: Array
    values: Array

    def split(self, first_rows: Array) -> Iterator[tuple[int, "Piece"]]:
        """Return the parts that fall in each block of rows, with that block's number."""
        blocks = np.searchsorted(first_rows, self.rows, side="right") - 1
        order = np.argsort(blocks.astype(np.min_scalar_type(len(first_rows))), kind="stable")
        counts = np.bincount(blocks)
        ends = counts.cumsum()
        for block in np.flatnonzero(counts).tolist():
            chosen = order[ends[block] - counts[block] : ends[block]]
            yield block, Entries(*(part[chosen] for part in self))

    def entries(self) -> "Entries":
        return self


class Tile(NamedTuple):
    """A rectangle of a dense matrix."""

    first_row: int
    first_col: int
    values: Array

    def split(self, first_rows: Array) -> Iterator[tuple[int, "Piece"]]:
        cuts = np.clip(first_rows - self.first_row, 0, len(self.values))
        for block in np.flatnonzero(np.diff(cuts)).tolist():
            start, stop = cuts[block : block + 2].tolist()
            yield block, Tile(self.first_row + start, self.first_col, self.values[start:stop])

    def entries(self, present: Array | None = None) -> Entries:
        present = np.ones(self.values.shape, bool) if present is None else present
        rows, cols = (index.astype(np.int32) for index in np.nonzero(present))
        return Entries(rows + self.first_row, cols + self.first_col, self.values[present])


Piece = Entries | Tile
Pieces = Iterator[Piece]


@dataclass
class Corner:
    """The first cells of a table, and the roles of its lines and columns, which count from 1."""

    cells: dict[int, list[str]] = field(default_factory=dict)
    rows: dict[int, str] = field(default_factory=dict)
    columns: dict[int, str] = field(default_factory=dict)

    def mark(self, role: str, columns: Array, lines: Array | None = None) -> None:
        self.columns |= dict.fromkeys(columns[:100].tolist(), role)
        self.rows |= dict.fromkeys(() if lines is None else lines[:100].tolist(), "data")


@dataclass
class Description:
    shape: tuple[int, int] = (0, 0)
    source: str = ""
    row_labels: Sequence[object] | None = None
    col_labels: Sequence[object] | None = None
    duplicates: str | None = None  # sum, max or min; None refuses a repeated edge
    notes: list[str] = field(default_factory=list)  # what was left out or converted
    wanted: str = (
        "a matrix, or lines of a row, a column and a weight"  # for an unknown format's error
    )
    places: tuple[Array, Array] | None = (
        None  # a table's line for each row, and column for each column
    )
    corner: Corner = field(default_factory=Corner)
    left_out: list[str] = field(default_factory=list)  # the names of a table's unused columns
    has_people_as_choices: bool = False  # so this reading is never offered
    is_table: bool = False  # this and the rest are as in `Graph`
    lists_choices: bool = False
    choices: Array | None = None
    capacities: Capacities | None = None

    def leave_out(self, columns: Sequence[str]) -> None:
        """Record, with a note, that the columns of these names are not used."""
        self.left_out += columns
        if columns:
            names = ", ".join(repr(name[:40]) for name in columns[:9])
            self.notes.append(f"Columns left out: {names}.")

    def number_from_one(self, rows: int, cols: int) -> None:
        self.shape = rows, cols
        self.row_labels = range(1, rows + 1)
        self.col_labels = range(1, cols + 1)
