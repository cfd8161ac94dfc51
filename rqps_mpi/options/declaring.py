"""How an option is declared, as a field of a record, and how a record checks its values."""

import contextlib
import enum
import functools
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..errors import InputError
from ..spelling import spelled
from .kinds import Kind, is_path


class Group(enum.Enum):
    """The headings of `--help`, in the order in which it shows them."""

    ALGORITHM = "The paper's algorithm"
    SWITCH = "The switch"
    STUDY = "The study"
    GRAPH = "A generated graph"
    TRAFFIC = "The traffic"
    CROSSBAR = "A real crossbar"
    FAILURES = "Lost messages, and ports that go down"
    LENGTH = "The length of a run, and its seeds"
    OTHER_ALGORITHMS = "Our algorithms, and your own"
    GOAL = "The assignment that is wanted"
    RUNNING = "Ranks and checkpoints"
    OUTPUTS = "Outputs"
    CLOCK = "The time of a slot"
    TABLES = "Reading files and tables"


class Option(NamedTuple):
    """All that is known of an option. The field that declares it gives its name and its type."""

    group: Group
    default: Any
    metavar: str
    help: str
    kind: Kind | None = None  # None if it is checked where it is used, as a file is
    flag: str = ""  # if that is not its name, with dashes
    repeats: bool = False  # whether its flag may come several times, which makes a tuple
    is_axis: bool = False  # whether it may be a list, which makes a sweep
    name: str = ""

    def checked(self, value: Any) -> Any:
        """Return one value in its proper type, or refuse it."""
        if self.kind is None or (value is None and self.default is None):
            return value
        found = self.kind.read(value)
        if found is None:
            raise InputError(f"{spelled(self.name)} is {self.kind.wanted}, not {value!r}")
        return found

    def values(self, given: Any) -> list[Any]:
        """Return the checked values of an axis, from a list, text with commas, or one value."""
        is_data = self.kind is None and _is_table(given)
        listed = [given] if is_data else as_list(given)
        if not listed:
            raise InputError(f"the list for {spelled(self.name)} is empty")
        return [self.checked(self._parsed(value)) for value in listed]

    def _parsed(self, value: Any) -> Any:
        if self.kind is None or not isinstance(value, str):
            return value
        if value == "none" and self.default is None:
            return None
        with contextlib.suppress(ValueError):
            if self.kind.type in (int, float) and self.kind.read(self.kind.type(value)) is not None:
                return self.kind.type(value)
        return value


def option(
    group: Group, default: Any, metavar: str, help: str, kind: Kind | None = None, **more: Any
) -> Any:
    """Declare a field of a record as an option. `more` sets the other fields of `Option`."""
    return _field(Option(group, default, metavar, help, kind, **more))


def axis(group: Group, default: Any, metavar: str, help: str, kind: Kind | None = None) -> Any:
    """Declare an option that may be given a list of values, to make a run of each."""
    return option(group, default, metavar, help, kind, is_axis=True)


def like(record: type, name: str, **changes: Any) -> Any:
    """Declare the option that another record has, with any changes."""
    return _field(options_of(record)[name]._replace(**changes))


def _field(declared: Option) -> Any:
    return field(default=declared.default, metadata={"option": declared})


def options_of(record: Any) -> dict[str, Option]:
    """Return the options of a record, or of its class, by name. Do not change the dict."""
    return _options_of_class(record if isinstance(record, type) else type(record))


@functools.cache
def _options_of_class(record: Any) -> dict[str, Option]:
    declared = (each for each in fields(record) if each.metadata)
    return {each.name: each.metadata["option"]._replace(name=each.name) for each in declared}


def axes_of(record: Any) -> dict[str, Option]:
    return {name: each for name, each in options_of(record).items() if each.is_axis}


@dataclass(frozen=True)
class Record:
    """A record checks and converts its options as it is made. An axis waits until it is listed."""

    def __post_init__(self) -> None:
        for name, declared in options_of(self).items():
            if declared.kind is None or declared.is_axis:
                continue
            value = getattr(self, name)
            if declared.repeats:
                self._set(name, tuple(map(declared.checked, value)))
            else:
                self._set(name, declared.checked(value))

    def _set(self, name: str, value: Any) -> None:
        """Change a field while the record is being made."""
        object.__setattr__(self, name, value)

    def values_for(self, record: type) -> dict[str, Any]:
        """Return this record's values of the options that another kind of record has too."""
        shared = options_of(record).keys() & options_of(self).keys()
        return {name: getattr(self, name) for name in shared}


def as_list(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [given] if os.path.exists(given) else [part.strip() for part in given.split(",")]
    is_list = isinstance(given, Sequence) or getattr(given, "ndim", 0) == 1
    return list(given) if is_list else [given]


def _is_table(given: Any) -> bool:
    """Tell whether this is one table of rates, packets or sizes, and not a list of several."""
    if isinstance(given, str) or not isinstance(given, Sequence):  # an array may hold names
        return getattr(getattr(given, "dtype", None), "kind", "U") not in "UO"
    return not given or any(map(_is_row, given))


def _is_row(item: Any) -> bool:
    if isinstance(item, Sequence) and not isinstance(item, str):
        return not item or isinstance(item[0], str) or not hasattr(item[0], "__len__")
    return isinstance(item, numbers.Number) or getattr(item, "ndim", 2) < 2


def as_json(value: Any, is_item: bool = False) -> Any:
    """Return an option's value as JSON can hold it. A table or a function is only named."""
    if getattr(value, "ndim", 2) < (1 if is_item else 2):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): as_json(each) for name, each in value.items()}
    if is_path(value):
        return os.fsdecode(value)
    if isinstance(value, list | tuple | range) and not is_item:
        return [as_json(each, is_item=True) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, int | float | None):
        return value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
