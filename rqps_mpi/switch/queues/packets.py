"""A rank's inputs: a FIFO queue for each output, with every step in O(1).

An input keeps all its packets in one dense array, so a random index is a queue-proportional draw.
Each queue is a ring that is linked through that array, and through a *sentinel* before it: the head
is behind the sentinel and the tail ahead of it. A departure moves the last packet into its hole.
A sentinel of zeros is an empty queue too, so one that is never used takes no memory.
"""

import mmap
from typing import Any, NamedTuple

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.jit import Array, inline, paste, step, wide
from ...compiled.randomness import QUEUE, below, random_bits, scramble
from ...network.transports.service import private_bytes
from ...paper.sampler import NOBODY

PACKET = np.dtype([("output", "i4"), ("arrived", "i4"), ("ahead", "i4"), ("behind", "i4")])
ARRIVAL = np.dtype([("input", "i4"), ("output", "i4")])  # the input by its position
# `ends` is the size of the flow whose last packet this is, or 0.
SENT = np.dtype([(name, "i4") for name in ("slot", "input", "output", "arrived", "ends")])


class Queues(NamedTuple):
    first: int  # the port in position 0
    lengths: Array  # [input, queue], as floats, since they are the weights of the graph
    packets: Array  # [input, index]: a sentinel for each queue, and then the packets
    held: Array  # by input
    newest: Array  # by input: the output of a packet that came in this slot, or NOBODY
    occupied: Array  # [input, word]: a bit for each queue with packets. No rows if nobody asks.
    buffer: int  # the most packets that an input holds
    slot: Array  # the present one, alone


def new_queues(block: range, width: int, buffer: int | None) -> Queues:
    """Return empty queues. `width` is the number of outputs, or 1 for one queue at each input."""
    shape = (len(block), width)
    held, newest = np.zeros((2, len(block)), np.int32)
    sentinels, occupied = np.zeros(shape, PACKET), np.zeros((0, 0), np.int64)
    most = buffer or 2**62
    slot = np.zeros(1, np.int32)
    return Queues(block.start, np.zeros(shape), sentinels, held, newest, occupied, most, slot)


def _is_well_filled(queues: Queues, room: int, total: int) -> bool:
    """Tell whether the queues are full enough for huge pages, which take all the spare room."""
    return len(queues.held) * room <= 4 * total + queues.lengths.size // 4


def bytes_of_room(queues: Queues, room: int, total: int, most: int) -> int:
    """Return the bytes that `with_room` may add while the `total` packets grow to `most`."""
    spare = len(queues.held) * room if _is_well_filled(queues, room, total) else 0
    return PACKET.itemsize * max(spare, most) + len(queues.held) * mmap.PAGESIZE


def with_room(queues: Queues, room: int, total: int) -> Queues:
    """Return the queues with `room` packets at each input, for a rank about to hold `total`."""
    count, width = queues.lengths.shape
    size = count * (width + room) * PACKET.itemsize
    is_huge = _is_well_filled(queues, room, total)
    larger = private_bytes(size, is_huge).view(PACKET).reshape(count, -1)
    old, new = (each.view(f"V{PACKET.itemsize}") for each in (queues.packets, larger))  # quicker
    for p in np.flatnonzero(queues.held):
        for used in (
            slice(width) if is_huge else np.flatnonzero(queues.lengths[p]),
            slice(width, width + queues.held[p]),
        ):
            new[p, used] = old[p, used]
    return queues._replace(packets=larger)


def unserved_since(queues: Queues) -> Array:
    """Return, for each queue with packets, the slot since which it has had some and sent none."""
    return queues.packets["arrived"][:, : queues.lengths.shape[1]]


@paste
def _at(queues: Queues, p: Any, index: int) -> Any:
    return queues.packets[np.uintp(p), np.uintp(index)]


@inline
def queue_for(queues: Queues, output: int) -> int:
    return min(output, queues.lengths.shape[1] - 1)


@inline
def prefetch_tail(queues: Queues, p: Any, j: int) -> None:
    prefetch(queues.packets, wide(p) * queues.packets.shape[1] + _at(queues, p, j).ahead)


@inline
def prefetch_head(queues: Queues, p: Any, j: int) -> None:
    prefetch(queues.packets, wide(p) * queues.packets.shape[1] + _at(queues, p, j).behind)


@inline
def push(queues: Queues, p: Any, output: int, slot: int) -> None:
    j = queue_for(queues, output)
    held = queues.held[p]
    index = queues.lengths.shape[1] + held
    sentinel = _at(queues, p, j)
    packet = _at(queues, p, index)
    tail = max(sentinel.ahead, j)  # an unused sentinel holds 0
    sentinel.arrived = max(sentinel.arrived, slot * (tail == j))  # unpredictable, so with no branch
    packet.output = output
    packet.arrived = slot
    packet.ahead = tail
    packet.behind = j
    queues.held[p] = held + 1
    queues.newest[p] = j
    queues.lengths[p, np.uintp(j)] += 1
    sentinel.ahead = _at(queues, p, tail).behind = index


@inline
def mark_if_occupied(queues: Queues, p: Any, j: Any) -> None:
    row = np.uintp(p)
    word = np.uintp(j >> 6)
    bit = wide(j & 63)
    has_packets = wide(queues.lengths[row, np.uintp(j)] > 0)
    queues.occupied[row, word] = queues.occupied[row, word] & ~(1 << bit) | has_packets << bit


@inline
def pop(queues: Queues, p: int, j: int, slot: int, sent: Any) -> None:
    """Move the oldest packet of a queue that is not empty into `sent`."""
    sentinel = _at(queues, p, j)
    last = queues.lengths.shape[1] + queues.held[p] - 1
    queues.held[p] -= 1
    queues.lengths[p, np.uintp(j)] -= 1
    hole = sentinel.behind
    leaving = _at(queues, p, hole)
    sent.slot = slot
    sent.input = queues.first + p
    sent.output = leaving.output
    sent.arrived = leaving.arrived
    behind = leaving.behind
    sentinel.arrived = slot + 1
    sentinel.behind = behind
    _at(queues, p, behind).ahead = j
    if hole != last:
        moved = _at(queues, p, last)  # by fields, since Numba would copy it byte by byte
        leaving.output = moved.output
        leaving.arrived = moved.arrived
        ahead, behind = leaving.ahead, leaving.behind = moved.ahead, moved.behind
        _at(queues, p, ahead).behind = _at(queues, p, behind).ahead = hole


@inline
def _propose(queues: Queues, draws: Array, p: int, output: int) -> None:
    draws[p].output = output
    draws[p].value = 0.0 if output == NOBODY else queues.lengths[p, np.uintp(output)]


@step
def draw_in_proportion(queues: Queues, draws: Array, seed: int, slot: int) -> None:
    """Have each input draw an output in proportion to its queue's length, as QPS does."""
    key = random_bits(seed, QUEUE, 0, slot)
    count, ports = queues.lengths.shape
    for p in range(count):  # short loops, so that the cache misses overlap
        index = ports + below(scramble(key, queues.first + p), queues.held[p])
        draws[p].output = _at(queues, p, index).output if queues.held[p] else NOBODY
    for p in range(count):
        _propose(queues, draws, p, draws[p].output)


@step
def draw_newest(queues: Queues, draws: Array) -> None:
    """Have each input propose the output of its newest packet, as in SERENA's arrival graph."""
    for p in range(len(queues.held)):
        _propose(queues, draws, p, queues.newest[p])
