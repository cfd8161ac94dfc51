"""What an expression holds. Numba tells whole numbers from others; these are all the rest.

In compiled code a message is its address, the inbox its length, and an array its entry in the
table. Kinds see to it that a step can do nothing with those numbers but what the manual offers.
"""

import enum
import itertools
from dataclasses import dataclass
from typing import NamedTuple

from .functions import Function


class Plain(enum.Enum):
    NUMBER = "a number"
    NOTHING = "None"  # or not known yet
    TEXT = "text"
    RANGE = "a range"
    PORT = "the port"
    STATE = "the port's state"
    CONSTANTS = "the constants"
    INBOX = "the inbox"
    NOTE = "a message"
    EDGES = "the port's edges"


@dataclass(frozen=True)
class Items:
    """An array of the state, or a table of the constants."""

    item: type
    axes: int
    is_table: bool

    @property
    def value(self) -> str:
        noun = "a table" if self.is_table else "an array"
        axes = " with two axes" if self.axes == 2 else ""
        return f"{noun} of {self.item.__name__}{axes}"


NUMBER, NOTHING, TEXT, RANGE, PORT, STATE, CONSTANTS, INBOX, NOTE, EDGES = Plain
ARRAYS = [Items(*each) for each in itertools.product((int, float, bool), (1, 2), (False, True))]

Kind = Plain | Items | Function | tuple["Kind", ...]


class Value(NamedTuple):
    code: str
    kind: Kind = NUMBER


def joined(one: Kind, other: Kind) -> Kind | None:
    """Return the kind of something that may be either, if there is one."""
    if one is NOTHING or other is NOTHING or one == other:
        return other if one is NOTHING else one
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        parts = tuple(part for part in map(joined, one, other) if part is not None)
        return parts if len(parts) == len(one) else None
    return None


def is_numeric(kind: Kind) -> bool:
    """Tell whether this is a number, or a tuple of them."""
    return all(map(is_numeric, kind)) if isinstance(kind, tuple) else kind in (NUMBER, NOTHING)


def described(kind: Kind) -> str:
    if isinstance(kind, Plain | Items):
        return kind.value
    return f"a tuple of {len(kind)}" if isinstance(kind, tuple) else f"the function {kind.name}"


def as_tuple(values: list[Value]) -> Value:
    return Value(
        f"({''.join(f'{value.code}, ' for value in values)})", tuple(v.kind for v in values)
    )
