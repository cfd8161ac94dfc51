"""A rank's outbox: a send buffer for each part of each rank, which its reader reads in place.

Each send buffer starts a round with its fair share. One that fills up moves to a place twice the
size, so the outbox takes O(N/P + P) whatever the pattern. When the outbox is full too, send buffers
*spill* into private memory, and MPI carries them.

One more send buffer, the last, is for no rank in particular. In a round that is sent aloud, it goes
to all of them. In any other it goes to none, and holds the messages that are lost.
"""

import numpy as np

from ...compiled.intrinsics import claim_line, copy_bytes, fence, prefetch_address, stream_line
from ...compiled.jit import Array, inline, kernel, step
from .wire import MORE_BUFFER_ROOM, SENDER, SPILLED, State, Wire, ask_python

CACHE_LINE = 64
_AHEAD = 32 * CACHE_LINE
# The processor cannot foresee the writes to so many send buffers by itself.
BUFFER_AHEAD = 3 * CACHE_LINE


@step
def widen(state: State, send_buffers: Array, index: int, wanted: int) -> None:
    """See that a send buffer has room for `wanted` more bytes."""
    send_buffer = send_buffers[index]
    if send_buffer.cursor + wanted <= send_buffer.limit:
        return
    used = send_buffer.cursor - send_buffer.start
    size = 2 * (send_buffer.limit - send_buffer.start) + wanted
    # The last send buffer in the outbox can grow in place. Any other must move.
    if send_buffer.limit != state.free or send_buffer.start + size > state.free_end:
        if state.free + size > state.free_end:
            ask_python(state, MORE_BUFFER_ROOM, size)
        copy_bytes(state.free, send_buffer.start, used)
        send_buffer.start = state.free
        send_buffer.cursor = state.free + used
    send_buffer.limit = state.free = send_buffer.start + size


@inline
def buffers_of(state: State, rank: int) -> range:
    return range(rank * state.parts, (rank + 1) * state.parts)


@inline
def open_buffers(wire: Wire) -> None:
    """Start the next round, in the outbox that was read before the last barrier."""
    state = wire.state
    state.turn ^= 1
    at = state.outbox + state.turn * state.outbox_bytes
    state.free_end = at + state.outbox_bytes
    for send_buffer in wire.send_buffers:
        send_buffer.start = send_buffer.cursor = at
        at += state.buffer_bytes
        send_buffer.limit = at
    state.free = at
    at = state.own_buffers + state.turn * state.parts * state.own_bytes
    for index in buffers_of(state, state.rank):
        own = wire.send_buffers[np.uintp(index)]
        own.start = own.cursor = at
        at += state.own_bytes
        own.limit = at


@kernel
def open_first_buffers(wire: Wire) -> None:
    open_buffers(wire)


@inline
def empty_buffers(wire: Wire) -> None:
    for send_buffer in wire.send_buffers:
        send_buffer.cursor = send_buffer.start


@inline
def buffer_for(wire: Wire, index: int, aloud: bool) -> tuple[int, int]:
    """Return where a send buffer's messages start, and their length.

    Messages that were sent aloud count as those for each rank's first part.
    """
    send_buffer = wire.send_buffers[np.uintp(len(wire.send_buffers) - 1 if aloud else index)]
    is_first_part = not index & (wire.state.parts - 1)
    length = send_buffer.cursor - send_buffer.start if is_first_part or not aloud else 0
    return send_buffer.start, length


@inline
def is_out_of_sight(state: State, start: int) -> bool:
    return bool(not state.window <= start < state.window_end)


@inline
def close_buffers(wire: Wire, size: int, aloud: bool, flags: int) -> None:
    """Post where each other rank's messages lie, and this rank's flags."""
    state = wire.state
    posted = wire.posted[state.turn, state.local_rank]
    for rank in range(len(wire.traffic)):
        for index in buffers_of(state, rank):
            start, length = buffer_for(wire, index, aloud)
            if rank == state.rank:
                length = 0
            if length:
                wire.traffic[rank].messages += length // size
                wire.traffic[rank].bytes += length
                if is_out_of_sight(state, start):
                    flags = flags | SPILLED
                    length = 0
            posted[index].offset = start - state.window
            posted[index].length = length
    wire.flags[state.turn, state.local_rank, SENDER] = flags


@inline
def claim(start: int, length: int) -> None:
    """Bring another rank's send buffer to this core. Only its one reader may do this."""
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
def join_buffers(wire: Wire, rank: int, at: int, aloud: bool) -> int:
    """Copy this host's send buffers for a remote rank, end to end, from `at` on.

    Return their end.
    """
    for index in buffers_of(wire.state, rank):
        for local_rank in range(wire.state.local_ranks):
            send_buffer = wire.posted[wire.state.turn, local_rank, index]
            if send_buffer.length:
                if local_rank != wire.state.local_rank and not aloud:
                    claim(wire.state.window + send_buffer.offset, send_buffer.length)
                stream(at, wire.state.window + send_buffer.offset, send_buffer.length)
                at += send_buffer.length
    return at
