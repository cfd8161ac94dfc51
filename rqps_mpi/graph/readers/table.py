"""A table's rows as a matrix or as a list of edges, whether they came from text or a workbook."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...jit import Array
from ..pieces import Description, Entries, Pieces, Tile
from .hints import Hints
from .layout import Layout, Row, Table, find_layout, is_comment
from .lines import fault, shown
from .numerals import Numerals, is_number, is_whole

_CELLS_A_PIECE = 1 << 18
_TOTALS = ("total", "totals", "sum", "grand total")


def read_table(table: Table, hints: Hints, about: Description) -> Pieces:
    layout = find_layout(table, hints)
    first = layout.header or layout.sample[0].cells
    weights = layout.edge_columns[2:] if layout.edge_columns else range(layout.labelled, len(first))
    cells = [(line, row[k]) for line, row in layout.sample for k in weights if k < len(row)]
    numerals = (
        Numerals(hints.decimal) if hints.decimal else Numerals.judge(cells, table.delimiter == ";")
    )
    facts = ["edge list" if layout.edge_columns else "matrix", about.source]
    facts += ["decimal commas"] * (numerals.decimal == ",") + ["a header"] * bool(layout.header)
    about.source = ", ".join(facts + ["row labels"] * layout.labelled)

    batches = _batches(_body(table, layout, len(first)), max(1, _CELLS_A_PIECE // len(first)))
    if layout.edge_columns:
        yield from _edges(batches, layout, numerals, about)
    else:
        yield from _matrix(batches, layout, numerals, about)
        for labels in (about.row_labels, about.col_labels):
            if labels and str(labels[-1]).lower() in _TOTALS and hints.labels is None:
                raise InputError(
                    f"the last row or column, {labels[-1]!r}, looks like a sum of the others; "
                    "remove it, or give --labels or --no-labels to keep it"
                )


def _batches(rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    while batch := list(itertools.islice(rows, size)):
        yield batch


def _body(table: Table, layout: Layout, width: int) -> Iterator[Row]:
    """The rows of data, each exactly `width` cells wide."""
    first = layout.header or layout.sample[0].cells
    start, indent = layout.sample[0].line, layout.indent
    least = width - (not first[-1])  # a delimiter at the end of a line is optional
    keep_empty_until = 0 if layout.labelled or layout.edge_columns else None
    for row in table.rows():
        line, cells = row
        if line < start:
            continue
        if len(cells) == width and not indent and cells[0][:1] not in "#% \t":
            yield row
        elif is_comment(cells, layout.hash_is_comment):
            if len(cells) == width > 1 and _names_rows(layout) and is_number(cells[-1].strip()):
                cause = (
                    "may be a label or a comment; rename the label, or put a space after the mark"
                )
                raise fault(line, f"{shown(cells[0])} {cause}")
        elif not "".join(cells).strip():
            if len(cells) == width > 1 and keep_empty_until is None:
                keep_empty_until = _end_of_square(table, start, width)
            if len(cells) == width and line < (keep_empty_until or 0):
                yield row
        elif (
            len(cells) - indent < least or "".join(cells[:indent] + cells[indent + width :]).strip()
        ):
            raise fault(line, f"the row is ragged: it has {len(cells) - indent} cells, not {width}")
        else:
            yield Row(line, [*cells[indent:], ""][:width])


def _names_rows(layout: Layout) -> bool:
    return layout.labelled or not is_number(layout.sample[0].cells[0] or "0")


def _end_of_square(table: Table, start: int, width: int) -> int:
    """The matrix's last line if its rows of empty cells make it square. If not they are spacers: 0."""
    wide = (row for row in table.rows() if row.line >= start and len(row.cells) == width)
    filled = ((count, row.line) for count, row in enumerate(wide, 1) if "".join(row.cells).strip())
    count, line = max(filled, default=(0, 0))
    return line if count == width else 0


def _parse(batch: list[Row], columns: range, layout: Layout, numerals: Numerals) -> Array:
    values = numerals.parse_plain(
        [c for row in batch for c in row.cells[columns.start : columns.stop]]
    )
    if values is None:
        shift = layout.indent + 1
        values = np.array(
            [numerals.parse(row[k], line, k + shift) for line, row in batch for k in columns]
        )
    return values.reshape(len(batch), len(columns))


def _matrix(
    batches: Iterator[list[Row]], layout: Layout, numerals: Numerals, about: Description
) -> Pieces:
    first = layout.header or layout.sample[0].cells
    columns = range(layout.labelled, len(first))
    # Columns at the right with no name and no weight come from trailing delimiters.
    rows, cols, labels = (
        0,
        max((k + 1 for k, c in enumerate(first[columns.start :]) if c), default=0),
        [],
    )
    for batch in batches:
        tile = Tile(rows, 0, _parse(batch, columns, layout, numerals))
        present = ~np.isnan(tile.values)
        cols = max(cols, int(np.flatnonzero(present.any(axis=0)).max(initial=-1)) + 1)
        yield (
            tile._replace(values=tile.values[:, :cols])
            if present[:, :cols].all()
            else tile.entries(present)
        )
        rows += len(batch)
        labels += [row.cells[0].strip() for row in batch if layout.labelled]
    about.shape = rows, cols
    about.row_labels = labels if layout.labelled else None
    about.col_labels = layout.header[columns.start :][:cols] if layout.header else None


def _edges(
    batches: Iterator[list[Row]], layout: Layout, numerals: Numerals, about: Description
) -> Pieces:
    ends, weight = (layout.edge_columns or ())[:2], (layout.edge_columns or ())[2:]
    positions: list[dict[str, int]] = [defaultdict(itertools.count().__next__) for _ in ends]
    for batch in batches:
        indices = []
        for k, known in zip(ends, positions, strict=True):
            indices.append(np.array([known[cells[k].strip()] for _, cells in batch], np.int32))
            if "" in known:
                line = next(line for line, cells in batch if not cells[k].strip())
                raise fault(line, "an edge needs both of its ends", k + layout.indent + 1)
        values = np.ones(len(batch))
        if weight:
            values = _parse(batch, range(weight[0], weight[0] + 1), layout, numerals).ravel()
        present = ~np.isnan(values)
        yield Entries(indices[0][present], indices[1][present], values[present])
    (about.row_labels, rows), (about.col_labels, cols) = (
        _in_order(list(known)) for known in positions
    )
    about.shape, about.renumbering = (len(about.row_labels), len(about.col_labels)), (rows, cols)


def _in_order(labels: list[str]) -> tuple[list[str], Array]:
    """Ids that are all whole numbers go in numeric order; any others stay in order of appearance."""
    if not all(
        label.isdecimal()
        or (is_whole(label) and label.isascii() and " " not in label and "'" not in label)
        for label in labels
    ):
        return labels, np.arange(len(labels), dtype=np.int32)
    # 1 and 1.0 are one port, but 007 and 7 are not.
    plain = [label if label.isdecimal() else str(int(float(label))) for label in labels]
    ordered = sorted(
        set(plain), key=lambda label: (len(label.lstrip("0")), label.lstrip("0"), label)
    )
    position = {label: k for k, label in enumerate(ordered)}
    return ordered, np.array([position[label] for label in plain], np.int32)
