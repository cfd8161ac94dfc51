"""Message types, and how compiled code lays them over a buffer of bytes."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

LARGEST_MESSAGE = 24  # bytes

Message = Any  # a NumPy record of one of the types below


def message_type(**payload: str) -> np.dtype[Any]:
    """A packed record: the address, then one named field for each word of the payload."""
    kind = np.dtype([("seat", "u4"), *payload.items()])
    assert kind.itemsize <= LARGEST_MESSAGE
    assert kind.itemsize % 4 == 0
    return kind


def _constant(value: int, kind: Any) -> Any:
    return types.int64(kind), lambda context, *_: context.get_constant(types.int64, value)


@intrinsic
def bytes_in(_: Any, kind: Any) -> Any:
    return _constant(kind.dtype.size, kind)


@intrinsic
def words_in(_: Any, kind: Any) -> Any:
    return _constant(len(kind.dtype.fields) - 1, kind)


@intrinsic
def message_at(_: Any, buffer: Any, offset: Any, kind: Any) -> Any:
    """The record of type `kind` that starts `offset` bytes into `buffer`, by reference."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(buffer)(context, builder, arguments[0]).data
        address = builder.gep(data, [arguments[1]])
        return builder.bitcast(address, context.get_value_type(signature.return_type))

    return kind.dtype(buffer, types.int64, kind), generate


@intrinsic
def messages_between(_: Any, buffer: Any, start: Any, stop: Any, kind: Any) -> Any:
    """`buffer[start:stop].view(kind)`, which would take ten times as long to compile."""
    result = types.Array(kind.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(buffer)(context, builder, arguments[0]).data
        view, size = (
            context.make_array(result)(context, builder),
            arguments[1].type(kind.dtype.size),
        )
        first = builder.bitcast(builder.gep(data, [arguments[1]]), view.data.type)
        count = builder.udiv(builder.sub(arguments[2], arguments[1]), size)
        layout = {"shape": [count], "strides": [size], "itemsize": size}
        context.populate_array(view, data=first, meminfo=None, **layout)
        return view._getvalue()

    return result(buffer, types.int64, types.int64, kind), generate
