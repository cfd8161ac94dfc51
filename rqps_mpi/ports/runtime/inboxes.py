"""A round's messages in the order that steps see: by receiver, then by sender, then as sent."""

from typing import NamedTuple

import numpy as np

from ...compiled.intrinsics import prefetch, prefetch_address
from ...compiled.jit import Array, inline, step, wide
from ...network.message import message_at
from ...network.net import Net, buffer_to, position_of
from ..layout import WORD
from .frame import GROW_INBOXES, HEAD, INT, SIDE_BIT, Frame, ask_executor

_AHEAD = 24  # messages, which is about the time that a load from memory takes
_FITS_IN_CACHE = 1 << 16  # port indices


class Inboxes(NamedTuple):
    size: int  # of a message
    ends: Array  # by port index: where its messages end in `frame.sorted`
    runs: Array  # [receiver's part and sender's side and rank, start or stop]


def new_inboxes(size: int, port_indices: int, send_buffers: int) -> Inboxes:
    return Inboxes(
        size, np.zeros(port_indices, np.int32), np.zeros((2 * send_buffers, 2), np.int64)
    )


@inline
def _run_of(net: Net, at: int) -> int:
    origin = wide(message_at(at, HEAD).origin)
    rank = ((origin & ((1 << SIDE_BIT) - 1)) * net.owner_multiplier) >> net.owner_shift
    receiver = net.first + position_of(net, message_at(at, HEAD).port_index)
    part = buffer_to(net, receiver) & (net.wire.state.parts - 1)
    return wide((2 * part + (origin >> SIDE_BIT)) * len(net.wire.traffic) + rank)


@inline
def _find_runs(net: Net, inboxes: Inboxes) -> None:
    """Find where each sender's messages lie in the inbox.

    What one side of a rank sent to a part lies together and in order, whichever path it took.
    """
    size = inboxes.size
    for span in range(net.wire.state.spans):
        start = net.wire.spans[span, 0]
        stop = net.wire.spans[span, 1]
        while start < stop:
            run = _run_of(net, start)
            high = (stop - start) // size
            low = high - 1 if _run_of(net, stop - size) == run else 0  # most spans are one run
            while high - low > 1:
                middle = (low + high) >> 1
                if _run_of(net, start + size * middle) == run:
                    low = middle
                else:
                    high = middle
            inboxes.runs[run, 0] = start
            inboxes.runs[run, 1] = start + size * high
            start += size * high


@inline
def _scatter(ends: Array, into: int, start: int, stop: int, size: int) -> None:
    last_foreseen = stop - 2 * _AHEAD * size if len(ends) > _FITS_IN_CACHE else start
    while start < stop:
        if start < last_foreseen:
            prefetch(ends, wide(message_at(start + 2 * _AHEAD * size, HEAD).port_index))
            prefetch_address(
                into + size * wide(ends[message_at(start + _AHEAD * size, HEAD).port_index])
            )
        port_index = message_at(start, HEAD).port_index
        to = into + size * wide(ends[port_index])
        ends[port_index] += 1
        offset = 0
        while offset < size:
            message_at(to + offset, INT).value = message_at(start + offset, INT).value
            offset += WORD
        start += size


@step
def sort_inboxes(net: Net, frame: Frame, inboxes: Inboxes, received: Array) -> None:
    """Sort the round's messages by receiver, using the network's counts for a counting sort.

    The counts then move to `received`, which holds those of the step.
    """
    size = inboxes.size
    counts = net.phase_counters.received
    total = 0
    if net.now.arrivals * size > frame.sorted_room:
        ask_executor(frame, GROW_INBOXES, net.now.arrivals)
    for side in range(2):
        if not (frame.readers >> side) & 1:
            continue
        first = side << net.stride_bits
        for port_index in range(first, first + net.owned):
            count = counts[np.uintp(port_index)]
            counts[np.uintp(port_index)] = 0
            inboxes.ends[np.uintp(port_index)] = total
            received[np.uintp(port_index)] += count
            total += count
    _find_runs(net, inboxes)
    for run in range(len(inboxes.runs)):
        start = inboxes.runs[run, 0]
        stop = inboxes.runs[run, 1]
        inboxes.runs[run, 0] = inboxes.runs[run, 1] = 0
        if size == WORD:  # the commonest sizes, for which the copy can be unrolled
            _scatter(inboxes.ends, frame.sorted, start, stop, WORD)
        elif size == 2 * WORD:
            _scatter(inboxes.ends, frame.sorted, start, stop, 2 * WORD)
        else:
            _scatter(inboxes.ends, frame.sorted, start, stop, size)
