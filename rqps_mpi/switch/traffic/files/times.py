"""From a file's times to slots, and from its sizes to packets."""

import contextlib
import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....compiled.jit import Array
from ....errors import InputError
from ....readers.listing import Listing
from ....readers.questions import question
from ....spelling import spelled
from ...point import MOST_SLOTS
from ..flows import JUST_UNDER

_EPOCH = 10**8  # no run starts so late
_USUAL = 10**6  # slots, at most, in a run that we advise
_ROUNDING = 2.0**-50  # 0.3 / 0.1 is a hair under 3
MOST_PACKETS = 2**30


def are_whole(numbers: Array) -> Array:
    """Tell which numbers are whole, finite and not negative.

    A trace is long, so this works in pieces that stay in cache.
    """
    pieces = np.array_split(numbers, 1 + len(numbers) // 2**15)
    return np.concatenate([(x >= 0) & (x == np.floor(x)) & (x < np.inf) for x in pieces])


def slots_in(listing: Listing, k: int, slot_time: float | None) -> Array:
    times = listing.numbers(k)
    if np.isnan(times[0]) and (seconds := _since_first_date(listing, k)) is not None:
        if slot_time is None:
            second = "a slot's length in seconds", {"slot_time": 1}
            raise question(None, "its times are dates", second)
        return as_slots(seconds, slot_time)
    listing.require(np.isfinite(times), k, "the time is a number")
    if slot_time is None:
        first = times.min()
        last = times.max()
        # Three bare columns are slots by definition. In a wider file, so many are nanoseconds.
        if first >= _EPOCH or last >= (MOST_SLOTS if listing.shape[1] == 3 else _EPOCH):
            length = 10 ** math.ceil(math.log10(max(last / _USUAL - first / _USUAL, 1)))
            meaning = "a slot's length in the file's unit; slots then count from the first"
            cause = f"times of {first:.15g} to {last:.15g} are not slots"
            raise question(None, cause, (meaning, {"slot_time": length}))
        remedy = f"; to cut times into slots, give {spelled('slot_time')}"
        listing.require(are_whole(times), k, "the slot is a whole number from 0", remedy)
        return times.astype(np.int32)
    elapsed = times - times.min()
    largest = max(times.max(), -times.min())
    if largest < 2**53 and are_whole(times).all():
        return as_slots(elapsed, slot_time)
    if largest * _ROUNDING > 1e-6 * slot_time:
        # A float has too few digits to place a time that is near a slot's edge, as the first is.
        near = abs(elapsed - np.rint(elapsed / slot_time) * slot_time) <= largest * _ROUNDING
        with contextlib.suppress(pa.ArrowInvalid):
            exact = listing.text(k).filter(near).cast(pa.decimal128(37, 15))
            elapsed[near] = pc.subtract(exact, pc.min(exact)).cast(pa.float64())
            return as_slots(elapsed, slot_time)
    return as_slots(elapsed, slot_time, largest)


def _since_first_date(listing: Listing, k: int) -> Array | None:
    for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        with contextlib.suppress(pa.ArrowInvalid):
            nanoseconds = np.asarray(listing.text(k).cast(kind).cast(pa.int64()))
            return np.asarray((nanoseconds - nanoseconds.min()) / 1e9)
    return None


def as_slots(elapsed: Array, slot_time: float, rounded_at: float = 0) -> Array:
    """Convert elapsed times to slots.

    `rounded_at` is the size of the numbers that `elapsed` is a difference of.
    """
    slots = np.floor((elapsed + (elapsed + rounded_at) * _ROUNDING) / slot_time)
    if not slots.max() < MOST_SLOTS:
        cause = f"it spans {slots.max():.3g} slots, past the limit of 2^31"
        raise InputError(f"{cause}; give a longer {spelled('slot_time')}")
    return np.asarray(slots, np.int32)


def as_packets(sizes: Array, packet_size: float | None) -> Array:
    packets = np.ceil(sizes / (packet_size or 1) * JUST_UNDER)
    if not packets.max() <= MOST_PACKETS:
        cause = f"a flow has {packets.max():.3g} packets, past the limit of 2^30"
        raise InputError(f"{cause}; give a larger {spelled('packet_size')}")
    return np.asarray(packets, np.int32)
