"""One sheet of an .xlsx, .ods or .xls workbook, read as a table."""

import io
import re
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pyarrow as pa

from ...cluster.limits import require_memory
from ...compiled.jit import Array
from ...errors import InputError
from ...graph.pieces import Description, Pieces
from ..hints import Area, Hints
from ..lines import shown
from ..questions import choose_part, question
from ..source import OLE_MAGIC, Source, library_errors, zip_members
from .grid import BYTES_A_CELL, Grid, Rows
from .numerals import PLAIN, TYPED
from .table import read_table

_CELL = re.compile(rb'(?s)<(?:\w+:)?c ([^>]*?\br="(\w+)"[^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)')
_SPARSEST = 1 << 22  # cells of a sheet's rectangle, past which it should be mostly full


def _as_text(cell: Any) -> str:
    is_whole = isinstance(cell, bool | float) and cell % 1 == 0 and abs(cell) < 1e16
    return str(int(cell) if is_whole else cell)


def _typed(rows: list[list[Any]]) -> Array:
    return np.array([isinstance(cell, int | float) for row in rows for cell in row], bool)


def read_workbook(source: Source, hints: Hints, about: Description) -> Pieces:
    from python_calamine import CalamineWorkbook

    is_old = source.head(4) == OLE_MAGIC
    is_xml = not is_old and "xl/workbook.xml" in zip_members(source)
    with library_errors("a workbook, or it is encrypted"), open(source.path, "rb") as file:
        book, faults = _vetted(file, hints.area) if is_xml else (file, {})
        sheets = CalamineWorkbook.from_filelike(book)
        wanted = [name for name in sheets.sheet_names if hints.sheet in (None, name)]
        grids = {name: sheets.get_sheet_by_name(name).to_python(False) for name in wanted}
    used = [name for name in wanted if name in faults or _typed(grids[name]).any()]
    name = choose_part("sheet", sheets.sheet_names, used or sheets.sheet_names[:1], hints.sheet)
    if name in faults:
        raise faults[name]
    about.source = f"sheet {shown(name)} of a workbook"
    about.notes += ["In an .xls file, a cell that holds an error reads as empty."] * is_old
    text = pa.array([list(map(_as_text, row)) for row in grids[name]], pa.list_(pa.string()))
    grid = Grid.of([Rows(text)], hints.absent)
    grid.kinds[_typed(grids[name]).reshape(grid.kinds.shape) & (grid.kinds >= PLAIN)] = TYPED
    return read_table(grid, hints, about)


def _sheet_names(book: ZipFile) -> dict[str, str]:
    """By the part of the archive that holds each."""
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): re.sub("^/?(xl/)?", "xl/", link.get("Target", "")) for link in links}
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {parts[id]: s.get("name", "") for s in sheets for key, id in s.items() if "}id" in key}


def _vetted(file: IO[bytes], wanted: Area | None) -> tuple[IO[bytes], dict[str, InputError]]:
    """A copy with only the wanted cells, and each sheet's fault.

    Calamine takes an error for an empty cell, and fills the whole rectangle up to a stray one.
    """

    def if_wanted(cell: re.Match[bytes]) -> bytes:
        return cell[0] if wanted and wanted.holds(*Area.place(cell[2].decode())) else b""

    faults, copy = {}, io.BytesIO()
    with ZipFile(file) as old, ZipFile(copy, "w") as new:
        sheets = _sheet_names(old)
        for part in old.namelist():
            xml = old.read(part)
            if part in sheets:
                xml = _CELL.sub(if_wanted, xml) if wanted else xml
                try:
                    _check_cells(xml)
                except InputError as error:
                    faults[sheets[part]], xml = error, _CELL.sub(b"", xml)
            new.writestr(part, xml)
    return io.BytesIO(copy.getvalue()), faults


def _check_cells(xml: bytes) -> None:
    places = [(1, 1)]
    for attributes, name, content in (cell.groups() for cell in _CELL.finditer(xml) if cell[3]):
        value, place = re.search(rb"v>([^<]+)<", content), name.decode()
        if b't="e"' in attributes:
            raise InputError(f"cell {place} holds the error {shown(value[1] if value else '')}")
        if not value and b't="str"' not in attributes and re.search(rb"<(\w+:)?f\b", content):
            raise InputError(f"cell {place} is a formula with no saved value; save the file again")
        places.append(Area.place(place))
    spans = np.maximum.accumulate(sorted(places, key=lambda place: place[0] * place[1]))
    if (sizes := spans.prod(axis=1))[-1] > max(_SPARSEST, 1000 * len(places)):
        near = Area(1, 1, *spans[np.argmax(np.diff(np.log(sizes + 100)))])  # before the leap
        cause = f"a stray cell stretches the sheet to {Area(1, 1, *spans[-1])}"
        raise question(None, cause, ("the cells that lie together", {"range": str(near)}))
    require_memory(4 * BYTES_A_CELL * sizes[-1], "a sheet of {} x {} cells".format(*spans[-1]))
