"""The kinds of value that an option can take, each with its check."""

import contextlib
import math
import numbers
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard


class Kind(NamedTuple):
    """What one value of an option may be."""

    wanted: str  # it completes the sentence "The option is ..."
    read: Callable[[Any], Any]  # it converts a value that fits, and returns None for any other
    type: Any = str  # what the command line makes of the text: a type, or a tuple of choices


def _between(wanted: str, accepted: type, convert: type, least: float, most: float) -> Kind:
    def read(given: Any) -> Any:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            if isinstance(given, accepted) and least <= convert(given) <= most:
                return convert(given)
        return None

    return Kind(wanted, read, convert)


def whole(least: int, most: int, wanted: str = "") -> Kind:
    wanted = wanted or f"a whole number from {least} to {most:,}"
    return _between(wanted, numbers.Integral, int, least, most)


def number(least: float, most: float, wanted: str = "") -> Kind:
    wanted = wanted or f"a number from {least} to {most:,}"
    return _between(wanted, numbers.Number, float, least, most)


def one_of(*names: str) -> Kind:
    def read(given: Any) -> str | None:
        return given if isinstance(given, str) and given in names else None

    return Kind(f"one of {', '.join(names)}", read, names)


def is_path(given: Any) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(given, str | os.PathLike)


def is_frame(given: Any) -> bool:
    """Tell whether this is a pandas frame or an Arrow table."""
    return (hasattr(given, "iloc") and given.ndim == 2) or hasattr(given, "column_names")


def path_of(what: str) -> Kind:
    return Kind(f"the path of {what}", lambda given: Path(given) if is_path(given) else None, Path)


FLAG = Kind("true or false", bool, bool)
COUNT = whole(1, 2**63 - 1, "a whole number, 1 or more")
SEED = whole(0, 2**63 - 1, "a whole number from 0 to 2^63 - 1")
NOT_NEGATIVE = number(0, math.inf, "a number, 0 or more")
POSITIVE = number(math.ulp(0), sys.float_info.max, "a number above 0")
SECONDS = number(0, 1e9, "in seconds, from 0 to 10^9")
FOLDER = path_of("a folder")
