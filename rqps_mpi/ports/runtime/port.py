"""What a step's code calls. Each of these checks what it is given, and charges the port."""

from typing import Any

import numpy as np

from ...compiled.intrinsics import array_at, call_at, float_from, prefetch_address, unlikely
from ...compiled.jit import inline, kernel, wide
from ...compiled.randomness import below, scramble
from ...compiled.randomness import uniform as fraction
from ...network.counters import INPUT, WORDS_SHIFT
from ...network.failures import OUTAGE_MODEL, first_message_number, is_lost
from ...network.message import message_at
from ...network.net import LOGGED, NOW
from ...network.post import log_message
from ...network.transports.send_buffers import BUFFER_AHEAD, widen
from ...network.transports.wire import SEND_BUFFER, STATE
from ..definition import NOBODY
from ..layout import WORD
from .frame import (
    ALLOW_BUFFERS,
    AT_OUTPUT,
    BAD_ADDRESS,
    BAD_INDEX,
    BAD_LIMIT,
    BAD_OUTPUT,
    BAD_PARTNER,
    BYTE,
    FRAME,
    HALF,
    HEAD,
    INT,
    POLL,
    SIDE_BIT,
    UNREAD,
    Frame,
    ask_executor,
    fail,
)
from .queues import any_packet, next_queue, packets_held, queue_length

OPS_A_POLL = 1 << 22
_BUFFER_BYTES = SEND_BUFFER.itemsize


@inline
def is_up(port: Frame, side: int, position: int) -> bool:
    port_index = (side << port.stride_bits) + position
    return not (unlikely(port.down != 0) and message_at(port.down + port_index, BYTE).value)


@inline
def enter(port: Frame, side: int, position: int, size: int) -> None:
    """Point the frame at a port.

    Ports are entered in order, so each one's messages begin where the last one's ended.
    """
    port.port_index = port_index = (side << port.stride_bits) + position
    message_at(port.shared, FRAME).port_index = port_index
    port.side = side
    port.id = port.first + position
    port.message_number = first_message_number(side, port.id)
    port.ops_before = port.ops
    port.state = port.states + (2 * position + side) * port.state_bytes
    end = wide(message_at(port.ends + 4 * port_index, HALF).value)
    port.inbox = port.sorted + size * port.read
    port.notes = end - port.read
    port.read = end
    port.free_turns = port.notes


@inline
def leave(port: Frame) -> None:
    message_at(port.work + WORD * port.port_index, INT).value += port.ops - port.ops_before


@inline
def finish(port: Frame) -> int:
    shared = message_at(port.shared, FRAME)
    shared.ops = port.ops
    shared.next_poll = port.next_poll
    shared.most_words = port.most_words
    return 0


@inline
def turn(port: Frame, site: int) -> None:
    """Charge one turn of a loop.

    Every loop comes by here, so this is also where Ctrl-C is heard.
    """
    port.ops += 1
    if unlikely(port.ops >= port.next_poll):
        port.next_poll = port.ops + OPS_A_POLL
        ask_executor(port, POLL, site)


@inline
def inbox_turn(port: Frame, site: int) -> None:
    """Charge a turn of a loop over the inbox, unless the port has paid for it by receiving."""
    port.free_turns -= 1
    if port.free_turns < 0:
        turn(port, site)


@inline
def sender(note: int) -> int:
    return wide(message_at(note, HEAD).origin) & ((1 << SIDE_BIT) - 1)


@inline
def note_at(port: Frame, notes: int, index: int, size: int, site: int) -> int:
    if unlikely(not -notes <= index < notes):
        message_at(port.shared, FRAME).other = notes
        fail(port, BAD_INDEX, site, float(index))
    place = index + notes if index < 0 else index
    return wide(port.inbox + size * place)


@inline
def length(port: Frame, array: int) -> int:
    return wide(message_at(port.table + WORD * (array + 1), INT).value)


@inline
def _place(port: Frame, count: int, index: int, from_end: bool, site: int) -> int:
    place = index + count if from_end and index < 0 else index
    if unlikely(np.uint64(place) >= np.uint64(count)):
        message_at(port.shared, FRAME).other = count
        fail(port, BAD_INDEX, site, float(index))
    return wide(place)


@inline
def cell(port: Frame, array: int, index: int, from_end: bool, site: int) -> int:
    place = _place(port, length(port, array), index, from_end, site)
    return wide(port.state + WORD * (message_at(port.table + WORD * array, INT).value + place))


@inline
def grid_cell(
    port: Frame, array: int, j: int, j_from_end: bool, k: int, k_from_end: bool, site: int
) -> int:
    width = length(port, array + 1)
    row = _place(port, length(port, array), j, j_from_end, site)
    place = row * width + _place(port, width, k, k_from_end, site)
    return wide(port.state + WORD * (message_at(port.table + WORD * array, INT).value + place))


@inline
def in_constants(port: Frame, address_in_state: int) -> int:
    port.ops += 1
    return wide(address_in_state - port.state + port.constant_words)


@inline
def partner(port: Frame) -> int:
    return wide(message_at(port.partners + 4 * port.port_index, HALF).value)


@inline
def match(port: Frame, other: int, site: int) -> None:
    if unlikely(not NOBODY <= other < port.n):
        fail(port, BAD_PARTNER, site, float(other))
    message_at(port.partners + 4 * port.port_index, HALF).value = other


@kernel
def make_room(frame: Frame, index: int, size: int, line: tuple[int, ...]) -> int:
    """Do the rare part of sending: trace the message, and widen a send buffer that is full.

    `line` has the first five fields of an entry in the log.
    """
    state = message_at(frame.wire_state, STATE)
    send_buffers = array_at(frame.send_buffers, frame.buffer_count + 1, SEND_BUFFER)
    if frame.log_length:
        now = message_at(frame.now, NOW)
        log = array_at(frame.log, frame.log_length, LOGGED)
        log_message(state, now, log, (line[0], line[1], line[2], line[3]))
        log[now.logged - 1].fields = line[4]
        log[now.logged - 1].is_lost = index == frame.buffer_count
    if send_buffers[index].cursor + size > send_buffers[index].limit:
        used = 0
        for send_buffer in send_buffers:
            used += send_buffer.cursor - send_buffer.start
        if used > frame.buffer_room:
            ask_executor(frame, ALLOW_BUFFERS, used)
        widen(state, send_buffers, index, size)
    return 0


@inline
def _fails_to_arrive(port: Frame, side: int, to: int) -> bool:
    port.message_number += 1
    if is_lost(port.loss_key, port.message_number, port.loss_threshold):
        return True
    if not port.down:
        return False
    model = message_at(port.outage_model, OUTAGE_MODEL)
    return bool(call_at(port.is_down, (model, side, to, port.real_slot)))


@inline
def post(port: Frame, side: int, to: int, words: int, size: int, site: int) -> int:
    """Send a message that has only the first of the declared fields."""
    return post_fields(port, side, to, words, (1 << (words - 1)) - 1, size, site)


@inline
def post_fields(
    port: Frame, side: int, to: int, words: int, fields: int, size: int, site: int
) -> int:
    """Send as `network.post.send` does, from the frame's addresses, and return the message's.

    `fields` has a bit for each declared field that the message carries.
    """
    if unlikely(np.uint64(to) >= np.uint64(port.n)):
        fail(port, BAD_ADDRESS, site, float(to))
    if unlikely(not (port.readers >> side) & 1):
        fail(port, UNREAD, site, float(side))
    index = 0 if port.buffer_count == 1 else (to * port.owner_multiplier) >> port.buffer_shift
    if unlikely(port.can_fail != 0) and _fails_to_arrive(port, side, to):
        index = port.buffer_count
    send_buffer = message_at(port.send_buffers + _BUFFER_BYTES * index, SEND_BUFFER)
    if unlikely((send_buffer.cursor + size > send_buffer.limit) | (port.log_length > 0)):
        line = (port.port_index, side, to, words, fields)
        call_at(port.make_room, (message_at(port.shared, FRAME), index, size, line))
    at = send_buffer.cursor
    send_buffer.cursor = at + size
    prefetch_address(at + BUFFER_AHEAD)
    message_at(port.sent + WORD * port.port_index, INT).value += 1 + (words << WORDS_SHIFT)
    port.most_words = max(port.most_words, words)
    head = message_at(at, HEAD)
    head.port_index = (side << port.stride_bits) + to - send_buffer.first_port
    head.origin = port.side << SIDE_BIT | port.id
    return wide(at)


@inline
def _count_draw(port: Frame) -> int:
    draws = message_at(port.draws + WORD * port.port_index, INT)
    draws.value += 1
    port.ops += 1
    return wide(draws.value - 1)


@inline
def _bits(port: Frame, earlier: int) -> Any:
    return scramble(scramble(np.uint64(port.key), 2 * port.id + port.side), earlier)


@inline
def uniform(port: Frame) -> float:
    return fraction(_bits(port, _count_draw(port)))


@inline
def random(port: Frame, limit: int, site: int) -> int:
    if unlikely(limit < 1):
        fail(port, BAD_LIMIT, site, float(limit))
    return min(below(_bits(port, _count_draw(port)), limit), limit - 1)


@inline
def at_input(port: Frame, site: int) -> int:
    """Return the input's position, and fail if the port is an output."""
    if unlikely(port.side != INPUT):
        fail(port, AT_OUTPUT, site, 0.0)
    return wide(port.port_index)


@inline
def draw(port: Frame, site: int) -> int:
    position = at_input(port, site)
    earlier = _count_draw(port)
    if port.packets:  # a slot's first draw is the one that `qps-serenade` would make
        return any_packet(
            port, _bits(port, earlier) if earlier else scramble(np.uint64(port.queue_key), port.id)
        )
    return wide(call_at(port.draw, (message_at(port.shared, FRAME), position, earlier)))


@inline
def weight(port: Frame, output: int, site: int) -> float:
    position = at_input(port, site)
    port.ops += 1
    if unlikely(np.uint64(output) >= np.uint64(port.n)):
        fail(port, BAD_OUTPUT, site, float(output))
    if port.packets:
        return queue_length(port, output)
    return float(
        float_from(call_at(port.look_up, (message_at(port.shared, FRAME), position, output)))
    )


@inline
def remaining(port: Frame, output: int, site: int) -> float:
    """Return the packets left in a queue's next flow. In a solve, an edge is one new flow."""
    found = weight(port, output, site)
    if port.packets and found > 0:
        return float(
            call_at(port.head_flow, (port.heads, port.port_index, output, np.bool_(False)))
        )
    return found


@inline
def age(port: Frame, output: int, site: int) -> int:
    has_flow = weight(port, output, site) > 0
    if port.packets and has_flow:
        return wide(call_at(port.head_flow, (port.heads, port.port_index, output, np.bool_(True))))
    return wide(has_flow)


@inline
def total(port: Frame, site: int) -> float:
    position = at_input(port, site)
    if port.packets:
        return float(packets_held(port))
    return float(float_from(call_at(port.total, (message_at(port.shared, FRAME), position))))


@inline
def next_edge(port: Frame, cursor: int) -> bool:
    """Move on from `cursor`, which is 0 at the start. The frame gets the edge and the new one."""
    if port.packets:
        port.edge_output = next_queue(port, cursor)
        port.cursor = port.edge_output + 1
        port.edge_weight = queue_length(port, max(port.edge_output, 0))
    else:
        shared = message_at(port.shared, FRAME)
        port.cursor = call_at(port.next_edge, (shared, port.port_index, cursor))
        port.edge_output = shared.edge_output
        port.edge_weight = shared.edge_weight
    return bool(port.cursor > 0)
