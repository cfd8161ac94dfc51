"""What must be seen in a workbook's XML before calamine reads it.

Calamine takes an error for an empty cell, and fills the whole rectangle up to a stray one.
"""

import html
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np

from ...cluster.limits import require_memory
from ...errors import InputError
from ..hints import Area, column_letters
from ..lines import shown
from ..questions import question
from .grid import BYTES_A_CELL

_XLSX_TAG = re.compile(
    rb"(?s)<(?:\w+:)?(?:row\b(?P<row>[^>]*)>"
    rb"|c\b(?P<cell>[^>]*?)(?:/>|>(?P<content>.*?)</(?:\w+:)?c\s*>))"
)
_ATTRIBUTE = re.compile(rb"""\s([rt])\s*=\s*["']([^"']*)""")
_ERROR = re.compile(rb"""["']e["']""")
_UNADDRESSED = re.compile(rb'<(\w+:)?c\b(?![^>]*\sr="[A-Z])')
_FORMULA, _VALUE = re.compile(rb"<(\w+:)?f\b"), re.compile(rb"v>([^<]+)<")
_ODS_TAG = re.compile(
    rb"(?s)<table:(table|table-row)([\s/][^>]*)?>"
    rb"|<table:((?:covered-)?table-cell)\b([^>]*?)(?:/>|>(.*?)</table:\3>)"
)
_SPARSEST = 1 << 22  # cells of a sheet's rectangle, past which it should be mostly full


class Cell(NamedTuple):
    """A cell of a workbook that holds something."""

    area: Area  # an .ods writes a run of equal cells once
    span: tuple[int, int]  # in the XML
    emptied: bytes  # the XML that would keep its place
    error: bytes | None
    is_unsaved: bool  # a formula with no value


class VettedBook:
    """A copy of a workbook with only the wanted cells of its sound sheets.

    `faults` says what is wrong with each of the other sheets.
    """

    def __init__(self, file: IO[bytes], wanted: Area | None) -> None:
        self.faults: dict[str, InputError] = {}
        self.merged: dict[str, list[Area]] = defaultdict(list)  # in an .ods; calamine has the rest
        with ZipFile(file) as old, ZipFile(copy := io.BytesIO(), "w") as new:
            sheets = _xlsx_sheet_names(old) if "xl/workbook.xml" in old.namelist() else {}
            for part in old.namelist():
                xml = old.read(part)
                if part in sheets:
                    xml = self._cleared(xml, {sheets[part]: list(_xlsx_cells(xml, wanted))}, wanted)
                elif part == "content.xml":
                    xml = self._cleared(xml, self._ods_cells(xml), wanted)
                new.writestr(part, xml)
        self.file = io.BytesIO(copy.getvalue())

    def _cleared(self, xml: bytes, sheets: dict[str, list[Cell]], wanted: Area | None) -> bytes:
        pieces: list[bytes] = []
        done = 0
        for name, cells in sheets.items():
            try:
                _check([cell for cell in cells if not wanted or wanted.meets(cell.area)])
            except InputError as error:
                self.faults[name] = error
            for cell in cells:
                if name in self.faults or (wanted and not wanted.meets(cell.area)):
                    pieces += xml[done : cell.span[0]], cell.emptied
                    done = cell.span[1]
        return b"".join([*pieces, xml[done:]])

    def _ods_cells(self, xml: bytes) -> dict[str, list[Cell]]:
        sheets = defaultdict(list)
        name = ""
        top = 0
        bottom = 0
        right = 0
        for tag in _ODS_TAG.finditer(xml):
            found = re.findall(rb':([\w-]+)="([^"]*)"', tag[2] or tag[4] or b"")
            says = {key.removeprefix(b"number-").decode(): value for key, value in found}
            if tag[1] == b"table":
                name = html.unescape(says.get("name", b"").decode())
                bottom = 0
            elif tag[1]:
                top = bottom + 1
                bottom = bottom + int(says.get("rows-repeated", 1))
                right = 0
            else:
                left = right + 1
                right = right + int(says.get("columns-repeated", 1))
                tall, wide = (int(says.get(f"{way}-spanned", 1)) for way in ("rows", "columns"))
                if tall * wide > 1:
                    self.merged[name].append(Area(top, left, top + tall - 1, left + wide - 1))
                if "value-type" in says or "formula" in says:
                    text = re.sub(rb"(?s).*<text:p>|<.*", b"", tag[5] or b"")
                    cell = Cell(
                        Area(top, left, bottom, right),
                        tag.span(),
                        b'<table:table-cell table:number-columns-repeated="%d"/>'
                        % (right - left + 1),
                        text if b'value-type="error"' in tag[4] else None,
                        "value-type" not in says and not tag[5],
                    )
                    sheets[name].append(cell)
        return sheets


def _xlsx_sheet_names(book: ZipFile) -> dict[str, str]:
    """Return the sheets' names, by the part of the archive that holds each."""
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): re.sub("^/?(xl/)?", "xl/", link.get("Target", "")) for link in links}
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {parts[id]: s.get("name", "") for s in sheets for key, id in s.items() if "}id" in key}


def _may_be_too_sparse(xml: bytes) -> bool:
    if _UNADDRESSED.search(xml):
        return True
    letters = {b"A", *re.findall(rb'r="([A-Z]+)\d', xml)}
    width = max(Area.place(f"{column.decode()}1")[1] for column in letters)
    height = max(map(int, {b"1", *re.findall(rb'r="[A-Z]*(\d+)"', xml)}))
    return width * height > _SPARSEST


def _xlsx_cells(xml: bytes, wanted: Area | None) -> Iterator[Cell]:
    """Yield a sheet's cells, or only its formulas and errors if it cannot be too sparse.

    A row or a cell with no address follows the one before it.
    """
    needs_all = wanted or _may_be_too_sparse(xml)
    row = 0
    col = 0
    for tag in _XLSX_TAG.finditer(xml):
        is_row = tag["row"] is not None
        content = tag["content"]
        is_formula = content and _FORMULA.search(content)
        attributes = tag["row"] if is_row else tag["cell"]
        if not (needs_all or is_formula or _ERROR.search(attributes)):
            continue
        says = dict(_ATTRIBUTE.findall(attributes))
        address = says.get(b"r", b"").decode().upper()
        if is_row:
            row = int(address or row + 1)
            col = 0
            continue
        line, col = Area.place(address) if address else (row, col + 1)
        if content:
            value = _VALUE.search(content)
            kind = says.get(b"t")
            error = (value[1] if value else b"") if kind == b"e" else None
            is_unsaved = bool(is_formula and not value and kind != b"str")
            emptied = f'<c r="{column_letters(col)}{line}"/>'.encode()
            yield Cell(Area(line, col, line, col), tag.span(), emptied, error, is_unsaved)


def _check(cells: list[Cell]) -> None:
    for cell in cells:
        if cell.error is not None or cell.is_unsaved:
            cause = "is a formula with no saved value; save the file again"
            cause = cause if cell.error is None else f"holds the error {shown(cell.error)}"
            raise InputError(f"cell {column_letters(cell.area.left)}{cell.area.top} {cause}")
    ends = [(1, 1), *(cell.area[2:] for cell in cells)]
    spans = np.maximum.accumulate(sorted(ends, key=lambda end: end[0] * end[1]))
    sizes = spans.prod(axis=1, dtype=float)
    filled = sum(cell.area.size for cell in cells)
    if sizes[-1] > max(_SPARSEST, 1000 * filled):
        near = Area(1, 1, *spans[np.argmax(np.diff(np.log(sizes + 100)))])  # before the leap
        cause = f"a stray cell stretches the sheet to {Area(1, 1, *spans[-1])}"
        raise question(None, cause, ("the cells that lie together", {"range": str(near)}))
    require_room_for_sheet(*spans[-1].tolist())


def require_room_for_sheet(height: int, width: int) -> None:
    require_memory(4 * BYTES_A_CELL * height * width, f"a sheet of {height} x {width} cells")
