"""The end of a round: this rank's inbox is filled, and what is in it is counted."""

import numpy as np

from ..compiled.intrinsics import call_at
from ..compiled.jit import Array, apart, inline, wide
from .message import ADDRESS, message_at
from .net import ENDED, ENDED_ALOUD, Net, empty_log, port_group_of, port_index_of
from .transports.send_buffers import buffer_for, open_buffers
from .transports.wire import ALARM, deliver_span


@inline
def _active_slots(net: Net, size: int) -> int:
    """Return a bit for each slot of the phase in which this rank has sent something."""
    every_slot = (1 << (net.now.stop_slot - net.now.first_slot)) - 1
    active = 0
    for send_buffer in net.wire.send_buffers:
        if every_slot == 1:
            active |= send_buffer.start < send_buffer.cursor
        for stride in (64 * size, size):  # slots mostly send in turn, so a sample meets them all
            at = send_buffer.start
            while at < send_buffer.cursor and active != every_slot:
                active |= 1 << (port_group_of(net, message_at(at, ADDRESS).port_index) >> 1)
                at += stride
    return active


@inline
def _count_received(received: Array, at: int, stop: int, size: int) -> None:
    while at + 3 * size < stop:  # four at a time, so that none waits for another's store
        a = message_at(at, ADDRESS).port_index
        b = message_at(at + size, ADDRESS).port_index
        c = message_at(at + 2 * size, ADDRESS).port_index
        d = message_at(at + 3 * size, ADDRESS).port_index
        received[a] += 1
        received[b] += 1
        received[c] += 1
        received[d] += 1
        at += 4 * size
    while at < stop:
        received[message_at(at, ADDRESS).port_index] += 1
        at += size


@inline
def overhearer(net: Net, at: int) -> int:
    """Return the port index that a broadcast message is for, or -1 if it is on another rank."""
    port = wide(message_at(at, ADDRESS).port_index)
    side = int(port >= net.ports)
    position = port - side * net.ports - net.first
    return wide(port_index_of(net, side, position)) if 0 <= position < net.owned else -1


@inline
def _count_overheard(net: Net, places: range) -> None:
    for at in places:
        port_index = overhearer(net, at)
        if port_index >= 0:
            net.phase_counters.received[np.uintp(port_index)] += 1


@apart
def deliver(net: Net, size: int, aloud: bool) -> int:
    """Return how many messages have arrived."""
    wire, now = net.wire, net.now
    if now.logged:
        empty_log(wire.state, now, ENDED_ALOUD if aloud else ENDED)
    active = _active_slots(net, size)
    if active:
        net.most_words[now.phase] = max(net.most_words[now.phase], now.words)
    undelivered = wire.send_buffers[len(wire.send_buffers) - 1]
    if undelivered.cursor > undelivered.start and not aloud:
        now.lost_messages += (undelivered.cursor - undelivered.start) // size
    wire.state.spans = 0
    if len(wire.traffic) == 1:
        for index in range(wire.state.parts):
            deliver_span(wire, *buffer_for(wire, index, aloud))
    else:
        active = call_at(now.cross, (wire, size, aloud, wide(active) | now.alarm))
        now.alarm = active & ALARM
        if now.alarm:
            wire.state.spans = now.arrivals = 0
            return 0
    wire.state.rounds += 1
    open_buffers(wire)
    now.quiet = active == 0
    arrived = 0
    for k in range(now.stop_slot - now.first_slot):
        net.phase_counters.rounds[k] += (active >> k) & 1
        net.slot_rounds[now.first_slot + k] += (active >> k) & 1
    for span in range(wire.state.spans):
        start = wire.spans[span, 0]
        stop = wire.spans[span, 1]
        arrived += stop - start
        if aloud:
            _count_overheard(net, range(start, stop, size))
        else:
            _count_received(net.phase_counters.received, start, stop, size)
    now.bytes += arrived
    now.arrivals = arrived // size
    return wide(now.arrivals)
