"""A large tuple, passed by its address. By value, a call would copy seven words for each array."""

from typing import Any

import numba
import numpy as np
from numba.core.types import int64, none
from numba.core.types.misc import CPointer
from numba.extending import intrinsic

from .jit import kernel

_MOST_BYTES = 1 << 14


@intrinsic
def _store(_: Any, value: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        assert context.get_abi_sizeof(kind) <= _MOST_BYTES
        builder.store(arguments[0], builder.inttoptr(arguments[1], kind.as_pointer()), align=8)
        return context.get_dummy_value()

    return none(value, int64), generate


@intrinsic
def unboxed(_: Any, box: Any) -> Any:
    """Return the contents of a `Box`, in a kernel that was called with the box's address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(box.dtype)
        return builder.load(builder.bitcast(arguments[0], kind.as_pointer()), align=8)

    return box.dtype(box), generate


@kernel
def _fill(value: Any, address: int) -> None:
    _store(value, address)


class Box:
    def __init__(self, value: Any) -> None:
        self._value = value
        self._words = np.empty(_MOST_BYTES // 8, np.int64)  # both kept alive
        self.address = self._words.ctypes.data
        self._numba_type_ = CPointer(numba.typeof(value))
        _fill(value, self.address)
