"""Which cells are the table, as against its titles, comments, footnotes and neighbours."""

import re

import numpy as np

from ...errors import InputError
from ..hints import Hints
from ..lines import shown
from .column import PORTS, is_like
from .grid import Grid
from .neighbours import refuse_neighbours
from .numerals import EMPTY, MARK, PLAIN, TEXT
from .origin import Origin
from .outline import TOP_ROWS, ends_of, has_weights, is_headed, trimmed
from .strings import has_any, matches

SPREADSHEET_ERROR = r"^#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
# Data that has another delimiter must not pass for a title or a footnote.
_DATA = re.compile(r"-?[\d.]+([ \t,;|]+-?[\d.]+)+|([^\t,;|]*[\t,;|]){2,}-?[\d.]+")
_PROSE = r"(?i)^[*\u2020(]|^(note|source)s?\b|: |\S+ \S+ \S+"


def find_table(
    grid: Grid, hints: Hints, origin: Origin, notes: list[str], needs_numbers: bool = True
) -> Grid:
    """Return the table without the titles and notes around it.

    If `needs_numbers` is false, a line of nothing but text may be part of the table.
    """
    grid = grid.within(area := hints.area)
    if origin.is_all_table and grid.kinds.any():
        return grid
    is_marked = origin.header_line in grid.lines[:TOP_ROWS]
    whole = _without_bare_comments(grid) if grid.kinds.any() and not is_marked else grid
    grid = whole.rows(whole.kinds.any(axis=1))
    if not len(grid):
        raise InputError(f"{area or 'it'} is empty: there are no rows of numbers")
    grid = _without_titles(grid, origin.header_line if is_marked else 0, notes)
    if len(grid) > 1 and not hints.header and _starts_with_size(grid):
        notes.append(f"Line {grid.lines[0]} is left out as the table's size.")
        grid = grid.rows(np.s_[1:])
    if len(grid) > 2 and _has_index_name(trimmed(grid.rows(np.s_[:3]))):
        notes.append(f"Line {grid.lines[1]} is left out as the name of the labels.")
        grid = grid.rows(np.arange(len(grid)) != 1)
    if not area:
        grid = trimmed(_without_footnotes(grid, notes, needs_numbers))
        # Where text is data, a line of it after a gap is no sign of another table's heading.
        refuse_neighbours(grid, looks_below=needs_numbers)
    if is_headed(grid):
        return grid.cols(grid.kinds.any(axis=0))
    if TEXT in grid.kinds[:2]:
        return trimmed(grid)
    # Rows of empty cells are spacers, unless a bare matrix needs them to be square.
    wide = (whole.lengths >= grid.columns[-1]) & (whole.lengths > 1)
    wide &= (grid.lines[0] <= whole.lines) & (whole.lines <= grid.lines[-1])
    square = wide.sum() == len((grid := trimmed(grid)).columns) > len(grid)
    return whole.rows(wide).cols(np.isin(whole.columns, grid.columns)) if square else grid


def _joined(grid: Grid, row: int) -> str:
    return " ".join(filter(None, grid.at(row, np.flatnonzero(grid.kinds[row])[:20]).to_pylist()))


def _without_bare_comments(grid: Grid) -> Grid:
    """Leave out each `#text` line, unless it heads a column or all the data would go with it."""
    if not any(has_any(text, b"#%") for text in grid.chunks(np.s_[:], 0)):
        return grid
    first = grid.column(0)
    marked = matches(first, "^[#%]") & ~matches(first, SPREADSHEET_ERROR)
    full = grid.lengths == grid.lengths[np.argmax(has_weights(grid) & ~marked)]
    marked &= ~(full & matches(first, "^#$"))
    data = has_weights(grid) & ~marked
    if not data.any() and has_weights(grid).any():
        return grid
    if np.isin(grid.kinds[data, 0], (MARK, TEXT)).any():
        for row in np.flatnonzero(marked & full & (grid.kinds[:, -1] >= PLAIN))[:1]:
            cause = f"{shown(grid.cell(row, 0))} may be a label or a comment"
            raise grid.fault(row, 0, f"{cause}; rename the label, or put a space after the mark")
    return grid.rows(~marked)


def _without_titles(grid: Grid, header_line: int, notes: list[str]) -> Grid:
    """Leave out all above a header that the format marks, or else rows that look like titles."""
    while len(grid) > 1:
        if header_line:
            is_title = grid.lines[0] < header_line
        else:
            is_title = _starts_with_title(trimmed(grid.rows(np.s_[:TOP_ROWS])))
        if not is_title:
            break
        notes.append(f"Line {grid.lines[0]} is left out as a title: {shown(_joined(grid, 0))}.")
        grid = grid.rows(np.s_[1:])
    return grid


def _starts_with_title(top: Grid) -> bool:
    """Tell whether the first row is a title. A row of the table's own shape never is."""
    ends = ends_of(top)
    weighted = has_weights(top)
    counts = (top.kinds != EMPTY).sum(axis=1)
    if _DATA.fullmatch(_joined(top, 0)) and TEXT in top.kinds[0]:
        return False
    if not weighted[1:].any():
        return bool(counts[0] == 1 < counts[1:].min() and not weighted[0])
    if TEXT not in top.kinds[0]:  # a year, over the header
        return bool(counts[0] < (top.kinds[1] == TEXT).sum() and not weighted[1])
    full = np.quantile(ends[1:][weighted[1:]], 0.75, method="higher")
    gap = top.lines[1] > top.lines[0] + 1
    misfit = abs(top.lengths[0] - np.median(top.lengths[1:]))
    header_follows = not weighted[1] and TEXT in top.kinds[1, 1:] and ends[1] >= full - 1
    header_follows &= top.kinds[1, 0] == EMPTY or counts[1] == ends[1]
    if ends[0] < full and re.search("[=:]$", _joined(top, 0)):
        return True
    heads = top.at(0, np.s_[1:]).to_pylist()
    names_groups = not weighted[0] and len({*heads}) < len(heads) == full - 1 and len(top) > 3
    if names_groups and (header_follows or _has_index_name(top.rows(np.s_[1:4]))):
        return True
    if weighted[0] or top.kinds[0, 0] >= PLAIN:  # "Week 3", or a short row of data
        return bool(ends[0] != full and (header_follows or (gap and misfit)))
    if header_follows and (gap or counts[0] < counts[1] - 1 or not ends[1] <= ends[0] <= full):
        return True
    lone = counts[0] == 1 and ends[0] < full and (ends[0] == 1 or ends[0] < full - 1)
    return bool(lone or (misfit > 1 and ends[0] != full))


def _has_index_name(top: Grid) -> bool:
    """Tell whether the index's name has a line of its own under the header, as pandas prints it."""
    is_lone = top.kinds[1, 0] == TEXT and not top.kinds[1, 1:].any() and has_weights(top)[2]
    is_lone &= TEXT in top.kinds[0]
    is_short = top.lengths[1] < top.lengths[2] and not re.search(r"\d", top.cell(1, 0))
    return bool(
        is_lone and (is_short or top.kinds[2, 0] >= PLAIN or is_like(PORTS, top.cell(1, 0)))
    )


def _starts_with_size(grid: Grid) -> bool:
    """Tell whether the first line gives the size, as `3 4` does above three rows of four.

    So does `9 14` above 14 edges.
    """
    used, width = ends_of(grid.rows(np.s_[:2]))
    count = len(grid) - 1
    if not used == 2 < width or grid.lengths[0] >= grid.lengths[1]:
        return False
    rows, cols = grid.values[0, :2].tolist()
    return (rows, cols) == (count, width) or (rows > 0 and cols == count > 3)


def _without_footnotes(grid: Grid, notes: list[str], needs_numbers: bool) -> Grid:
    """Leave out text below the last number, unless it could be data with no weights."""
    blanks = np.argmax((grid.kinds[:-TOP_ROWS:-1] >= PLAIN).any(axis=1))
    for row in range(len(grid) - blanks, len(grid)):
        text = _joined(grid, row)
        is_lone = not grid.kinds[row, 1:].any()
        after_gap = grid.lines[row] - grid.lines[row - 1] > grid.lines[1] - grid.lines[0]
        is_misfit = grid.lengths[row] != grid.lengths[row - 1]
        is_prose = (is_lone or is_misfit) and re.search(_PROSE, text)
        is_text = TEXT in grid.kinds[row] and not _DATA.fullmatch(text)
        is_text &= needs_numbers or is_lone
        if is_text and (after_gap or is_prose or (is_lone and is_misfit)):
            notes.append(f"Line {grid.lines[row]} on is left out as a footnote: {shown(text)}.")
            return grid.rows(np.s_[:row])
    return grid
