"""What a user may say about a file, where its content leaves room for doubt."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError
from ..options.declaring import like
from ..options.graphs import ReadOptions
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
        letters = cell.rstrip("0123456789")
        column = 0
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
    """Read the values of words from a mapping or from pairs.

    A pair may be written WORD=NUMBER.
    """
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


@dataclass(frozen=True, kw_only=True)
class Hints(ReadOptions):
    """The options as a reader takes them, checked together and each in one form.

    A capacity is only here if it names the table's own row or column that holds them.
    """

    edges: tuple[str, ...] = like(ReadOptions, "edges")
    ignore: tuple[str, ...] = like(ReadOptions, "ignore")
    absent: tuple[str, ...] = like(ReadOptions, "absent")
    value: Any = like(ReadOptions, "value")  # it becomes pairs of a word and its number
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
        super().__post_init__()
        for name in ("edges", "ignore", "absent"):
            given = getattr(self, name)
            if isinstance(given, str | int | float):
                given = str(given).split(",") if name == "edges" else [given]
            self._set(name, tuple(str(part).strip() for part in given or ()))
        self._set("value", _words_with_numbers(self.value))
        if self.unlisted is not None:
            self._set("unlisted", _number(self.unlisted, "unlisted", "a cost"))
        if self.delimiter is not None:
            self._set("delimiter", _delimiter_named(self.delimiter))
        if self.encoding is not None:
            _require_encoding(self.encoding)
        self.area  # noqa: B018 (it is checked as it is parsed)
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        if len(self.edges) not in (0, 2, 3) or (self.edges and self.format == "matrix"):
            raise InputError(f"{spelled('edges')} takes ROW,COL or ROW,COL,WEIGHT of an edge list")
        if self.format != "choices" and self.unlisted is not None:
            raise InputError(f"{spelled('unlisted')} is for {spelled('format', 'choices')}")
        for name in ("edges", "value"):
            if self.format == "choices" and getattr(self, name):
                raise InputError(f"a choice costs its position, so leave out {spelled(name)}")


def _delimiter_named(name: str) -> str:
    delimiter = _DELIMITER_NAMES.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"the delimiter is one character, tab or space, not {delimiter!r}")
    return delimiter


def _require_encoding(name: str) -> None:
    try:
        b"a".decode(codecs.lookup(name).name, "replace")
    except LookupError:
        raise InputError(f"unknown encoding {name!r}") from None
