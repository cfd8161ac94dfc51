"""Where a protocol's fields lie, in words of 8 bytes."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array
from .definition import Protocol, is_number, shape_of

WORD = 8


class Field(NamedTuple):
    is_float: bool
    place: (
        int  # in the state, the message or the table. For an array, that of its entry in the table.
    )
    is_array: bool = False


class Shape(NamedTuple):
    """What a field of the state, or a table of the constants, holds."""

    item: type  # int, float or bool
    sizes: tuple[int, ...]


class Layout:
    """Numbers that may change with N or a setting go in a table, so that the code need not change.

    An array's entry there is its start, within the state or the `constant_words`, and its sizes.
    """

    def __init__(self, protocol: Protocol) -> None:
        self.table: list[int | float] = []
        self.message = {
            name: Field(kind is float, 1 + k)
            for k, (name, kind) in enumerate(protocol._message.items())
        }
        self.message_bytes = WORD * (1 + len(self.message))
        self.state = dict[str, Field]()
        self.state_shapes = dict[str, Shape]()
        self.state_words = 0
        for name, kind in sorted(protocol._state.items(), key=lambda item: bool(shape_of(item[1]))):
            sizes = tuple(map(int, shape_of(kind)))
            self.state_shapes[name] = shape = Shape(kind[0] if sizes else kind, sizes)
            self.state[name] = self._placed(shape, self.state_words)
            self.state_words += math.prod(sizes)
        self.constants = dict[str, Field]()
        self.table_shapes = dict[str, Shape]()
        self.constant_words = np.empty(0, np.int64)
        for name, value in protocol._constants.items():
            self.constants[name] = self.add(value) if is_number(value) else self._table(name, value)

    def _placed(self, shape: Shape, start: int) -> Field:
        if not shape.sizes:
            return Field(shape.item is float, start)
        self.table += start, *shape.sizes
        return Field(shape.item is float, len(self.table) - 1 - len(shape.sizes), True)

    def _table(self, name: str, given: Any) -> Field:
        values = np.asarray(given)
        start = len(self.constant_words)
        item = {"b": bool, "f": float}.get(values.dtype.kind, int)
        words = values.astype("f8" if item is float else "i8").ravel().view(np.int64)
        self.constant_words = np.concatenate([self.constant_words, words])
        self.table_shapes[name] = shape = Shape(item, values.shape)
        return self._placed(shape, start)

    def words_of(self, field: Field, shape: Shape) -> slice:
        start = int(self.table[field.place]) if field.is_array else field.place
        return slice(start, start + math.prod(shape.sizes))

    def add(self, value: Any) -> Field:
        self.table.append(as_plain(value))
        return Field(isinstance(self.table[-1], float), len(self.table) - 1)

    def message_kind(self) -> np.dtype[Any]:
        """Return the record type of a message. The address and the sender take the first word."""
        fields = [(name, "f8" if field.is_float else "i8") for name, field in self.message.items()]
        return np.dtype([(" head", "i8"), *fields])

    def words(self) -> Array:
        as_bits = (np.float64(x).view(np.int64) if isinstance(x, float) else x for x in self.table)
        return np.fromiter(as_bits, np.int64)


def as_plain(number: Any) -> int | float:
    return int(number) if isinstance(number, numbers.Integral) else float(number)
