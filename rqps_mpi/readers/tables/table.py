"""From a grid of cells to a graph, by giving each row and column a role. See docs/inputs.md."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...graph.pieces import Description, Entries, Pieces, Tile
from ..hints import Hints
from ..lines import shown
from .edges import ports_of
from .extent import find_table
from .grid import Grid
from .header import with_names
from .labels import label_columns, row_labels
from .numerals import PLAIN
from .origin import Origin
from .roles import edge_columns
from .strings import Strings
from .totals import ends_in_total, without_totals
from .weights import weights_of

CELLS_A_PIECE = 1 << 20
_CORNER = 10


def read_table(whole: Grid, hints: Hints, origin: Origin, about: Description) -> Pieces:
    top = whole.rows(np.flatnonzero(whole.kinds[:1000].any(axis=1))[:_CORNER])
    for k, line in enumerate(top.lines.tolist()):
        about.corner.cells[line] = top.at(k, np.s_[:_CORNER]).to_pylist()
    table = find_table(whole, hints, origin, about.notes)
    grid = with_names(table, hints, origin)
    reading = _Reading(hints, about, origin.semicolons, set(hints.ignore))
    if hints.ignore and not hints.edges:
        names = pa.array(map(grid.name, range(len(grid.columns))))
        grid = grid.cols(reading.unignored("column", names))
    fields = edge_columns(grid, hints, origin)
    if origin.has_index and hints.labels is None and grid.columns[0] == 1:
        reading.hints = replace(hints, labels=True)
    yield from reading.edges(grid, fields) if fields else reading.matrix(grid)
    about.source = f"{'edge list' if fields else 'matrix'}, {about.source}"
    if grid.names is not None:
        about.source += ", a header"
        about.corner.rows[table.lines[-len(grid) - 1]] = "header"
    for name in reading.unmet:
        raise InputError(f"no row or column is called {shown(name)}, so it cannot be left out")


@dataclass
class _Reading:
    hints: Hints
    about: Description
    semicolons: bool
    unmet: set[str]  # names to ignore that have not been found

    def unignored(self, noun: str, labels: pa.Array) -> np.ndarray:
        found = np.asarray(pc.is_in(labels, pa.array(self.hints.ignore, labels.type)))
        names = pc.unique(labels.filter(found)).to_pylist()
        self.unmet -= set(names)
        self.about.notes += [f"The {noun} {shown(name)} is left out, as asked." for name in names]
        if found.all():
            raise InputError(f"every {noun} is left out")
        return ~found

    def note(self, condition: object, text: str) -> None:
        if condition:
            self.about.notes.append(text)

    def labelled(self, grid: Grid) -> tuple[Grid, Strings | None]:
        """A matrix's weights, and the labels of its rows."""
        if not (is_label := label_columns(grid, self.hints)).any():
            return grid, None
        self.about.corner.mark("labels", grid.columns[is_label])
        self.about.source += ", row labels"
        labels, leading = row_labels(grid.cols(is_label)), np.argmin(is_label)
        names = ", ".join(shown(grid.name(k)) for k in np.flatnonzero(is_label))
        self.note(is_label.sum() > 1, f"The columns {names} name the rows, and are not weights.")
        self.note(len(pc.unique(labels)) < len(labels), "Some rows have the same label.")
        wanted = self.unignored("row", labels)
        grid = grid.cols(np.s_[leading:]).cols(~is_label[leading:])  # a slice copies nothing
        return grid.rows(wanted), labels.filter(wanted)

    def matrix(self, grid: Grid) -> Pieces:
        about, hints, (grid, labels) = self.about, self.hints, self.labelled(grid)
        values = weights_of(grid, hints, self.semicolons, about.notes)
        rows, cols = without_totals(grid, values, labels, hints, about.notes)
        if not (rows.any() and cols.any()):
            raise InputError("it holds nothing but totals")
        if not (rows.all() and cols.all()):
            grid, values = grid.rows(rows).cols(cols), values[rows][:, cols]
        idle = grid.lines[grid.kinds.max(axis=1) < PLAIN][:9].tolist()
        self.note(idle, f"Lines with no weights are rows with no edges: {str(idle)[1:-1]}.")
        about.corner.mark("weights", grid.columns, grid.lines)
        about.shape, about.places = values.shape, (grid.lines, grid.columns)
        about.row_labels = None if labels is None else labels.filter(rows)
        about.col_labels = None if grid.names is None else grid.names.tolist()
        for first in range(0, len(values), step := max(1, CELLS_A_PIECE // values.shape[1])):
            tile = Tile(first, 0, values[first : first + step])
            yield tile if (present := ~np.isnan(tile.values)).all() else tile.entries(present)

    def edges(self, grid: Grid, fields: list[int]) -> Pieces:
        about, size = self.about, grid.values[0]
        is_counted = grid.names is None and size[2:].tolist() == [len(grid) - 1] and len(grid) > 3
        if is_counted and not self.hints.range and (grid.values[1:, :2] <= size[:2]).all():
            about.notes.append(f"Line {grid.lines[0]} is left out as the table's size.")
            grid = grid.rows(np.s_[1:])
        if self.hints.totals is not False and fields[2:] and ends_in_total(grid, fields):
            about.notes.append(f"Line {grid.lines[-1]} is left out as a total.")
            grid = grid.rows(np.s_[:-1])
        for k in fields[:2] if self.hints.ignore else ():
            grid = grid.rows(self.unignored("name", grid.column(k)))
        others = [shown(grid.name(k)) for k in range(len(grid.columns)) if k not in fields]
        self.note(others, f"Columns left out: {', '.join(others[:9])}.")
        self.note(len(fields) == 2, "No column holds weights, so each edge weighs 1.")
        for k, role in zip(fields, ("row", "column", "weight"), strict=False):
            about.corner.mark(role, grid.columns[k : k + 1], grid.lines)
        values = np.broadcast_to(1.0, len(grid))
        for k in fields[2:]:
            column = grid.cols(np.s_[k : k + 1])
            values = weights_of(column, self.hints, self.semicolons, about.notes)[:, 0]
        (row_labels, rows), (col_labels, cols) = ports_of(grid, fields[:2], self.hints, about.notes)
        about.row_labels, about.col_labels = row_labels, col_labels
        about.shape = len(row_labels), len(col_labels)
        for first in range(0, len(values), CELLS_A_PIECE):
            piece = Entries(*(part[first:][:CELLS_A_PIECE] for part in (rows, cols, values)))
            absent = np.isnan(piece.values)
            yield Entries(*(part[~absent] for part in piece)) if absent.any() else piece
