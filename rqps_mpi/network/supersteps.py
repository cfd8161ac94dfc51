"""Timing rounds. A *lap* is what ports do between two deliveries: read, work and send.

It lasts as long as its busiest port's ops. A rank notes its own busiest, and `clock.py` takes the
greatest over the ranks. Most rounds involve few ports, so a tally's *watch* lists the seats that
have done anything, and only once that list is full are all seats looked at.
"""

import numpy as np

from ..compiled.intrinsics import array_at, call_at
from ..compiled.jit import Array, apart, inline, wide
from .counters import Ledger, Tally
from .delivery import overhearer
from .message import ADDRESS, message_at
from .net import NOW, Net, is_filmed
from .transports.wire import FILM_LAP, READ_LAPS, STATE, ask_python

LAP = np.dtype([("slot", "i8"), ("phase", "i8"), ("ops", "i8")])
MOST_LAPS = 1 << 13  # before Python must take them
BOTH_SIDES = 3
TAKE, SETTLE = range(2)  # what the clock may be asked to do with them
PORTS_A_LISTING = 8  # listing a seat costs about as much as looking at both sides of so many ports

WATCH = np.dtype(
    [
        *((name, "i8") for name in ("now", "wire_state", "owned", "stride_bits")),
        ("clocked", "i8"),  # the address of each seat's ops in this phase's earlier laps
        ("listed", "i8"),  # the address of the list
        ("count", "i8"),  # past `room` once the list is full
        ("room", "i8"),
    ]
)
_SEAT, _OPS = np.dtype("u4"), np.dtype("i8")
_LAP_BYTES = LAP.itemsize


@inline
def list_seat(address: int, seat: int) -> None:
    watch = message_at(address, WATCH)
    if watch.count <= watch.room:
        array_at(watch.listed, watch.room + 1, _SEAT)[np.uintp(watch.count)] = seat
        watch.count += 1


@inline
def list_everyone(address: int) -> None:
    watch = message_at(address, WATCH)
    watch.count = watch.room + 1


@inline
def _ops_in_lap(tally: Tally, clocked: Array, seat: int) -> int:
    at = np.uintp(seat)
    ops = (tally.sent[at] & 0xFFFFFFFF) + tally.received[at] + tally.work[at]
    before, clocked[at] = clocked[at], ops
    return wide(ops - before)


@apart
def end_lap(tally: Tally, unlisted: int) -> int:
    """Note the ops of this rank's busiest port in the lap that ends.

    `unlisted` has a bit for each side whose ports may have acted without being listed.
    """
    watch = message_at(tally.watch, WATCH)
    now, state = message_at(watch.now, NOW), message_at(watch.wire_state, STATE)
    slots = now.stop_slot - now.first_slot
    owned = watch.owned
    bits = watch.stride_bits
    if is_filmed(now):
        ask_python(state, FILM_LAP, tally.watch)
    if now.lap_count + slots > MOST_LAPS:
        ask_python(state, READ_LAPS, TAKE)
    laps = array_at(now.laps + now.lap_count * _LAP_BYTES, slots, LAP)
    clocked = array_at(watch.clocked, len(tally.sent), _OPS)
    if watch.count > watch.room:
        unlisted, watch.count = BOTH_SIDES, 0
    for k in range(slots):
        most = 0
        for side in range(2):
            first = (2 * k + side) << bits
            for p in range(owned * ((unlisted >> side) & 1)):
                most = max(most, _ops_in_lap(tally, clocked, first + p))
        laps[k].slot, laps[k].phase = now.batch_start + now.first_slot + k, now.phase
        laps[k].ops = most
    for seat in array_at(watch.listed, watch.count, _SEAT):
        lap = laps[np.uintp(seat >> (bits + 1))]
        lap.ops = max(lap.ops, _ops_in_lap(tally, clocked, seat))
    for lap in laps:
        now.span += lap.ops
    now.lap_count += slots
    watch.count, watch.room = 0, slots * owned // PORTS_A_LISTING
    return 0


@inline
def span_so_far(now_address: int, state_address: int) -> int:
    """Return the span of the run so far. It is collective, and comes between slots.

    A rank that is alone gives 0 for the address of its wire's state.
    """
    if state_address:
        ask_python(message_at(state_address, STATE), READ_LAPS, SETTLE)
    return wide(message_at(now_address, NOW).span)


@apart
def deliver_on_the_clock(net: Net, size: int, aloud: bool) -> int:
    """End the lap, and then `deliver`. It is separate so that a run with no clock pays nothing."""
    if not net.tally.watch:
        return wide(call_at(net.now.deliver, (net, size, aloud)))
    call_at(net.now.end_lap, (net.tally, wide(0)))
    arrivals = call_at(net.now.deliver, (net, size, aloud))
    watch = message_at(net.tally.watch, WATCH)
    if arrivals > watch.room:
        list_everyone(net.tally.watch)
        return wide(arrivals)
    for span in range(net.wire.state.spans):
        for at in range(net.wire.spans[span, 0], net.wire.spans[span, 1], size):
            seat = overhearer(net, at) if aloud else wide(message_at(at, ADDRESS).seat)
            if seat >= 0:
                list_seat(net.tally.watch, seat)
    return wide(arrivals)


@apart
def book_on_the_clock(
    ledger: Ledger, tally: Tally, phase: int, first_slot: int, slots: int, stride: int
) -> int:
    """End the lap in which the phase's last messages are read, and then book the phase."""
    watch = message_at(tally.watch, WATCH)
    now = message_at(watch.now, NOW)
    clocked = array_at(watch.clocked, len(tally.sent), _OPS)
    call_at(now.end_lap, (tally, wide(0)))
    for seat in range(2 * slots * stride):
        clocked[seat] = 0
    return wide(call_at(now.book_phase, (ledger, tally, phase, first_slot, slots, stride)))
