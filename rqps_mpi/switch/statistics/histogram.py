"""A histogram of fixed size, for 0 and for numbers from 1 to 2^32.

A bin is a float's leading bits, so it spans under 0.4%, and a whole number below 512 has its own.
"""

import math

import numpy as np

from ...compiled.intrinsics import bits_of
from ...compiled.jit import Array, inline

_FINE_BITS = 8
_SHIFT = 52 - _FINE_BITS
_BEFORE_ONE = (1023 << _FINE_BITS) - 1
BINS = 1 + (32 << _FINE_BITS)


@inline
def bin_of(value: float) -> int:
    return max(0, (bits_of(float(value)) >> _SHIFT) - _BEFORE_ONE)


def percentile(histogram: Array, share: float) -> float:
    """Return the start of the bin that brings the count up to this share of the total."""
    found = np.searchsorted(histogram.cumsum(), math.ceil(share * histogram.sum()))
    return float(np.int64((found + _BEFORE_ONE) << _SHIFT).view(np.float64)) if found else 0.0
