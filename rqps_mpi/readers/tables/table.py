"""From a grid of cells to a graph, by giving each row and column a role. See docs/inputs.md."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...graph.capacities import Capacities
from ...graph.pieces import Description, Entries, Pieces, Tile
from ..hints import Hints
from ..lines import shown
from . import signs
from .choices import choices_table, read_choices
from .column import columns_of_peoples_names
from .edges import ports_of
from .extent import find_table
from .grid import Grid
from .header import with_names
from .labels import label_columns, row_labels
from .numerals import PLAIN
from .origin import Origin
from .reading import Reading, counts_in, is_last_of_its_kind
from .roles import edge_columns
from .strings import Strings
from .totals import ends_in_total, without_total_ports, without_totals
from .weights import number_the_words, weights_of

CELLS_A_PIECE = 1 << 20
_CORNER = 10


def read_table(whole: Grid, hints: Hints, origin: Origin, about: Description) -> Pieces:
    top = whole.rows(np.flatnonzero(whole.kinds[:1000].any(axis=1))[:_CORNER])
    for k, line in enumerate(top.lines.tolist()):
        about.corner.cells[line] = top.at(k, np.s_[:_CORNER]).to_pylist()
    reading = _Weights(hints, about, origin.semicolons)
    if hints.format == "choices":
        grid, header_line = choices_table(whole, hints, about.notes)
    else:
        signs.refuse_choices_and_words(whole, hints)
        number_the_words(whole, hints, about.notes)
        table = find_table(whole, hints, origin, about.notes)
        grid = with_names(table, hints, origin)
        header_line = 0 if grid.names is None else table.lines[-len(grid) - 1]
    grid = reading.without_capacity_column(grid)
    about.is_table = True
    if hints.ignore and not hints.edges:
        names = pa.array(map(grid.name, range(len(grid.columns))))
        grid = grid.cols(reading.unignored("column", names))
    kind, pieces = reading.of(grid, origin)
    yield from pieces
    about.source = f"{kind}, {about.source}"
    if header_line:
        about.source += ", a header"
        about.corner.rows[header_line] = "header"
    for name in set(hints.ignore) - reading.met:
        raise InputError(f"no row or column is called {shown(name)}, so it cannot be left out")
    if not about.capacities:
        reading.capacity_row(None)


class _Weights(Reading):
    def of(self, grid: Grid, origin: Origin) -> tuple[str, Pieces]:
        hints = self.hints
        if hints.format == "choices":
            return "choices", read_choices(grid, self)
        if fields := edge_columns(grid, hints, origin, self.about.notes):
            return "edge list", self.edges(grid, fields)
        if origin.has_index and hints.labels is None and grid.columns[0] == 1:
            self.hints = replace(hints, labels=True)
        return "matrix", self.matrix(grid)

    def labelled(self, grid: Grid) -> tuple[Grid, Strings | None]:
        """Return a matrix's weights, and the labels of its rows."""
        if not (is_label := label_columns(grid, self.hints)).any():
            return grid, None
        self.about.corner.mark("labels", grid.columns[is_label])
        self.about.source += ", row labels"
        labels = row_labels(grid.cols(is_label))
        leading = np.argmin(is_label)
        names = ", ".join(shown(grid.name(k)) for k in np.flatnonzero(is_label))
        self.note(is_label.sum() > 1, f"The columns {names} name the rows, and are not weights.")
        wanted = self.unignored("row", labels)
        wanted[wanted] = self.latest_lines(labels.filter(wanted), grid.lines[wanted])
        grid = grid.cols(np.s_[leading:]).cols(~is_label[leading:])  # a slice copies nothing
        return grid.rows(wanted), labels.filter(wanted)

    def matrix(self, grid: Grid) -> Pieces:
        about, hints = self.about, self.hints
        signs.refuse_capacity_column(grid, hints)
        grid, labels = self.labelled(grid)
        signs.refuse_numbered_axes(grid, hints)
        if (is_capacity := self.capacity_row(labels)) is not None and labels is not None:
            if is_capacity.all():
                raise InputError("it holds nothing but capacities")
            capacities, grid = grid.rows(is_capacity), grid.rows(~is_capacity)
            labels = labels.filter(~is_capacity)
        values = weights_of(grid, hints, self.semicolons, about.notes)
        rows, cols = without_totals(grid, values, labels, hints, about.notes)
        if not (rows.any() and cols.any()):
            raise InputError("it holds nothing but totals")
        if not (rows.all() and cols.all()):
            grid = grid.rows(rows).cols(cols)
            values = values[rows][:, cols]
        if is_capacity is not None:
            about.capacities = Capacities(counts_in(capacities.cols(cols)), False)
        self.take_row_capacities(grid.lines)
        idle = grid.lines[(grid.kinds.max(axis=1) < PLAIN) & np.isnan(values[:, 0])][:9].tolist()
        self.note(idle, f"Lines with no weights are rows with no edges: {str(idle)[1:-1]}.")
        about.corner.mark("weights", grid.columns, grid.lines)
        about.shape = values.shape
        about.places = (grid.lines, grid.columns)
        about.row_labels = None if labels is None else labels.filter(rows)
        about.col_labels = None if grid.names is None else grid.names.tolist()
        for first in range(0, len(values), step := max(1, CELLS_A_PIECE // values.shape[1])):
            tile = Tile(first, 0, values[first : first + step])
            yield tile if (present := ~np.isnan(tile.values)).all() else tile.entries(present)

    def edges(self, grid: Grid, fields: list[int]) -> Pieces:
        about = self.about
        size = grid.values[0]
        is_counted = grid.names is None and size[2:].tolist() == [len(grid) - 1] and len(grid) > 3
        if is_counted and not self.hints.range and (grid.values[1:, :2] <= size[:2]).all():
            about.notes.append(f"Line {grid.lines[0]} is left out as the table's size.")
            grid = grid.rows(np.s_[1:])
        elif grid.names is None and self.hints.header is None and not self.hints.range:
            signs.refuse_count_line(grid)
        if self.hints.totals is not False and fields[2:] and ends_in_total(grid, fields):
            about.notes.append(f"Line {grid.lines[-1]} is left out as a total.")
            grid = grid.rows(np.s_[:-1])
        if self.hints.ignore:
            for k in fields[:2]:
                grid = grid.rows(self.unignored("name", grid.column(k)))
        if self.hints.totals is not False:
            grid = without_total_ports(grid, fields, self.hints, about.notes)
        about.leave_out([grid.name(k) for k in range(len(grid.columns)) if k not in fields])
        about.has_people_as_choices = set(fields[:2]) <= columns_of_peoples_names(grid)
        self.note(len(fields) == 2, "No column holds weights, so each edge weighs 1.")
        for k, role in zip(fields, ("row", "column", "weight"), strict=False):
            about.corner.mark(role, grid.columns[k : k + 1], grid.lines)
        values = np.broadcast_to(1.0, len(grid))
        for k in fields[2:]:
            column = grid.cols(np.s_[k : k + 1])
            values = weights_of(column, self.hints, self.semicolons, about.notes)[:, 0]
        (row_labels, rows), (col_labels, cols) = ports_of(grid, fields[:2], self.hints, about.notes)
        about.row_labels = row_labels
        about.col_labels = col_labels
        about.shape = len(row_labels), len(col_labels)
        self.take_row_capacities(grid.lines, rows)
        if self.hints.duplicates == "last":
            is_last = is_last_of_its_kind(rows.astype(np.int64) * len(col_labels) + cols)
            values = np.where(is_last, values, np.nan)
        for first in range(0, len(values), CELLS_A_PIECE):
            piece = Entries(*(part[first:][:CELLS_A_PIECE] for part in (rows, cols, values)))
            absent = np.isnan(piece.values)
            yield Entries(*(part[~absent] for part in piece)) if absent.any() else piece
