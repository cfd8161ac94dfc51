"""What a user may say about a file, where its content leaves room for doubt."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..choices import DUPLICATES, FORMATS
from ..errors import InputError
from ..spelling import spelled

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_NUMBER = r"[-+]?(\d+\.?\d*([eE][-+]?\d+)?|inf)"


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


def _number(given: Any, option: str, wanted: str) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{spelled(option)} takes {wanted}, and {given!r} is no number")
    return number


def _words_with_numbers(given: Any) -> tuple[tuple[str, float], ...]:
    """From a mapping, or from pairs, each of which may be written WORD=NUMBER."""
    listed = [given] if isinstance(given, str) else given
    listed = listed.items() if isinstance(listed, Mapping) else listed
    found: dict[str, tuple[str, float]] = {}
    for each in listed or ():
        if isinstance(each, str) and "=" not in each:
            raise InputError(f"{spelled('value')} is like Yes=1, not {each!r}")
        word, number = each.rsplit("=", 1) if isinstance(each, str) else each
        pair = str(word).strip(), _number(number, "value", "WORD=NUMBER")
        if found.setdefault(pair[0].lower(), pair)[1] != pair[1]:
            raise InputError(f"{spelled('value')} gives {pair[0]!r} two numbers")
    return tuple(found.values())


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
    value: Any = ()  # becomes pairs of a word and its number
    unlisted: float | None = None
    weight: str | None = None
    capacity: str | None = None  # the name of the table's row, or column, that holds them
    row_capacity: str | None = None
    holds_demands: bool = False  # the switch's rates, whose columns have other headings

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

    @property
    def absent_numbers(self) -> list[float]:
        return [float(mark) for mark in self.absent if re.fullmatch(_NUMBER, mark)]

    def __post_init__(self) -> None:
        for name in ("edges", "ignore", "absent"):
            given = getattr(self, name)
            if isinstance(given, str | int | float):
                given = str(given).split(",") if name == "edges" else [given]
            object.__setattr__(self, name, tuple(str(part).strip() for part in given or ()))
        if len(self.edges) not in (0, 2, 3) or (self.edges and self.format == "matrix"):
            raise InputError(f"{spelled('edges')} takes ROW,COL or ROW,COL,WEIGHT of an edge list")
        object.__setattr__(self, "value", _words_with_numbers(self.value))
        if self.unlisted is not None:
            object.__setattr__(self, "unlisted", _number(self.unlisted, "unlisted", "a cost"))
            if self.format != "choices":
                raise InputError(f"{spelled('unlisted')} is for {spelled('format', 'choices')}")
        for name in ("edges", "value") if self.format == "choices" else ():
            if getattr(self, name):
                raise InputError(f"a choice costs its position, so leave out {spelled(name)}")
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
