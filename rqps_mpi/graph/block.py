"""A bipartite graph, of which each rank stores a block of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array, inline
from ..errors import InputError
from ..network.partition import Partition
from ..spelling import spelled
from .capacities import Capacities
from .families import STORED, Recipe
from .places import NO_PLACES, Places


class Rows(NamedTuple):
    """Consecutive rows in compressed form. Dense rows store no column numbers."""

    first: int
    dense: bool
    offsets: Array  # int64, from 0
    columns: Array  # int32, rising within a row
    values: Array  # float64

    @property
    def held(self) -> range:
        return range(self.first, self.first + len(self.offsets) - 1)


@inline
def span_of(rows: Rows, position: int) -> tuple[int, int]:
    """Return where a row's entries start and stop. A padding row has none."""
    if position >= len(rows.offsets) - 1:
        return 0, 0
    return rows.offsets[position], rows.offsets[position + 1]


@inline
def column_at(rows: Rows, start: int, k: int) -> int:
    """Return the column of entry k of the row that begins at `start`."""
    return k if rows.dense else rows.columns[np.uintp(start + k)]


def frozen(array: Array, dtype: type) -> Array:
    # Read-only views keep the caller's data safe, and give every graph one compiled type.
    view = np.require(array, dtype, ["C", "ALIGNED", "ENSUREARRAY"]).reshape(-1).view()
    view.flags.writeable = False
    return view


def sparse_rows(first: int, offsets: Array, columns: Array, values: Array) -> Rows:
    arrays = frozen(offsets, np.int64), frozen(columns, np.int32), frozen(values, np.float64)
    return Rows(first, False, *arrays)


def dense_rows(first: int, block: Array) -> Rows:
    offsets = np.arange(len(block) + 1) * block.shape[1]
    return sparse_rows(first, offsets, np.empty(0), block)._replace(dense=True)


def own_rows(shape: tuple[int, int], comm: Communicator, ports: int = 0) -> range:
    """Return the real rows among the inputs that this rank plays."""
    block = Partition.of(ports or max(shape), comm.size).block(comm.rank)
    return range(min(block.start, shape[0]), min(block.stop, shape[0]))


def _ends_of(name: str) -> str:
    return repr(name if len(name) < 25 else f"{name[:10]}...{name[-11:]}")


def _listed(names: Any) -> Any:
    return names.to_pylist() if hasattr(names, "to_pylist") else names


@dataclass(frozen=True)
class Graph:
    """A graph, as `read_graph` and `random_graph` give it.

    Only `shape`, `row_labels`, `col_labels` and `notes` are public. Labels are the source's own
    names or numbers. Under MPI only rank 0 is sure to have them.
    """

    shape: tuple[int, int]
    rows: Rows
    names: tuple[Any, Any] = None, None  # a table's stay in Arrow until they are asked for
    source: str = "array"  # how it was read or made, for the summary
    notes: tuple[str, ...] = ()  # what the reader left out or converted
    is_table: bool = False
    lists_choices: bool = False
    choices: Array | None = None  # on rank 0: [row, column, position from 1] for each listed one
    capacities: Capacities | None = None  # that the table itself gives
    # Once capacities are applied, `shape` and `names` are by output, and `rows` still by column.
    places: Places = NO_PLACES
    is_turned: bool = False  # the inputs are the user's columns
    recipe: Recipe = STORED  # an implicit graph's rows are dense and have offsets, but no values

    @property
    def is_implicit(self) -> bool:
        return self.recipe != STORED

    def require_stored(self, purpose: str) -> None:
        """Refuse an implicit graph for a purpose that reads whole rows."""
        if self.is_implicit:
            raise InputError(
                f"{purpose} needs whole rows of weights, which an implicit graph never holds; "
                f"leave out {spelled('implicit', True)}"
            )

    @property
    def has_places(self) -> bool:
        return bool(len(self.places.first))

    @property
    def width(self) -> int:
        """The columns that `rows` can hold."""
        return len(self.places.first) - 1 if self.has_places else self.shape[1]

    @cached_property
    def row_labels(self) -> Sequence[object] | None:
        return _listed(self.names[0])

    @cached_property
    def col_labels(self) -> Sequence[object] | None:
        return _listed(self.names[1])

    def matrix(self) -> Array:
        """Return the dense rows as a two-dimensional view."""
        return self.rows.values.reshape(len(self.rows.held), self.width)

    def sliced(self, wanted: range) -> "Graph":
        """Return the same graph, holding only some of the rows that it holds now."""
        rows = self.rows
        offsets = rows.offsets[wanted.start - rows.first : wanted.stop - rows.first + 1]
        entries = slice(offsets[0], offsets[-1])
        part = sparse_rows(
            wanted.start, offsets - offsets[0], rows.columns[entries], rows.values[entries]
        )
        return replace(self, rows=part._replace(dense=rows.dense))

    def with_values(self, values: Array) -> "Graph":
        return replace(self, rows=self.rows._replace(values=frozen(values, np.float64)))

    def in_brief(self, noun: str = "weight") -> str:
        """Say enough for the user to see whether the file was read rightly. Not collective."""
        said = "{:,} x {:,}".format(*self.shape) + f", {len(self.rows.values):,} edges"
        said += self.one_edge(noun)
        for side, names in zip(("rows", "columns"), self.names, strict=True):
            if names is not None and not isinstance(names, range):
                firsts = [_ends_of(str(name)) for name in names[:3]]
                if len(names) > 3:
                    firsts.append("...")
                said += f"; {side} {', '.join(firsts)}"
        return said

    def one_edge(self, noun: str) -> str:
        """Return a clause that gives an edge in the file's own words, if there is any edge."""
        rows = self.rows
        if self.choices is not None:
            row, col, value = self.choices[0]
            noun = "cost"
        elif len(rows.values):
            entry = np.argmax(rows.values[:1000] != 0)  # a 0 would show little
            row = np.searchsorted(rows.offsets, entry, "right") - 1
            col = entry - rows.offsets[row] if rows.dense else rows.columns[entry]
            value = rows.values[entry]
        else:
            return ""
        sides = zip(("row", "column"), self.names, (int(row), int(col)), strict=True)
        ends = [f"{side} {k + 1}" if names is None else str(names[k]) for side, names, k in sides]
        return f", such as {ends[0][:40]} -> {ends[1][:40]}, {noun} {value:.12g}"

    def name_of_row(self, row: int) -> str:
        return str(row) if self.row_labels is None else repr(self.row_labels[row])

    def name_of_output(self, output: int) -> str:
        return str(output) if self.col_labels is None else repr(self.col_labels[output])

    def name_of_edge(self, row: int, col: int) -> str:
        return f"row {self.name_of_row(row)}, column {self.name_of_output(col)}"
