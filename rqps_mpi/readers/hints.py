"""What a user may say about a file, where its content leaves room for doubt."""

import codecs
import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..options import DUPLICATES, FORMATS
from ..spelling import spelled

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Area(NamedTuple):
    """A rectangle of cells, counted from 1 and written as in a spreadsheet: B3:F9."""

    top: int
    left: int
    bottom: int
    right: int

    @staticmethod
    def place(cell: str) -> tuple[int, int]:
        letters, column = cell.rstrip("0123456789"), 0
        for letter in letters:
            column = 26 * column + ord(letter) - ord("A") + 1
        return int(cell[len(letters) :]), column

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    def meets(self, other: "Area") -> bool:
        share_rows = self.top <= other.bottom and other.top <= self.bottom
        return share_rows and self.left <= other.right and other.left <= self.right

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


def column_letters(column: int) -> str:
    before, last = divmod(int(column) - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


@dataclass(frozen=True)
class Hints:
    format: str | None = None
    absolute: bool = False
    header: bool | None = None
    labels: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    duplicates: str | None = None
    edges: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    range: str | None = None
    totals: bool | None = None
    undirected: bool | None = None

    @property
    def area(self) -> Area | None:
        if self.range is None:
            return None
        cell = r"([A-Z]{1,7}[1-9][0-9]{0,11})"
        if corners := re.fullmatch(f"{cell}:{cell}", str(self.range).upper().replace("$", "")):
            area = Area(*Area.place(corners[1]), *Area.place(corners[2]))
            if area.top <= area.bottom and area.left <= area.right:
                return area
        raise InputError(f"the range is like B3:F9, from the top left, not {self.range!r}")

    def __post_init__(self) -> None:
        for name in ("edges", "ignore", "absent"):
            given = getattr(self, name)
            if isinstance(given, str | int | float):
                given = str(given).split(",") if name == "edges" else [given]
            object.__setattr__(self, name, tuple(str(part).strip() for part in given or ()))
        if len(self.edges) not in (0, 2, 3) or (self.edges and self.format == "matrix"):
            raise InputError(f"{spelled('edges')} takes ROW,COL or ROW,COL,WEIGHT of an edge list")
        self.area  # noqa: B018 (it is checked as it is parsed)
        for name, allowed in (
            ("format", FORMATS),
            ("decimal", (".", ",")),
            ("duplicates", DUPLICATES),
        ):
            if getattr(self, name) not in (None, *allowed):
                raise InputError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}")
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(f"the delimiter is one character, tab or space, not {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                b"a".decode(codecs.lookup(self.encoding).name, "replace")
            except LookupError:
                raise InputError(f"unknown encoding {self.encoding!r}") from None
