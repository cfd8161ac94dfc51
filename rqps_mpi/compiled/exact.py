"""Sums of float64 values with no rounding, so that they do not depend on order or rank count.

A total is an array of int64 limbs: limb k counts units of 2^(32k - 1074). Totals from several
ranks add limb by limb. The last limb counts the terms that were -inf, the forbidden edges.
"""

import math
from fractions import Fraction

import numpy as np

from .intrinsics import bits_of
from .jit import Array, inline, kernel

LIMBS = 67


def new_total() -> Array:
    return np.zeros(LIMBS, np.int64)


@inline
def accumulate(total: Array, value: float, times: int) -> None:
    """Add `value` to `total` if `times` is 1, or take it out again if `times` is -1."""
    if value == -np.inf:
        total[LIMBS - 1] += times
        return
    bits = bits_of(value)
    exponent = (bits >> 52) & 0x7FF
    mantissa = (bits & (2**52 - 1)) | (2**52 if exponent else 0)
    position = max(exponent - 1, 0)
    limb = position >> 5
    shift = position & 31
    sign = -times if bits < 0 else times
    upper = mantissa >> (32 - shift)
    total[limb] += sign * ((mantissa << shift) & 0xFFFFFFFF)
    total[limb + 1] += sign * (upper & 0xFFFFFFFF)
    total[limb + 2] += sign * (upper >> 32)


@kernel
def _accumulate_all(total: Array, values: Array) -> None:
    for k in range(len(values)):
        accumulate(total, values[k], 1)


def total_of(values: Array) -> Array:
    total = new_total()
    _accumulate_all(total, np.array(values, np.float64))
    return total


def forbidden_terms(total: Array) -> int:
    return int(total[-1])


def to_fraction(total: Array) -> Fraction:
    """Return the sum of the finite terms."""
    limbs = [(k, limb) for k, limb in enumerate(total[:-1].tolist()) if limb]
    lowest = limbs[0][0] if limbs else 0  # leaving it out keeps the numbers short
    whole = sum(limb << 32 * (k - lowest) for k, limb in limbs)
    exponent = 32 * lowest - 1074
    return Fraction(whole << max(exponent, 0), 1 << max(-exponent, 0))


def nearest(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def rounded_up(value: Fraction) -> float:
    near = nearest(value)
    return math.nextafter(near, math.inf) if near < value else near
