"""Where a protocol's fields lie, in words of 8 bytes."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array
from .definition import Protocol

WORD = 8


class Field(NamedTuple):
    is_float: bool
    place: (
        int  # in the state, the message or the table. For an array, that of its entry in the table.
    )
    is_array: bool = False


class Layout:
    """Numbers that may change with N or a setting go in a table, so that the code need not change.

    An array's entry there is two words: its start within the state, and its length.
    """

    def __init__(self, protocol: Protocol) -> None:
        self.table: list[int | float] = []
        self.message = {
            name: Field(kind is float, 1 + k)
            for k, (name, kind) in enumerate(protocol._message.items())
        }
        self.message_bytes = WORD * (1 + len(self.message))
        self.state: dict[str, Field] = {}
        self.state_words = 0
        for name, kind in sorted(
            protocol._state.items(), key=lambda item: not isinstance(item[1], type)
        ):
            if isinstance(kind, type):
                self.state[name], length = Field(kind is float, self.state_words), 1
            else:
                self.state[name], length = (
                    Field(kind[0] is float, len(self.table), True),
                    int(kind[1]),
                )
                self.table += self.state_words, length
            self.state_words += length
        self.constants = {name: self.add(value) for name, value in protocol._constants.items()}

    def add(self, value: Any) -> Field:
        self.table.append(as_plain(value))
        return Field(isinstance(self.table[-1], float), len(self.table) - 1)

    def message_kind(self) -> np.dtype[Any]:
        """The address and the sender take the first word."""
        fields = [(name, "f8" if field.is_float else "i8") for name, field in self.message.items()]
        return np.dtype([(" head", "i8"), *fields])

    def words(self) -> Array:
        as_bits = (np.float64(x).view(np.int64) if isinstance(x, float) else x for x in self.table)
        return np.fromiter(as_bits, np.int64)


def as_plain(number: Any) -> int | float:
    return int(number) if isinstance(number, numbers.Integral) else float(number)
