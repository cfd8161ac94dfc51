"""Which messages are lost, and which ports are down.

Both are pure functions of the seed, so any rank can tell for any port, with no state to share or to
save. A lost message is written to a send buffer that is not delivered, which leaves it counted at
its sender and in the trace.
"""

import math
from typing import Any

import numpy as np

from ..choices import Failures
from ..compiled.intrinsics import array_at
from ..compiled.jit import Array, inline, kernel, step, wide
from ..compiled.randomness import LOSS, OUTAGE, OUTAGE_OFFSET, below, random_bits, scramble, uniform

OUTAGE_MODEL = np.dtype(
    [
        ("seed", "i8"),
        ("has_outages", "i8"),
        ("down", "f8"),
        ("outage", "i8"),
        ("chosen", "i8"),  # the address of the user's outages
        ("chosen_count", "i8"),
    ]
)
_CHOSEN = np.dtype([("port", "i8"), ("start", "i8"), ("end", "i8")])
_LOSS_BITS = 53
OutageModel = Any  # one OUTAGE_MODEL record


def new_outage_model(failures: Failures | None, seed: int) -> OutageModel:
    """Return the record from which compiled code tells whether a port is down."""
    failures = failures or Failures()
    chosen = failures.outages.table if failures.outages else np.empty((0, 3), np.int64)
    # The table shares the record's memory, so it lives as long as its address does.
    head = np.zeros(1, OUTAGE_MODEL).view(np.int64)
    memory = np.concatenate([head, chosen.ravel()])
    records = memory[: len(head)].view(OUTAGE_MODEL)
    address = memory.ctypes.data + OUTAGE_MODEL.itemsize
    records[0] = seed, failures.has_outages, failures.down, failures.outage, address, len(chosen)
    return records[0]


def loss_threshold(failures: Failures | None) -> int:
    """Return the probability of loss as `is_lost` takes it."""
    return math.ceil(failures.loss * 2**_LOSS_BITS) if failures else 0


@inline
def loss_key(seed: int, slot: int, step_number: int) -> int:
    return wide(random_bits(seed, LOSS, slot, step_number))


@inline
def first_message_number(side: int, port: int) -> int:
    """Return where a port's messages are numbered from, so that no two in a step are alike."""
    return wide((2 * port + side) << 32)


@inline
def is_lost(key: int, message_number: int, threshold: int) -> bool:
    bits = scramble(np.uint64(key), message_number)
    return bool(np.int64(bits >> np.uint64(64 - _LOSS_BITS)) < threshold)


@inline
def _has_random_outage(model: OutageModel, port: int, first_slot: int, last_slot: int) -> bool:
    length = model.outage
    offset = below(random_bits(model.seed, OUTAGE_OFFSET, port, 0), length)
    for period in range((first_slot + offset) // length, (last_slot + offset) // length + 1):
        if uniform(random_bits(model.seed, OUTAGE, port, period)) < model.down:
            return True
    return False


@inline
def _has_chosen_outage(model: OutageModel, port: int, first_slot: int, last_slot: int) -> bool:
    """Find the port's first outage that ends after `first_slot`, and see if it starts in time."""
    chosen = array_at(model.chosen, model.chosen_count, _CHOSEN)
    low = 0
    high = len(chosen)
    while low < high:
        middle = (low + high) // 2
        outage = chosen[middle]
        if outage.port < port or (outage.port == port and outage.end <= first_slot):
            low = middle + 1
        else:
            high = middle
    return bool(low < len(chosen) and chosen[low].port == port and chosen[low].start <= last_slot)


@step
def was_down(model: OutageModel, side: int, port: int, first_slot: int, last_slot: int) -> bool:
    """Tell whether a port is down in any slot from the first to the last, both included."""
    number = 2 * port + side
    if model.down > 0 and _has_random_outage(model, number, first_slot, last_slot):
        return True
    return _has_chosen_outage(model, number, first_slot, last_slot)


@kernel
def is_down(model: OutageModel, side: int, port: int, slot: int) -> int:
    return wide(was_down(model, side, port, slot, slot))


@step
def drop_pairs_that_are_down(model: OutageModel, first: int, partners: Array, slot: int) -> int:
    """Unmatch, in place, the inputs from `first` whose pair has a port down. Return how many."""
    dropped = 0
    for p in range(len(partners)):
        if partners[p] < 0:
            continue
        input_is_down = was_down(model, 0, first + p, slot, slot)
        if input_is_down or was_down(model, 1, wide(partners[p]), slot, slot):
            partners[p] = -1
            dropped += 1
    return dropped


@kernel
def count_pairs_that_are_down(model: OutageModel, first: int, partners: Array, slot: int) -> int:
    return drop_pairs_that_are_down(model, first, partners, slot)
