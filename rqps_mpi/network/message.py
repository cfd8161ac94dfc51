"""Message types, and how compiled code lays them over memory."""

import zlib
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

LARGEST_MESSAGE = 28  # bytes
USUAL_MESSAGE = 24  # room is set aside for messages of this size

Message = Any  # a NumPy record of one of the types below
KINDS: dict[int, np.dtype[Any]] = {}  # so that a replay can read the fields of any message


def _key(kind: np.dtype[Any]) -> int:
    return zlib.crc32(repr((kind.descr, kind.itemsize)).encode())


def registered(kind: np.dtype[Any]) -> int:
    KINDS[_key(kind)] = kind
    return _key(kind)


def message_type(**payload: str) -> np.dtype[Any]:
    """Return a packed record type: the address, then a named field for each word of the payload."""
    kind = np.dtype([("port_index", "u4"), *payload.items()])
    assert kind.itemsize <= LARGEST_MESSAGE
    assert kind.itemsize % 4 == 0
    registered(kind)
    return kind


def shortened(kind: np.dtype[Any]) -> np.dtype[Any]:
    """Return a type that has only the first word of `kind`, and is counted as one word.

    It is padded, so that it can travel in a round of `kind`. A phase that sends it must send a
    whole `kind` too, since that is noted as its largest message.
    """
    return kind[list(kind.names or ())[:2]]


ADDRESS = message_type()


def _constant(value: int, kind: Any) -> Any:
    return types.int64(kind), lambda context, *_: context.get_constant(types.int64, value)


@intrinsic
def bytes_in(_: Any, kind: Any) -> Any:
    return _constant(kind.dtype.size, kind)


@intrinsic
def words_in(_: Any, kind: Any) -> Any:
    return _constant(len(kind.dtype.fields) - 1, kind)


@intrinsic
def key_of(_: Any, kind: Any) -> Any:
    return _constant(_key(as_dtype(kind.dtype)), kind)


@intrinsic
def message_at(_: Any, address: Any, kind: Any) -> Any:
    """Return the record of type `kind` that lies at `address`, by reference."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return kind.dtype(types.int64, kind), generate
