"""What a phase sees of the network. Everything that passes through here is counted and traced.

A phase has this form:

    begin_phase(net, LINK, slots)
    note = send(net, KIND, port_index, to_group, to_port)  # then fill in the note's fields
    for note in exchange(net, KIND):  # one round, in which note.port_index is the receiver
        ...  # this may already send for the next round
    end_phase(net, run_counters)
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiled.intrinsics import call_at, prefetch_address, unlikely
from ..compiled.jit import Array, inline, paste, step, wide
from .counters import WORDS_SHIFT, RunCounters
from .inbox import copies_from, messages_in
from .message import ADDRESS, Message, bytes_in, key_of, message_at, words_in
from .net import GOES_ON, Net, buffer_to, empty_log
from .supersteps import list_everyone, list_port
from .transports.send_buffers import BUFFER_AHEAD, widen
from .transports.wire import State


@inline
def begin_phase(net: Net, phase: int, slots: range) -> None:
    now = net.now
    now.phase = phase
    now.first_slot = slots.start
    now.stop_slot = slots.stop


@step
def end_phase(net: Net, run_counters: RunCounters) -> None:
    now = net.now
    slots = now.stop_slot - now.first_slot
    stride = 1 << net.stride_bits
    call_at(
        now.end_phase, (run_counters, net.phase_counters, now.phase, now.first_slot, slots, stride)
    )


@inline
def pause_phase(net: Net) -> None:
    """End this phase's turn, where two phases alternate and each has its own phase counters."""
    if net.phase_counters.active_list:
        call_at(net.now.end_superstep, (net.phase_counters, wide(0)))


@inline
def work(net: Net, port_index: int, operations: int) -> None:
    """Charge a port for local work. Sending or reading a message is charged without asking."""
    net.phase_counters.work[np.uintp(port_index)] += operations
    if unlikely(net.phase_counters.active_list != 0):
        list_port(net.phase_counters.active_list, wide(port_index))


@paste
def work_of_all(net: Net) -> Array:
    """Return the ops by port index, for a loop that charges every port.

    Through `work`, it would not vectorise.
    """
    if net.phase_counters.active_list:
        list_everyone(net.phase_counters.active_list)
    return net.phase_counters.work


@step
def log_message(state: State, now: Any, log: Array, line: tuple[int, int, int, int]) -> None:
    if now.logged == len(log):
        empty_log(state, now, GOES_ON)
    entry = log[now.logged]
    entry.port_index, entry.port_group, entry.port, entry.words = line
    entry.fields = (1 << entry.words) - 1
    entry.is_lost = False
    now.logged += 1


@inline
def _is_observed(net: Net) -> bool:
    return bool(unlikely((len(net.log) | net.phase_counters.active_list) != 0))


@inline
def _observe(net: Net, port_index: int, port_group: int, port: int, words: int) -> None:
    if net.phase_counters.active_list:
        list_port(net.phase_counters.active_list, port_index)
    if len(net.log):
        log_message(net.wire.state, net.now, net.log, (port_index, port_group, port, words))


@inline
def _take(state: State, send_buffers: Array, index: int, size: int) -> int:
    send_buffer = send_buffers[np.uintp(index)]
    if unlikely(send_buffer.cursor + size > send_buffer.limit):
        widen(state, send_buffers, index, size)
    at = send_buffer.cursor
    send_buffer.cursor = at + size
    return int(at)


@inline
def _post(
    net: Net, size: int, words: int, port_index: int, port_group: int, port: int, aloud: bool
) -> int:
    """Count, trace and address one message. Return where it lies."""
    send_buffers = net.wire.send_buffers
    if aloud:
        at = _take(net.wire.state, send_buffers, len(send_buffers) - 1, size)
        there = port_group * net.ports + port
    elif len(send_buffers) == 2:
        # With a fixed send buffer, a message need not wait for the last one's to be known.
        at = _take(net.wire.state, send_buffers, 0, size)
        there = (port_group << net.stride_bits) + port
    else:
        index = buffer_to(net, port)
        there = (port_group << net.stride_bits) + port - send_buffers[np.uintp(index)].first_port
        at = _take(net.wire.state, send_buffers, index, size)
        prefetch_address(at + BUFFER_AHEAD)
    net.phase_counters.sent[np.uintp(port_index)] += 1 + (words << WORDS_SHIFT)
    if _is_observed(net):
        _observe(net, port_index, port_group, port, words)
    message_at(at, ADDRESS).port_index = there
    return at


@inline
def _post_two(
    net: Net, size: int, words: tuple[int, int], port_index: int, ports: tuple[int, int]
) -> tuple[int, int]:
    """Post two messages to inputs of the first slot, reading both cursors before any write."""
    send_buffers = net.wire.send_buffers
    port, other_port = ports
    if len(send_buffers) == 2:
        at = _take(net.wire.state, send_buffers, 0, 2 * size)
        other_at = at + size
        there = port
        other_there = other_port
    else:
        index, other_index = buffer_to(net, port), buffer_to(net, other_port)
        send_buffer = send_buffers[np.uintp(index)]
        other = send_buffers[np.uintp(other_index)]
        if unlikely(
            (send_buffer.cursor + 2 * size > send_buffer.limit)
            | (other.cursor + size > other.limit)
        ):
            widen(net.wire.state, send_buffers, index, 2 * size)
            widen(net.wire.state, send_buffers, other_index, size)
        at = send_buffer.cursor
        other_at = other.cursor + size * (index == other_index)  # unpredictable, so no branch
        there = port - send_buffer.first_port
        other_there = other_port - other.first_port
        send_buffer.cursor = at + size
        other.cursor = other_at + size
        prefetch_address(at + BUFFER_AHEAD)
        prefetch_address(other_at + BUFFER_AHEAD)
    net.phase_counters.sent[np.uintp(port_index)] += 2 + (words[0] + words[1] << WORDS_SHIFT)
    if _is_observed(net):
        _observe(net, port_index, 0, port, words[0])
        _observe(net, port_index, 0, other_port, words[1])
    message_at(at, ADDRESS).port_index = there
    message_at(other_at, ADDRESS).port_index = other_there
    return at, other_at


@paste
def send_two(
    net: Net, port_index: int, kind: Any, port: int, other_kind: Any, other: int
) -> tuple[Message, Message]:
    """Send two messages of one size to inputs of the phase's first slot.

    It is quicker than two sends.
    """
    words = (words_in(kind), words_in(other_kind))
    ports = (wide(port), wide(other))
    at, other_at = _post_two(net, bytes_in(kind), words, wide(port_index), ports)
    return message_at(at, kind), message_at(other_at, other_kind)


@paste
def send(net: Net, kind: Any, port_index: int, port_group: int, port: int) -> Message:
    """Send a message from `port_index` to `port` of `port_group`.

    Fill it in before sending another.
    """
    at = _post(net, bytes_in(kind), words_in(kind), wide(port_index), port_group, wide(port), False)
    return message_at(at, kind)


@paste
def send_aloud(net: Net, kind: Any, port_index: int, side: int, port: int) -> Message:
    """Send a message that all ranks overhear.

    It is addressed to `side * N + port`, not to a port index.
    """
    at = _post(net, bytes_in(kind), words_in(kind), wide(port_index), side, wide(port), True)
    return message_at(at, kind)


@step
def _end_round(net: Net, size: int, words: int, kind: int, aloud: bool) -> None:
    net.now.kind = kind
    net.now.words = words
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
    _end_round(net, bytes_in(kind), words_in(kind), key_of(kind), False)
    return copies_from(net.wire.spans, net.wire.state.spans, kind)


@paste
def overhear(net: Net, kind: Any) -> Iterator[Message]:
    """End a round of `send_aloud` and return every rank's messages."""
    _end_round(net, bytes_in(kind), words_in(kind), key_of(kind), True)
    return inbox(net, kind)


@inline
def was_quiet(net: Net) -> bool:
    """Tell whether the last round was empty.

    No port can know this: it only lets the simulator skip.
    """
    return bool(net.now.quiet)
