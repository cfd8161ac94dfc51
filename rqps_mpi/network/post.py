"""What a phase sees of the network. Everything that passes through here is counted and traced.

begin_phase(net, LINK, slots)
note = send(net, KIND, from_seat, to_deck, to_port)    # then fill in the note's fields
for note in exchange(net, KIND):                       # one round; note.seat is the receiver
    ...                                                # may already send for the next round
end_phase(net, ledger)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiled.intrinsics import call_at, prefetch_address, unlikely
from ..compiled.jit import Array, inline, paste, step, wide
from .counters import WORDS_SHIFT, Ledger
from .inbox import copies_from, messages_in
from .message import ADDRESS, Message, bytes_in, key_of, message_at, words_in
from .net import GOES_ON, Net, empty_log, lane_to
from .supersteps import list_everyone, list_seat
from .transports.send_buffers import LANE_AHEAD, widen
from .transports.wire import State


@inline
def begin_phase(net: Net, phase: int, slots: range) -> None:
    now = net.now
    now.phase, now.first_slot, now.stop_slot = phase, slots.start, slots.stop


@step
def end_phase(net: Net, ledger: Ledger) -> None:
    now = net.now
    slots = now.stop_slot - now.first_slot
    stride = 1 << net.stride_bits
    call_at(now.end_phase, (ledger, net.tally, now.phase, now.first_slot, slots, stride))


@inline
def pause_phase(net: Net) -> None:
    """End this phase's turn, where two phases alternate and each has its own tally."""
    if net.tally.watch:
        call_at(net.now.end_lap, (net.tally, wide(0)))


@inline
def work(net: Net, seat: int, operations: int) -> None:
    """Charge a port for local work. Sending or reading a message is charged without asking."""
    net.tally.work[np.uintp(seat)] += operations
    if unlikely(net.tally.watch != 0):
        list_seat(net.tally.watch, wide(seat))


@paste
def work_of_all(net: Net) -> Array:
    """Return the ops by seat, for a loop that charges every port.

    Through `work`, it would not vectorise.
    """
    if net.tally.watch:
        list_everyone(net.tally.watch)
    return net.tally.work


@step
def log_message(state: State, now: Any, log: Array, line: tuple[int, int, int, int]) -> None:
    if now.logged == len(log):
        empty_log(state, now, GOES_ON)
    entry = log[now.logged]
    entry.seat, entry.deck, entry.port, entry.words = line
    now.logged += 1


@inline
def _is_observed(net: Net) -> bool:
    return bool(unlikely((len(net.log) | net.tally.watch) != 0))


@inline
def _observe(net: Net, seat: int, deck: int, port: int, words: int) -> None:
    if net.tally.watch:
        list_seat(net.tally.watch, seat)
    if len(net.log):
        log_message(net.wire.state, net.now, net.log, (seat, deck, port, words))


@inline
def _take(state: State, lanes: Array, index: int, size: int) -> int:
    lane = lanes[np.uintp(index)]
    if unlikely(lane.cursor + size > lane.limit):
        widen(state, lanes, index, size)
    at = lane.cursor
    lane.cursor = at + size
    return int(at)


@inline
def _post(net: Net, size: int, words: int, seat: int, deck: int, port: int, aloud: bool) -> int:
    """Count, trace and address one message. Return where it lies."""
    lanes = net.wire.lanes
    if aloud:
        at = _take(net.wire.state, lanes, len(lanes) - 1, size)
        there = deck * net.ports + port
    elif len(lanes) == 2:  # a fixed lane does not make each message wait for the last one's
        at = _take(net.wire.state, lanes, 0, size)
        there = (deck << net.stride_bits) + port
    else:
        index = lane_to(net, port)
        there = (deck << net.stride_bits) + port - lanes[np.uintp(index)].first_port
        at = _take(net.wire.state, lanes, index, size)
        prefetch_address(at + LANE_AHEAD)
    net.tally.sent[np.uintp(seat)] += 1 + (words << WORDS_SHIFT)
    if _is_observed(net):
        _observe(net, seat, deck, port, words)
    message_at(at, ADDRESS).seat = there
    return at


@inline
def _post_two(
    net: Net, size: int, words: tuple[int, int], seat: int, ports: tuple[int, int]
) -> tuple[int, int]:
    """Post two messages to inputs of the first slot, reading both cursors before any write."""
    lanes = net.wire.lanes
    port, other_port = ports
    if len(lanes) == 2:
        at = _take(net.wire.state, lanes, 0, 2 * size)
        other_at = at + size
        there = port
        other_there = other_port
    else:
        index, other_index = lane_to(net, port), lane_to(net, other_port)
        lane = lanes[np.uintp(index)]
        other = lanes[np.uintp(other_index)]
        if unlikely((lane.cursor + 2 * size > lane.limit) | (other.cursor + size > other.limit)):
            widen(net.wire.state, lanes, index, 2 * size)
            widen(net.wire.state, lanes, other_index, size)
        at = lane.cursor
        other_at = other.cursor + size * (index == other_index)
        there = port - lane.first_port
        other_there = other_port - other.first_port
        lane.cursor = at + size
        other.cursor = other_at + size
        prefetch_address(at + LANE_AHEAD)
        prefetch_address(other_at + LANE_AHEAD)
    net.tally.sent[np.uintp(seat)] += 2 + (words[0] + words[1] << WORDS_SHIFT)
    if _is_observed(net):
        _observe(net, seat, 0, port, words[0])
        _observe(net, seat, 0, other_port, words[1])
    message_at(at, ADDRESS).seat, message_at(other_at, ADDRESS).seat = there, other_there
    return at, other_at


@paste
def send_two(
    net: Net, seat: int, kind: Any, port: int, other_kind: Any, other: int
) -> tuple[Message, Message]:
    """Send two messages of one size to inputs of the phase's first slot.

    It is quicker than two sends.
    """
    words = (words_in(kind), words_in(other_kind))
    ports = (wide(port), wide(other))
    at, other_at = _post_two(net, bytes_in(kind), words, wide(seat), ports)
    return message_at(at, kind), message_at(other_at, other_kind)


@paste
def send(net: Net, kind: Any, seat: int, deck: int, port: int) -> Message:
    """Send a message from `seat` to `port` of `deck`. Fill it in before sending another."""
    at = _post(net, bytes_in(kind), words_in(kind), wide(seat), deck, wide(port), False)
    return message_at(at, kind)


@paste
def send_aloud(net: Net, kind: Any, seat: int, side: int, port: int) -> Message:
    """Send a message that all ranks overhear.

    It is addressed to `side * N + port`, not to a seat.
    """
    at = _post(net, bytes_in(kind), words_in(kind), wide(seat), side, wide(port), True)
    return message_at(at, kind)


@step
def _end_round(net: Net, size: int, kind: int, aloud: bool) -> None:
    net.now.kind = kind
    call_at(net.now.end_round, (net, size, aloud))


@paste
def inbox(net: Net, kind: Any) -> Iterator[Message]:
    """Return the last round's messages once more.

    Each stays at its address until the next round ends.
    """
    return messages_in(net.wire.spans, net.wire.state.spans, kind)


@paste
def exchange(net: Net, kind: Any) -> Iterator[Message]:
    """End a round and return the messages for this rank's ports, in no meaningful order."""
    _end_round(net, bytes_in(kind), key_of(kind), False)
    return copies_from(net.wire.spans, net.wire.state.spans, kind)


@paste
def overhear(net: Net, kind: Any) -> Iterator[Message]:
    """End a round of `send_aloud` and return every rank's messages."""
    _end_round(net, bytes_in(kind), key_of(kind), True)
    return inbox(net, kind)


@inline
def was_quiet(net: Net) -> bool:
    """Tell whether the last round was empty.

    No port can know this: it only lets the simulator skip.
    """
    return bool(net.now.quiet)
