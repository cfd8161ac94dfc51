"""One sheet of an .xlsx, .ods or .xls workbook, read as a table."""

from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook

from ...graph.pieces import Description
from ..hints import Area, Hints
from ..lines import shown
from ..questions import choose_part
from ..source import OLE_MAGIC, Source, library_errors, zip_members
from .grid import Grid, Rows
from .numerals import PLAIN, TYPED
from .origin import Found, Origin
from .vetting import VettedBook, require_room_for_sheet

Sheet = list[list[Any]]  # with "" for an empty cell


def _as_text(cell: Any) -> str:
    is_whole = isinstance(cell, bool | float) and cell % 1 == 0 and abs(cell) < 1e16
    return str(int(cell) if is_whole else cell)


def _typed(row: list[Any]) -> list[bool]:
    return [isinstance(cell, int | float) for cell in row]


def _has_number(row: list[Any]) -> bool:
    return any(_typed(row))


def read_workbook(source: Source, hints: Hints, about: Description) -> Found:
    is_binary = source.head(4) == OLE_MAGIC or "xl/workbook.bin" in zip_members(source)
    with library_errors("a workbook, or it is encrypted"), open(source.path, "rb") as file:
        vetted = None if is_binary else VettedBook(file, hints.area)
        book = CalamineWorkbook.from_filelike(vetted.file if vetted else file)
        names = book.sheet_names
        faults = vetted.faults if vetted else {}
        sheets = {n: book.get_sheet_by_name(n) for n in names if hints.sheet in (None, n)}
        cells = {name: _cells(sheet, hints.area) for name, sheet in sheets.items()}
    used = [name for name in sheets if name in faults or any(map(_has_number, cells[name]))]
    name = choose_part("sheet", names, used or names[:1], hints.sheet)
    if name in faults:
        raise faults[name]
    about.source = f"sheet {shown(name)} of a workbook"
    rows = cells[name]
    if is_binary:
        about.notes.append("In this kind of file, a cell that holds an error reads as empty.")
    merged = [Area(*np.ravel(corners) + 1) for corners in sheets[name].merged_cell_ranges or ()]
    if filled := _fill_merged(rows, vetted.merged.get(name, merged) if vetted else merged):
        about.notes.append(f"Merged cells, such as {min(filled)}, each have the value shown.")
    text = pa.array([list(map(_as_text, row)) for row in rows], pa.list_(pa.string()))
    grid = Grid.of([Rows(text)], hints.absent)
    typed = np.array(list(map(_typed, rows)), bool).reshape(grid.kinds.shape)
    grid.kinds[typed & (grid.kinds >= PLAIN)] = TYPED
    return grid, hints, Origin()


def _cells(sheet: Any, wanted: Area | None) -> Sheet:
    bottom, right = np.add(sheet.end or (0, 0), 1).tolist()
    bottom = min(bottom, wanted.bottom) if wanted else bottom
    require_room_for_sheet(bottom, right)
    return sheet.to_python(False, bottom)


def _fill_merged(rows: Sheet, merged: list[Area]) -> list[Area]:
    """Repeat a merged weight or label in each cell that it covers, and return those areas.

    Titles are not repeated, and rows and columns that hold nothing stay empty.
    """
    if not (merged and rows):
        return []
    used = np.array(rows, object) != ""
    filled = []
    lines, columns = used.any(axis=1), used.any(axis=0)
    numeric = np.array(list(map(_has_number, rows)))
    for area in merged:
        block = np.s_[area.top - 1 : area.bottom, area.left - 1 : area.right]
        if not used[block][:1, :1].any():
            continue
        value = rows[area.top - 1][area.left - 1]
        below = numeric[area.bottom :]
        is_over_header = below.any() and lines[area.bottom] and not below[0]
        if area.left < area.right and (isinstance(value, str) or is_over_header):
            continue
        empty = ~used[block] & np.outer(lines[block[0]], columns[block[1]])
        for row, col in np.argwhere(empty) + area[:2] - 1:
            rows[row][col] = value
        if empty.any():
            filled.append(area)
    return filled
