"""A rank's outbox: a lane for each part of each rank, which it or its courier reads in place.

Each lane starts a round with its fair share. One that fills up moves to a place twice the size,
so the outbox takes O(N/P + P) whatever the pattern. When the outbox is full too, lanes *spill*
into private memory, and MPI carries them.
"""

import numpy as np

from ...compiled.intrinsics import claim_line, copy_bytes, fence, prefetch_address, stream_line
from ...compiled.jit import Array, inline, kernel, step
from .wire import MORE_LANE_ROOM, SENDER, SPILLED, State, Wire, ask_python

CACHE_LINE = 64
_AHEAD = 32 * CACHE_LINE
LANE_AHEAD = 3 * CACHE_LINE  # the processor cannot foresee the writes to so many lanes by itself


@step
def widen(state: State, lanes: Array, index: int, wanted: int) -> None:
    """See that a lane has room for `wanted` more bytes."""
    lane = lanes[index]
    if lane.cursor + wanted <= lane.limit:
        return
    used = lane.cursor - lane.start
    size = 2 * (lane.limit - lane.start) + wanted
    if lane.limit != state.free or lane.start + size > state.free_end:  # else it grows in place
        if state.free + size > state.free_end:
            ask_python(state, MORE_LANE_ROOM, size)
        copy_bytes(state.free, lane.start, used)
        lane.start, lane.cursor = state.free, state.free + used
    lane.limit = state.free = lane.start + size


@inline
def lanes_of(state: State, rank: int) -> range:
    return range(rank * state.parts, (rank + 1) * state.parts)


@inline
def open_lanes(wire: Wire) -> None:
    """Start the next round, in the outbox that was read before the last barrier."""
    state = wire.state
    state.turn ^= 1
    at = state.outbox + state.turn * state.outbox_bytes
    state.free_end = at + state.outbox_bytes
    for lane in wire.lanes:
        lane.start = lane.cursor = at
        at += state.lane_bytes
        lane.limit = at
    state.free, at = at, state.own_lanes + state.turn * state.parts * state.own_bytes
    for index in lanes_of(state, state.rank):
        own = wire.lanes[np.uintp(index)]
        own.start = own.cursor = at
        at += state.own_bytes
        own.limit = at


@kernel
def open_first_lanes(wire: Wire) -> None:
    open_lanes(wire)


@inline
def empty_lanes(wire: Wire) -> None:
    for lane in wire.lanes:
        lane.cursor = lane.start


@inline
def lane_for(wire: Wire, index: int, aloud: bool) -> tuple[int, int]:
    """Return where a lane's messages start, and their length.

    Those sent aloud go to a rank's first.
    """
    lane = wire.lanes[np.uintp(len(wire.lanes) - 1 if aloud else index)]
    return lane.start, (lane.cursor - lane.start) * (not aloud or not index & wire.state.parts - 1)


@inline
def is_out_of_sight(state: State, start: int) -> bool:
    return bool(not state.window <= start < state.window_end)


@inline
def close_lanes(wire: Wire, size: int, aloud: bool, flags: int) -> None:
    """Post where each other rank's messages lie, and this rank's flags."""
    state = wire.state
    posted = wire.posted[state.turn, state.local_rank]
    for rank in range(len(wire.traffic)):
        for index in lanes_of(state, rank):
            start, length = lane_for(wire, index, aloud)
            if rank == state.rank:
                length = 0
            if length:
                wire.traffic[rank].messages += length // size
                wire.traffic[rank].bytes += length
                if is_out_of_sight(state, start):
                    flags = flags | SPILLED
                    length = 0
            posted[index].offset, posted[index].length = start - state.window, length
    wire.flags[state.turn, state.local_rank, SENDER] = flags


@inline
def claim(start: int, length: int) -> None:
    """Bring another rank's lane to this core. Only its one reader may do this."""
    for at in range(start, start + length, CACHE_LINE):
        prefetch_address(at + _AHEAD)
        claim_line(at)


@step
def stream(target: int, source: int, length: int) -> None:
    """Copy bytes that another core or a network card will read, leaving no line to be shared."""
    head = min(length, -target % CACHE_LINE)
    tail = length - (length - head) % CACHE_LINE
    copy_bytes(target, source, head)
    for at in range(head, tail, CACHE_LINE):
        stream_line(target + at, source + at)
    copy_bytes(target + tail, source + tail, length - tail)
    fence()


@inline
def join_lanes(wire: Wire, rank: int, at: int, aloud: bool) -> int:
    """Copy this host's lanes for a remote rank, end to end, from `at` on. Return their end."""
    for index in lanes_of(wire.state, rank):
        for local_rank in range(wire.state.local_ranks):
            lane = wire.posted[wire.state.turn, local_rank, index]
            if lane.length:
                if local_rank != wire.state.local_rank and not aloud:
                    claim(wire.state.window + lane.offset, lane.length)
                stream(at, wire.state.window + lane.offset, lane.length)
                at += lane.length
    return at
