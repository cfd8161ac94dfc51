"""The part of a round that fits neither the window nor a cell: one Alltoallv among all ranks."""

from ...compiled.intrinsics import address_of, copy_bytes
from ...compiled.jit import Array, inline, step
from .alltoall import LENGTHS, OFFSETS, WORD, alltoall, alltoallv
from .send_buffers import buffer_for, buffers_of, is_out_of_sight, join_buffers
from .wire import GROW_INCOMING, GROW_OUTGOING, IN, OUT, Wire, ask_python, deliver_span

_MOST_BYTES = WORD * (2**31 - 1)


@step
def in_words(length: int) -> int:
    if length > _MOST_BYTES:
        raise RuntimeError("a rank has over 8 GiB for MPI in one round; use more ranks")
    return length // WORD


@step
def _lay_end_to_end(counts: Array) -> int:
    """Fill in the offsets, and return the bytes in all."""
    total = 0
    for rank in range(counts.shape[1]):
        counts[OFFSETS, rank] = total
        total += counts[LENGTHS, rank]
    return WORD * in_words(WORD * total)


@inline
def _spilled_buffer(wire: Wire, rank: int, index: int, aloud: bool) -> tuple[int, int]:
    start, length = buffer_for(wire, index, aloud)
    has_spilled = rank != wire.state.rank and is_out_of_sight(wire.state, start)
    return start, length if has_spilled else 0


@inline
def _spilled_bytes(wire: Wire, rank: int, aloud: bool) -> int:
    total = 0
    for index in buffers_of(wire.state, rank):
        total += _spilled_buffer(wire, rank, index, aloud)[1]
    return total


@inline
def _pack(wire: Wire, aloud: bool) -> int:
    """Lay out for each rank the host message that this one forwards, and then what it spilled.

    Return the bytes in all.
    """
    state = wire.state
    counts = wire.counts[OUT]
    total = _lay_end_to_end(counts)
    if total > state.outgoing_bytes:
        ask_python(state, GROW_OUTGOING, total)
    for rank in range(len(wire.traffic)):
        at = state.outgoing + WORD * counts[OFFSETS, rank]
        if WORD * counts[LENGTHS, rank] > _spilled_bytes(wire, rank, aloud):
            at = join_buffers(wire, rank, at, aloud)
        for index in buffers_of(state, rank):
            start, length = _spilled_buffer(wire, rank, index, aloud)
            copy_bytes(at, start, length)
            at += length
    return total


@step
def swap_long_messages(wire: Wire, aloud: bool, spilled: bool) -> None:
    """Exchange the long host messages. `wire.counts` holds their lengths, and is left empty."""
    state, counts = wire.state, wire.counts
    if spilled:  # rare, so no addressee has been told
        for rank in range(len(wire.traffic)):
            length = WORD * counts[OUT, LENGTHS, rank] + _spilled_bytes(wire, rank, aloud)
            counts[OUT, LENGTHS, rank] = in_words(length)
        alltoall(state, state.world, address_of(counts[OUT]), address_of(counts[IN]), 1)
    packed = _pack(wire, aloud)
    total = _lay_end_to_end(counts[IN])
    if total > state.incoming_bytes:
        ask_python(state, GROW_INCOMING, total)
    alltoallv(state, counts, packed + total)
    deliver_span(wire, state.incoming, total)
    for rank in range(len(wire.traffic)):
        counts[OUT, LENGTHS, rank] = counts[IN, LENGTHS, rank] = 0
