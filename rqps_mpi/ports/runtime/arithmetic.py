"""Arithmetic that gives Python's value or fails. Numba's own would go on with nonsense.

Each function is given plain ints and floats: `mixed.each` has dealt with None and with mixtures.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from ...compiled.intrinsics import leading_zeros, unlikely
from ...compiled.jit import STEP_OPTIONS, inline, wide
from .frame import BY_ZERO, DIGITS, NOT_WHOLE, UNASSIGNED, UNDEFINED, Frame, fail

EXACT = 2**53  # every int up to here is a float too
MOST_DIGITS = 22  # and so is every power of ten up to here


def is_whole(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Boolean)


def by_types(choose: Callable[..., Any]) -> Any:
    """Return a function for compiled code, whose body `choose` picks from its arguments' types."""

    @functools.wraps(choose)
    def function(*_: Any) -> Any:
        raise NotImplementedError("only compiled code calls this")

    overload(function, jit_options=STEP_OPTIONS, strict=False)(choose)
    return function


def _wrapping(operation: str) -> Any:
    """Return an operation that wraps round.

    Numba tells the compiler that its own ints never overflow, which makes nonsense of a hash.
    """

    def typed(_: Any, left: Any, right: Any) -> Any:
        if not all(is_whole(kind) or kind == types.float64 for kind in (left, right)):
            return None
        are_whole = is_whole(left) and is_whole(right)
        kind, name = (types.int64, operation) if are_whole else (types.float64, f"f{operation}")
        return kind(kind, kind), lambda _, builder, __, given: getattr(builder, name)(*given)

    typed.__name__ = operation  # for errors
    return intrinsic(typed)


plus, minus, times = map(_wrapping, ("add", "sub", "mul"))


@intrinsic
def real(_: Any, number: Any) -> Any:
    is_number = is_whole(number) or number == types.float64
    return (types.float64(types.float64), lambda _, __, ___, x: x[0]) if is_number else None


@intrinsic
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, rounded once."""
    return types.float64(a, b, c), lambda _, builder, __, given: builder.fma(*given)


@by_types
def whole(port: Any, number: Any, site: Any) -> Any:
    def checked(port: Frame, number: float, site: int) -> int:
        if unlikely(not (-(2.0**63) <= number < 2.0**63 and number % 1 == 0)):
            fail(port, NOT_WHOLE, site, number)
        return wide(number)

    return (lambda port, number, site: wide(number)) if is_whole(number) else checked


@by_types
def magnitude(number: Any) -> Any:
    if is_whole(number):
        return lambda number: times(-1, number) if number < 0 else wide(number)
    return lambda number: abs(number)


@inline
def _long_quotient(a: int, b: int) -> float:
    """Divide two large ints, rounding once.

    The quotient is taken to 55 bits or more, the last of which says whether anything is left over.
    """
    top, bottom = np.uint64(magnitude(a)), np.uint64(magnitude(b))
    bits = top // bottom
    rest = top % bottom
    scale = 1.0 if (a < 0) == (b < 0) else -1.0
    while bits < np.uint64(4 * EXACT):
        fits = np.uint64(rest + rest >= bottom)
        bits = bits + bits + fits
        rest = rest + rest - fits * bottom
        scale /= 2
    return float(bits | np.uint64(rest != 0)) * scale


@by_types
def quotient(a: Any, b: Any) -> Any:
    def of_wholes(a: int, b: int) -> float:
        if unlikely(a != 0 and not (-EXACT <= a <= EXACT and -EXACT <= b <= EXACT)):
            return _long_quotient(wide(a), wide(b))
        return real(a) / real(b)

    return of_wholes if is_whole(a) and is_whole(b) else lambda a, b: real(a) / real(b)


@by_types
def floor_quotient(a: Any, b: Any) -> Any:
    if is_whole(a) and is_whole(b):
        return lambda a, b: times(-1, a) if b == -1 else wide(a) // wide(b)
    return lambda a, b: real(a) // real(b)


@by_types
def power(port: Any, base: Any, exponent: Any, site: Any) -> Any:
    def of_wholes(port: Frame, base: int, exponent: int, site: int) -> int:
        if exponent < 0:
            fail(port, UNDEFINED, site, 0.0)
        result = 1
        factor = wide(base)
        left = wide(exponent)
        while left:
            result = times(result, factor) if left & 1 else result
            factor = times(factor, factor)
            left >>= 1
        return result

    def of_reals(port: Frame, base: float, exponent: float, site: int) -> float:
        x, y = real(base), real(exponent)
        return defined(port, math.pow(x, y), abs(x) + abs(y), site)

    return of_wholes if is_whole(base) and is_whole(exponent) else of_reals


@inline
def defined(port: Frame, result: float, size: float, site: int) -> float:
    """Check the result of a `math` function, whose arguments' magnitudes add up to `size`."""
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


@by_types
def roundable(port: Any, number: Any, site: Any) -> Any:
    def checked(port: Frame, number: float, site: int) -> float:
        if unlikely(not -(2.0**63) <= number < 2.0**63):
            fail(port, NOT_WHOLE, site, number)
        return number

    return (lambda port, number, site: wide(number)) if is_whole(number) else checked


def _rounding(of_real: Any) -> Any:
    return by_types(lambda x: (lambda x: x) if is_whole(x) else lambda x: of_real(x))


nearest, floor, ceiling = map(_rounding, (round, math.floor, math.ceil))


@by_types
def round_to(port: Any, number: Any, digits: Any, site: Any) -> Any:
    def of_whole(port: Frame, number: int, digits: int, site: int) -> int:
        if unlikely(digits < 0):
            fail(port, DIGITS, site, real(digits))
        return wide(number)

    def of_real(port: Frame, number: float, digits: int, site: int) -> float:
        if unlikely(not 0 <= digits <= MOST_DIGITS):
            fail(port, DIGITS, site, real(digits))
        scale = math.pow(10.0, real(digits))
        scaled = number * scale
        if not abs(scaled) < EXACT:
            return number
        rounded = np.rint(scaled)
        lost = _fused(number, scale, -scaled)
        if abs(scaled - rounded) == 0.5 and lost != 0:  # only the product's rounding made a tie
            rounded = scaled + math.copysign(0.5, lost)
        return math.copysign(rounded / scale, number)

    return of_whole if is_whole(number) else of_real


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
