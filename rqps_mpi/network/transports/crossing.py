"""How one round crosses between ranks.

On a host it is one barrier, after which receivers read the senders' send buffers in place.

Between hosts, all that a host has for one remote rank is a *host message*. Its *forwarder* joins
it: the rank here with the same local rank, so that every core shares the copying. A short host
message goes in a *cell*, and the host leaders swap all cells in one Alltoall, which is one message
from each host to each other. Long ones follow in one Alltoallv, from forwarder to addressee. With
no window, every rank is a host.
"""

from ...compiled.intrinsics import address_of
from ...compiled.jit import apart, inline
from .alltoall import LENGTHS, WORD, alltoall
from .barrier import meet
from .long_messages import in_words, swap_long_messages
from .send_buffers import buffer_for, buffers_of, claim, close_buffers, join_buffers
from .wire import (
    CELL_HEADER,
    FLAGS,
    FORWARDER,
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
    """Put each short host message that this rank carries in its cell, and count each long one.

    Return the flag.
    """
    state = wire.state
    flag = 0
    for host in range(len(wire.ranks)):
        for there in range(state.local_rank, wire.ranks.shape[1], state.local_ranks):
            rank = wire.ranks[host, there]
            length = 0
            if rank >= 0 and host != state.host:
                cell = wire.cells[OUT, host, there]
                for local_rank in range(state.local_ranks):
                    for index in buffers_of(state, rank):
                        length += wire.posted[state.turn, local_rank, index].length
                cell[LENGTH] = length
                if length > _room_in_cell(wire):
                    wire.counts[OUT, LENGTHS, rank] = in_words(length)
                    flag = LONG
                elif length:
                    join_buffers(wire, rank, address_of(cell) + 8 * CELL_HEADER, aloud)
    return flag


@inline
def _swap_cells(wire: Wire, aloud: bool, flags: int) -> int:
    """Deliver the short host messages and count the long ones. Return the flags of all hosts."""
    state, cells = wire.state, wire.cells
    wire.flags[state.turn, state.local_rank, FORWARDER] = _fill_cells(wire, aloud)
    meet(state)
    if state.local_rank == 0:
        for local_rank in range(state.local_ranks):
            flags |= wire.flags[state.turn, local_rank, FORWARDER]
        for host in range(len(wire.ranks)):
            cells[OUT, host, 0, FLAGS] = flags
        outgoing = address_of(cells)
        words = cells.strides[1] // WORD
        alltoall(state, state.host_leaders, outgoing, outgoing + cells.strides[0], words)
    meet(state)
    for host in range(len(wire.ranks)):
        cell = cells[IN, host, state.local_rank]
        flags |= cells[IN, host, 0, FLAGS]
        if cell[LENGTH] > _room_in_cell(wire):
            wire.counts[IN, LENGTHS, wire.forwarders[host]] = in_words(cell[LENGTH])
        else:
            deliver_span(wire, address_of(cell) + 8 * CELL_HEADER, cell[LENGTH])
    return flags


@apart
def cross(wire: Wire, size: int, aloud: bool, flags: int) -> int:
    """Fill the inbox, part by part. Return the union of all ranks' flags."""
    state = wire.state
    close_buffers(wire, size, aloud, flags)
    meet(state)
    for index in buffers_of(state, state.rank):
        deliver_span(wire, *buffer_for(wire, index, aloud))
        for local_rank in range(state.local_ranks):
            send_buffer = wire.posted[state.turn, local_rank, index]
            if not aloud:
                claim(state.window + send_buffer.offset, send_buffer.length)
            deliver_span(wire, state.window + send_buffer.offset, send_buffer.length)
    for local_rank in range(state.local_ranks):
        flags |= wire.flags[state.turn, local_rank, SENDER]
    if len(wire.ranks) > 1:
        flags = _swap_cells(wire, aloud, flags)
    if flags & (LONG | SPILLED):
        swap_long_messages(wire, aloud, flags & SPILLED != 0)
    return flags & ~(LONG | SPILLED)
