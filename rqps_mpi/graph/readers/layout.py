"""What the cells of a table mean, judged from its first rows. docs/inputs.md states the rules."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from .hints import Hints
from .lines import fault
from .numerals import is_number, is_whole

_SAMPLE_ROWS, _SAMPLE_CELLS = 500, 100_000
_WEIGHT_NAMES = re.compile(
    r"\b(w|wt|weights?|costs?|scores?|val|values?|data|profit|benefit|dist|distance|price|rating)\b"
)
_END_NAMES = (
    {"row", "rows", "source", "src", "from", "i", "u", "left", "worker", "agent", "input", "tail"},
    {
        "col",
        "cols",
        "column",
        "target",
        "dst",
        "to",
        "j",
        "v",
        "right",
        "job",
        "task",
        "output",
        "head",
    },
)
_ID_NAMES = re.compile(r"(.*[ _])?(id|index|idx|name|label|no\.?|#|unnamed: 0)|.*\S ?[\\/] ?\S.*")
_EDGE_SUFFIXES = ("edges", "edgelist", "el")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    rows: Callable[[], Iterator[Row]]  # from the top, each time that it is called
    delimiter: str
    suffix: str


@dataclass
class Layout:
    sample: list[Row]  # the first rows of data, trimmed
    header: list[str] | None
    indent: int  # empty columns at the left
    hash_is_comment: bool
    labelled: bool = False  # a matrix whose first column names its rows
    edge_columns: tuple[int, ...] | None = None  # row, column and perhaps weight


def is_comment(cells: list[str], hash_is_comment: bool = True) -> bool:
    first = cells[0].lstrip() if cells else ""
    return (first[:2] == "# " and len(cells) == 1) or (hash_is_comment and first[:1] in ("#", "%"))


def _is_text(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _has_weights(cells: list[str]) -> bool:
    return any(map(is_number, cells[1:] or cells))


def _counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(cells == [str(k) for k in range(start, start + len(cells))] for start in starts)


def _could_be_ids(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)


def _name(cell: str) -> str:
    return re.sub(r"[ _]?(id|name)$", "", cell.lower().lstrip("#% "))


def _names_edges(names: list[str]) -> bool:
    ends = len(names) > 1 and all(
        _name(n) in known for n, known in zip(names, _END_NAMES, strict=False)
    )
    return ends or (
        len(names) == 3 and [_names_weight(name) for name in names] == [False, False, True]
    )


def _names_weight(name: str) -> bool:
    return bool(_WEIGHT_NAMES.search(name.lower().replace("_", " ")))


def find_layout(table: Table, hints: Hints) -> Layout:
    rows, comment, hash_is_comment = _sample(table)
    rows = _without_titles(rows, hints)
    indent = 0
    if any(_is_text(cell) for row in rows[:2] for cell in row.cells):
        indent = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(line, cells[indent:]) for line, cells in rows]
    header = None
    if _has_header(rows, hints) if hints.header is None else hints.header:
        header, rows = rows[0].cells, rows[1:]
        if not rows:
            raise InputError("it has a header but no rows of numbers")
        if len(_trimmed(header)) == len(_trimmed(rows[0].cells)) - 1 and header[0]:
            header = ["", *header]  # R, and whitespace tables, leave out the corner
    layout = Layout(rows, header, indent, hash_is_comment)
    names = _trimmed(header) if header else re.split(r"[\s,;]+", comment)
    meaning = hints.format if hints.format in ("matrix", "edges") else None
    if meaning == "edges" or (
        meaning is None and _is_edge_list(layout, names, table.suffix, hints)
    ):
        layout.edge_columns = _edge_columns(layout, names)
    else:
        layout.labelled = _has_labels(layout) if hints.labels is None else hints.labels
    return layout


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def _sample(table: Table) -> tuple[list[Row], str, bool]:
    """The first rows with content, the comment above them, and whether a bare # starts a comment."""
    rows, comment, cells_seen = [], "", 0
    for line, cells in table.rows():
        cells = [cell.strip() for cell in cells]
        if is_comment(cells, False):
            comment = comment if rows else cells[0][2:]
        elif any(cells):
            rows.append(Row(line, cells))
            cells_seen += len(cells)
            if len(rows) >= _SAMPLE_ROWS or (len(rows) > 4 and cells_seen > _SAMPLE_CELLS):
                break
    plain = [row for row in rows if not is_comment(row.cells)]
    # "#1" starts a label, not a comment, if there would be no data otherwise.
    hash_is_comment = any(_has_weights(row.cells) for row in plain) or len(plain) == len(rows)
    if hash_is_comment and plain and plain[0] is not rows[0]:
        above = rows[rows.index(plain[0]) - 1]
        if above.cells[0] == "#" and len(above.cells) == len(plain[0].cells):
            plain.insert(0, above)
        comment = " ".join(above.cells)
    if not (rows := plain if hash_is_comment else rows):
        raise InputError("it is empty: there are no rows of numbers")
    return rows, comment, hash_is_comment


def _without_titles(rows: list[Row], hints: Hints) -> list[Row]:
    """Drop the lines above the header, or above the data if there is no header."""
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    filled = max(len(_trimmed(row.cells)) for row in rows[len(rows) // 2 :])

    def is_title(row: Row, below: Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        if not any(map(_is_text, cells)):
            return False
        if not _has_weights(row.cells) and not is_number(cells[0]):
            above_header = (
                not _has_weights(below.cells) and sum(map(bool, below.cells)) >= filled - 1
            )
            lone = len(cells) == 1 and filled > 1 and row.cells[0] != ""
            return (
                (above_header and any(_has_weights(r.cells) for r in rows))
                or lone
                or not (
                    width - 1 <= len(row.cells) <= width + 1 or len(_trimmed(row.cells)) == filled
                )
            )
        # A line with a number in it is a title only if a header or a gap follows it.
        apart = below.line > row.line + 1 or not _has_weights(below.cells)
        return (
            apart
            and len(_trimmed(row.cells)) != filled
            and (len(row.cells) != width or _is_header(below))
        )

    titles = len(list(itertools.takewhile(lambda pair: is_title(*pair), itertools.pairwise(rows))))
    return rows[titles:]


def _is_header(row: Row) -> bool:
    return sum(map(_is_text, row.cells[1:])) > 1 and not _has_weights(row.cells)


def _has_header(rows: list[Row], hints: Hints) -> bool:
    (line, first), body = rows[0], [row.cells for row in rows[1:]]
    first = _trimmed(first)
    if not any(_has_weights(cells) for cells in body) and not _has_weights(first):
        return _names_edges(first) or hints.format != "edges"
    if not _has_weights(first) and not is_number(first[0]):
        return len(first) > 1 or len(_trimmed(body[0])) == 1
    if not body:
        return False
    corner, names, column = first[0], first[1:], [cells[0] for cells in body]
    text_labels, integers = all(map(_is_text, column)), all(cell.isdigit() for cell in names)
    decimals = all(not cell.isdigit() for cells in body for cell in cells[1:])
    if not corner:
        if text_labels or hints.labels or any(map(_is_text, names)):
            return True
        if not (_could_be_ids(names) and _could_be_ids(column)):
            return False
        full = all(all(cells[: len(first)]) for cells in body)
        if (
            _counts_up(names, (0,))
            or (_counts_up(names) and _counts_up(column) and full)
            or decimals
        ):
            return True
        doubtful = full or _counts_up(names)
    elif _is_text(corner):
        if _ID_NAMES.fullmatch(corner.lower()) or (
            _name(corner) in _END_NAMES[0] - {"i", "u"} and integers
        ):
            return True
        if text_labels and _is_text(body[0][min(1, len(body[0]) - 1)]):
            return False
        doubtful = _could_be_ids(names) and len(names) > 1 and len(body) == len(names)
    else:
        # pandas writes 0, 1, 2 ... above a frame whose columns have no names.
        if len(first) < 2 or not _counts_up(first, (0,)) or hints.format == "edges":
            return False
        if (decimals and all("." in cell for cell in column)) or len(body[0]) == len(first) + 1:
            return True
        doubtful = len(rows) != len(first)
    if doubtful:
        raise fault(
            line, "these numbers may be weights or column names; give --header or --no-header"
        )
    return False


def _column(layout: Layout, k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in layout.sample]


def _width(layout: Layout) -> int:
    return len(_trimmed(layout.header or [])) or max(len(_trimmed(r.cells)) for r in layout.sample)


def _has_index(layout: Layout) -> bool:
    """Whether the first column is pandas's or R's row number."""
    return bool(layout.header and not layout.header[0]) and _could_be_ids(_column(layout, 0))


def _is_edge_list(layout: Layout, names: list[str], suffix: str, hints: Hints) -> bool:
    width, skip = _width(layout), int(_has_index(layout) and _width(layout) > 3)
    if suffix in _EDGE_SUFFIXES or (
        len(names) == width and _names_edges(names[skip:]) and names[skip]
    ):
        return True
    if width < 2 or hints.labels is not None:
        return False
    first, second = _column(layout, skip), _column(layout, skip + 1)
    if 2 * sum(map(_is_text, second)) > len(second) and width - skip > 2:
        return True
    if (
        width != 3
        or (layout.header and not layout.header[0])
        or not all(first + _column(layout, 2))
    ):
        return False
    if not all(map(is_whole, second)):
        return False
    if all(map(_is_text, first)):
        if len(set(first)) < len(first):
            return True
        if len(first) == 2 or layout.header:
            return False
    elif not all(map(is_whole, first)) or len(first) == 3:
        return False
    raise fault(
        layout.sample[0].line,
        "three columns like these may be a matrix or a list of edges (row, column, weight); "
        "give --format matrix or --format edges",
    )


def _edge_columns(layout: Layout, names: list[str]) -> tuple[int, ...]:
    width = _width(layout)
    columns = list(range(int(_has_index(layout) and width > 3), width))
    weights = [k for k in columns if len(names) == width and _names_weight(names[k])]
    if len(weights) == 1 and len(columns) > 2:
        return (*[k for k in columns if k not in weights][:2], weights[0])
    if len(columns) not in (2, 3):
        raise fault(
            layout.sample[0].line,
            f"an edge list has a row, a column and a weight, but this has {len(columns)} fields; "
            "head the right one `weight`, or give --format matrix",
        )
    return tuple(columns)


def _has_labels(layout: Layout) -> bool:
    column, header, width = _column(layout, 0), layout.header, _width(layout)
    texts = sum(map(_is_text, column))
    if width < 2:
        return False
    if texts == sum(map(bool, column)) > 0 or (
        header and (not header[0] or 2 * texts > len(column))
    ):
        return True
    if header is None or not _could_be_ids(column):
        return False
    if _ID_NAMES.fullmatch(header[0].lower()) or _name(header[0]) in _END_NAMES[0] - {"i", "u"}:
        return True
    if len(column) == width - 1 > 1 or (
        len(column) != width and len(column) > 1 and _counts_up(column)
    ):
        cause = "the first column may hold weights or name the rows; give --labels or --no-labels"
        raise fault(layout.sample[0].line, cause)
    return False
