"""Arithmetic that fails where Python's would. Compiled code would go on with nonsense."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic, overload

from ...compiled.intrinsics import leading_zeros, unlikely
from ...compiled.jit import STEP_OPTIONS, inline, wide
from .frame import BY_ZERO, NOT_WHOLE, UNASSIGNED, UNDEFINED, Frame, fail


def _is_whole(kind: Any) -> bool:
    return isinstance(
        getattr(kind, "type", kind), types.Integer | types.Boolean
    )  # it may be optional


def _wrapping(operation: str) -> Any:
    """Numba tells the compiler that its ints never overflow, which makes nonsense of a hash."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        are_whole = _is_whole(left) and _is_whole(right)
        kind, name = (types.int64, operation) if are_whole else (types.float64, f"f{operation}")
        return kind(kind, kind), lambda _, builder, __, given: getattr(builder, name)(*given)

    return intrinsic(typed)


plus, minus, times = map(_wrapping, ("add", "sub", "mul"))


def whole(port: Frame, number: Any, site: int) -> int:
    raise NotImplementedError("only compiled code calls this")


@overload(whole, jit_options=STEP_OPTIONS, strict=False)
def _whole(port: Any, number: Any, site: Any) -> Any:
    def checked(port: Frame, number: float, site: int) -> int:
        if unlikely(not (abs(number) < 2.0**63 and number % 1 == 0)):
            fail(port, NOT_WHOLE, site, number + 0.0)
        return wide(number + 0.0)

    return (lambda port, number, site: wide(number + 0)) if _is_whole(number) else checked


def power(port: Frame, base: Any, exponent: Any, site: int) -> Any:
    raise NotImplementedError("only compiled code calls this")


@overload(power, jit_options=STEP_OPTIONS, strict=False)
def _power(port: Any, base: Any, exponent: Any, site: Any) -> Any:
    def of_wholes(port: Frame, base: int, exponent: int, site: int) -> int:
        if exponent < 0:
            fail(port, UNDEFINED, site, 0.0)
        result, factor, left = 1, wide(base), wide(exponent)
        while left:
            result, factor, left = (
                times(result, factor) if left & 1 else result,
                times(factor, factor),
                left >> 1,
            )
        return result

    def of_reals(port: Frame, base: float, exponent: float, site: int) -> float:
        return defined(
            port, math.pow(base + 0.0, exponent + 0.0), abs(base + 0.0) + abs(exponent + 0.0), site
        )

    return of_wholes if _is_whole(base) and _is_whole(exponent) else of_reals


@inline
def defined(port: Frame, result: float, size: float, site: int) -> float:
    """The result of a function of `math`, for arguments whose magnitudes add up to `size`."""
    if unlikely(
        (math.isnan(result) and not math.isnan(size))
        or (math.isinf(result) and math.isfinite(size))
    ):
        fail(port, UNDEFINED, site, 0.0)
    return result


@inline
def divisor(port: Frame, number: Any, site: int) -> Any:
    if unlikely(number == 0):
        fail(port, BY_ZERO, site, 0.0)
    return number + 0


@inline
def roundable(port: Frame, number: Any, site: int) -> Any:
    if unlikely(not abs(number + 0.0) <= 2.0**63):
        fail(port, NOT_WHOLE, site, number + 0.0)
    return number + 0


@inline
def shift_left(port: Frame, number: int, bits: int, site: int) -> int:
    if unlikely(bits < 0):
        fail(port, UNDEFINED, site, 0.0)
    return (number + 0) << (bits & 63) if bits < 64 else 0


@inline
def shift_right(port: Frame, number: int, bits: int, site: int) -> int:
    if unlikely(bits < 0):
        fail(port, UNDEFINED, site, 0.0)
    return (number + 0) >> min(bits + 0, 63)


@inline
def bit_length(number: int) -> int:
    return wide(64 - leading_zeros(abs(number)))


@inline
def assigned(port: Frame, has_value: bool, site: int, value: Any) -> Any:
    if unlikely(not has_value):
        fail(port, UNASSIGNED, site, 0.0)
    return value
