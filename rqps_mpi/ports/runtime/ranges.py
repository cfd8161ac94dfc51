"""Ranges as Python has them. Numba's take `stop - start`, which may not fit in 64 bits."""

from typing import Any

import numpy as np
from numba import types

from ...compiled.intrinsics import unlikely
from ...compiled.jit import inline, wide
from .arithmetic import by_types, minus, plus, times

_LARGEST = np.uint64(2**63 - 1)


@inline
def _distance(items: Any, number: int) -> np.uint64:
    """Return how far a number lies past the start, in the direction of the step."""
    return np.uint64(minus(number, items.start) if items.step > 0 else minus(items.start, number))


@inline
def _stride(items: Any) -> np.uint64:
    if unlikely(items.step == 0):
        raise ValueError("range() arg 3 must not be zero")
    return np.uint64(items.step if items.step > 0 else minus(0, items.step))


@inline
def _count(items: Any) -> np.uint64:
    stride = _stride(items)
    one = np.uint64(1)
    is_empty = items.start >= items.stop if items.step > 0 else items.start <= items.stop
    return np.uint64(0) if is_empty else (_distance(items, items.stop) - one) // stride + one


@inline
def turns_of(items: Any) -> int:
    """Return the turns of a loop over a range. No run could reach the end of a longer one."""
    return wide(min(_count(items), _LARGEST))


@inline
def range_item(items: Any, index: int) -> int:
    return wide(plus(items.start, times(items.step, index)))


@inline
def is_in_range(number: int, items: Any) -> bool:
    stride = _stride(items)
    if items.step > 0:
        is_between = items.start <= number < items.stop
    else:
        is_between = items.stop < number <= items.start
    return bool(is_between and _distance(items, number) % stride == 0)


@by_types
def length_of(items: Any) -> Any:
    def of_range(items: Any) -> int:
        count = _count(items)
        if unlikely(count > _LARGEST):
            raise OverflowError("the length of this range does not fit in 64 bits")
        return wide(count)

    return of_range if isinstance(items, types.RangeType) else lambda items: len(items)
