"""How an option of the switch is declared, and its values read. Nothing heavy loads here."""

import contextlib
import math
import numbers
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import field, fields
from typing import Any, NamedTuple

from .errors import InputError
from .spelling import spelled


class Kind(NamedTuple):
    """What one value may be."""

    wanted: str
    read: Callable[[Any], Any]  # it gives None for anything else


class Option(NamedTuple):
    name: str
    default: Any
    metavar: str
    help: str
    kind: Kind | None  # None if it may be a file or an array, which is checked as it is read

    def values(self, given: Any) -> list[Any]:
        """From a list, from text with commas, or from one value."""
        is_data = self.kind is None and _is_table(given)
        if not (listed := [given] if is_data else as_list(given)):
            raise InputError(f"the list for {spelled(self.name)} is empty")
        return list(map(self._checked, listed))

    def _checked(self, value: Any) -> Any:
        if self.kind is None or (value is None and self.default is None):
            return value
        if self.default is None and isinstance(value, str) and value == "none":
            return None
        if (found := self.kind.read(value)) is None:
            raise InputError(f"{spelled(self.name)} is {self.kind.wanted}, not {value!r}")
        return found


def option(default: Any, metavar: str, help: str, kind: Kind | None = None) -> Any:
    """A dataclass's field that is also a flag, a keyword and an axis of a sweep."""
    return field(default=default, metadata={"option": (metavar, help, kind)})


def options_of(record: Any) -> dict[str, Option]:
    declared = (each for each in fields(record) if each.metadata)
    return {it.name: Option(it.name, it.default, *it.metadata["option"]) for it in declared}


def _ranged(wanted: str, kind: type, convert: type, least: float, most: float) -> Kind:
    def read(given: Any) -> Any:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if isinstance(given, (kind, str)) and least <= convert(given) <= most:
                return convert(given)
        return None

    return Kind(wanted, read)


def whole(least: int, most: int) -> Kind:
    return _ranged(f"a whole number from {least} to {most:,}", numbers.Integral, int, least, most)


def number(least: int, most: int) -> Kind:
    return _ranged(f"a number from {least} to {most:,}", object, float, least, most)


POSITIVE = _ranged("a number above 0", object, float, math.ulp(0), sys.float_info.max)


def one_of(*names: str) -> Kind:
    return Kind(f"one of {', '.join(names)}", lambda given: given if given in names else None)


def as_list(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [given] if os.path.exists(given) else [part.strip() for part in given.split(",")]
    is_list = isinstance(given, Sequence) or getattr(given, "ndim", 0) == 1
    return list(given) if is_list else [given]


def _is_table(given: Any) -> bool:
    """Rates, packets or sizes, and not a list of several."""
    if isinstance(given, str) or not isinstance(given, Sequence):  # an array may hold names
        return getattr(getattr(given, "dtype", None), "kind", "U") not in "UO"
    return not given or any(map(_is_row, given))


def _is_row(item: Any) -> bool:
    if isinstance(item, Sequence) and not isinstance(item, str):
        return not item or isinstance(item[0], str) or not hasattr(item[0], "__len__")
    return isinstance(item, numbers.Number) or getattr(item, "ndim", 2) < 2
