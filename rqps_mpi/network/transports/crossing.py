"""How one round crosses between ranks.

On a host it is one barrier, after which receivers read the senders' lanes in place.

Between hosts, all that a host has for one remote rank is joined by a *courier*: the local rank in
that rank's place, so that every core shares the copying. A short load goes in a *cell*, and the
hosts' heads swap all cells in one Alltoall, which is one message from each host to each other.
Long loads follow in one Alltoallv, from courier to addressee. With no window, every rank is a host.
"""

from ...compiled.intrinsics import address_of
from ...compiled.jit import apart, inline
from .alltoall import LENGTHS, WORD, alltoall
from .barrier import meet
from .lanes import claim, close_lanes, join_lanes, lane_for, lanes_of
from .long_loads import in_words, swap_long_loads
from .wire import (
    CELL_HEADER,
    COURIER,
    FLAGS,
    IN,
    LENGTH,
    LONG,
    OUT,
    SENDER,
    SPILLED,
    Wire,
    deliver_span,
)


@inline
def _room_in_cell(wire: Wire) -> int:
    return int(8 * (wire.cells.shape[3] - CELL_HEADER))


@inline
def _fill_cells(wire: Wire, aloud: bool) -> int:
    """As a courier, put each short load in its cell and count each long one. Return the flag."""
    state, flag = wire.state, 0
    for host in range(len(wire.ranks)):
        for there in range(state.place, wire.ranks.shape[1], state.places):
            rank, length = wire.ranks[host, there], 0
            if rank >= 0 and host != state.host:
                cell = wire.cells[OUT, host, there]
                for place in range(state.places):
                    for index in lanes_of(state, rank):
                        length += wire.posted[state.turn, place, index].length
                cell[LENGTH] = length
                if length > _room_in_cell(wire):
                    wire.counts[OUT, LENGTHS, rank], flag = in_words(length), LONG
                elif length:
                    join_lanes(wire, rank, address_of(cell) + 8 * CELL_HEADER, aloud)
    return flag


@inline
def _swap_cells(wire: Wire, aloud: bool, flags: int) -> int:
    """Deliver the short loads and count the long ones. Return the flags of all hosts."""
    state, cells = wire.state, wire.cells
    wire.flags[state.turn, state.place, COURIER] = _fill_cells(wire, aloud)
    meet(state)
    if state.place == 0:
        for place in range(state.places):
            flags |= wire.flags[state.turn, place, COURIER]
        for host in range(len(wire.ranks)):
            cells[OUT, host, 0, FLAGS] = flags
        outgoing, words = address_of(cells), cells.strides[1] // WORD
        alltoall(state, state.heads, outgoing, outgoing + cells.strides[0], words)
    meet(state)
    for host in range(len(wire.ranks)):
        cell = cells[IN, host, state.place]
        flags |= cells[IN, host, 0, FLAGS]
        if cell[LENGTH] > _room_in_cell(wire):
            wire.counts[IN, LENGTHS, wire.couriers[host]] = in_words(cell[LENGTH])
        else:
            deliver_span(wire, address_of(cell) + 8 * CELL_HEADER, cell[LENGTH])
    return flags


@apart
def cross(wire: Wire, size: int, aloud: bool, flags: int) -> int:
    """Fill the inbox, part by part. Return the union of all ranks' flags."""
    state = wire.state
    close_lanes(wire, size, aloud, flags)
    meet(state)
    for index in lanes_of(state, state.rank):
        deliver_span(wire, *lane_for(wire, index, aloud))
        for place in range(state.places):
            lane = wire.posted[state.turn, place, index]
            if not aloud:
                claim(state.window + lane.offset, lane.length)
            deliver_span(wire, state.window + lane.offset, lane.length)
    for place in range(state.places):
        flags |= wire.flags[state.turn, place, SENDER]
    if len(wire.ranks) > 1:
        flags = _swap_cells(wire, aloud, flags)
    if flags & (LONG | SPILLED):
        swap_long_loads(wire, aloud, flags & SPILLED != 0)
    return flags & ~(LONG | SPILLED)
