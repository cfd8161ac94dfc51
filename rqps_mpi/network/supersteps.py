"""Timing rounds. A *superstep* is what ports do between two deliveries: read, work and send.

It lasts as long as its busiest port's ops. A rank notes its own busiest, and `clock.py` takes the
greatest over the ranks. Most rounds involve few ports, so a phase counters's *watch* lists the port
indices that have done anything, and only once that list is full are all port indices looked at.
"""

import numpy as np

from ..compiled.intrinsics import array_at, call_at
from ..compiled.jit import Array, apart, inline, wide
from .counters import PhaseCounters, RunCounters
from .delivery import overhearer
from .message import ADDRESS, message_at
from .net import NOW, Net, is_recorded
from .transports.wire import READ_SUPERSTEPS, RECORD_SUPERSTEP, STATE, ask_python

SUPERSTEP = np.dtype([("slot", "i8"), ("phase", "i8"), ("ops", "i8")])
MOST_SUPERSTEPS = 1 << 13  # before Python must take them
BOTH_SIDES = 3
TAKE, SETTLE = range(2)  # what the clock may be asked to do with them
# Listing one port costs about as much as looking at both sides of this many.
PORTS_A_LISTING = 8

ACTIVE_LIST = np.dtype(
    [
        *((name, "i8") for name in ("now", "wire_state", "owned", "stride_bits")),
        # This is the address of each port's ops in the phase's earlier supersteps.
        ("clocked", "i8"),
        ("listed", "i8"),  # the address of the list
        ("count", "i8"),  # past `room` once the list is full
        ("room", "i8"),
    ]
)
_PORT_INDEX, _OPS = np.dtype("u4"), np.dtype("i8")
_SUPERSTEP_BYTES = SUPERSTEP.itemsize


@inline
def list_port(address: int, port_index: int) -> None:
    active_list = message_at(address, ACTIVE_LIST)
    if active_list.count <= active_list.room:
        array_at(active_list.listed, active_list.room + 1, _PORT_INDEX)[
            np.uintp(active_list.count)
        ] = port_index
        active_list.count += 1


@inline
def list_everyone(address: int) -> None:
    active_list = message_at(address, ACTIVE_LIST)
    active_list.count = active_list.room + 1


@inline
def _ops_in_superstep(phase_counters: PhaseCounters, clocked: Array, port_index: int) -> int:
    at = np.uintp(port_index)
    ops = (
        (phase_counters.sent[at] & 0xFFFFFFFF)
        + phase_counters.received[at]
        + phase_counters.work[at]
    )
    before = clocked[at]
    clocked[at] = ops
    return wide(ops - before)


@apart
def end_superstep(phase_counters: PhaseCounters, unlisted: int) -> int:
    """Note the ops of this rank's busiest port in the superstep that ends.

    `unlisted` has a bit for each side whose ports may have acted without being listed.
    """
    active_list = message_at(phase_counters.active_list, ACTIVE_LIST)
    now, state = message_at(active_list.now, NOW), message_at(active_list.wire_state, STATE)
    slots = now.stop_slot - now.first_slot
    owned = active_list.owned
    bits = active_list.stride_bits
    if is_recorded(now):
        ask_python(state, RECORD_SUPERSTEP, phase_counters.active_list)
    if now.superstep_count + slots > MOST_SUPERSTEPS:
        ask_python(state, READ_SUPERSTEPS, TAKE)
    supersteps = array_at(now.supersteps + now.superstep_count * _SUPERSTEP_BYTES, slots, SUPERSTEP)
    clocked = array_at(active_list.clocked, len(phase_counters.sent), _OPS)
    if active_list.count > active_list.room:
        unlisted = BOTH_SIDES
        active_list.count = 0
    for k in range(slots):
        most = 0
        for side in range(2):
            first = (2 * k + side) << bits
            for p in range(owned * ((unlisted >> side) & 1)):
                most = max(most, _ops_in_superstep(phase_counters, clocked, first + p))
        supersteps[k].slot = now.batch_start + now.first_slot + k
        supersteps[k].phase = now.phase
        supersteps[k].ops = most
    for port_index in array_at(active_list.listed, active_list.count, _PORT_INDEX):
        superstep = supersteps[np.uintp(port_index >> (bits + 1))]
        superstep.ops = max(superstep.ops, _ops_in_superstep(phase_counters, clocked, port_index))
    for superstep in supersteps:
        now.span += superstep.ops
    now.superstep_count += slots
    active_list.count = 0
    active_list.room = slots * owned // PORTS_A_LISTING
    return 0


@inline
def span_so_far(now_address: int, state_address: int) -> int:
    """Return the span of the run so far. It is collective, and comes between slots.

    A rank that is alone gives 0 for the address of its wire's state.
    """
    if state_address:
        ask_python(message_at(state_address, STATE), READ_SUPERSTEPS, SETTLE)
    return wide(message_at(now_address, NOW).span)


@apart
def deliver_on_the_clock(net: Net, size: int, aloud: bool) -> int:
    """End the superstep, and then `deliver`.

    It is separate so that a run with no clock pays nothing.
    """
    if not net.phase_counters.active_list:
        return wide(call_at(net.now.deliver, (net, size, aloud)))
    call_at(net.now.end_superstep, (net.phase_counters, wide(0)))
    arrivals = call_at(net.now.deliver, (net, size, aloud))
    active_list = message_at(net.phase_counters.active_list, ACTIVE_LIST)
    if arrivals > active_list.room:
        list_everyone(net.phase_counters.active_list)
        return wide(arrivals)
    for span in range(net.wire.state.spans):
        for at in range(net.wire.spans[span, 0], net.wire.spans[span, 1], size):
            port_index = overhearer(net, at) if aloud else wide(message_at(at, ADDRESS).port_index)
            if port_index >= 0:
                list_port(net.phase_counters.active_list, port_index)
    return wide(arrivals)


@apart
def book_on_the_clock(
    run_counters: RunCounters,
    phase_counters: PhaseCounters,
    phase: int,
    first_slot: int,
    slots: int,
    stride: int,
) -> int:
    """End the superstep in which the phase's last messages are read, and then book the phase."""
    active_list = message_at(phase_counters.active_list, ACTIVE_LIST)
    now = message_at(active_list.now, NOW)
    clocked = array_at(active_list.clocked, len(phase_counters.sent), _OPS)
    call_at(now.end_superstep, (phase_counters, wide(0)))
    for port_index in range(2 * slots * stride):
        clocked[port_index] = 0
    return wide(
        call_at(now.book_phase, (run_counters, phase_counters, phase, first_slot, slots, stride))
    )
