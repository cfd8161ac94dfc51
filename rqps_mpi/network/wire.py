"""One round's traffic between ranks.

Each rank has an outgoing lane to every other. Its messages to itself are written straight into
the next inbox and never meet MPI. A round is one Alltoall of small fixed cells, which carry each
lane's length and, if it fits, the lane itself. Longer lanes follow point to point.
"""

import mmap
from typing import Any, NamedTuple

import numpy as np

from ..jit import Array, inline, step
from .message import call_back
from .team import Team

SWAP_CELLS, SWAP_LANES, WRITE_TRACE = range(3)  # what compiled code may ask of Python

_LARGEST_TRANSFER = 1 << 30  # bytes in one MPI call: counts are 32-bit before MPI 4
_HEADER_WORDS = 2
_LENGTH, _ACTIVE = range(_HEADER_WORDS)

LANE = np.dtype(
    [
        ("start", "i8"),  # in `mail`
        ("first_port", "i8"),  # of the rank it leads to
        ("send_from", "i8"),
        ("receive_at", "i8"),
        ("messages", "i8"),  # whole-run traffic
        ("bytes", "i8"),
    ]
)


class Wire(NamedTuple):
    rank: int
    inbox_bytes: int
    lane_bytes: int
    mail: Array  # two inboxes, used in turn, then the lanes
    cursor: Array  # by rank: where its lane ends
    lanes: Array
    cells_out: Array  # [rank, word]
    cells_in: Array
    python: int = 0  # address of the callback


def new_wire(team: Team, first_ports: list[int], inbox: int, lane: int) -> Wire:
    lanes = np.zeros(team.size, LANE)
    lanes["first_port"] = first_ports[:-1]
    lanes["start"] = 2 * inbox + lane * np.arange(team.size)
    lanes["start"][team.rank] = 0
    cell_words = min(64, max(8, 1024 // team.size))
    # Sized for the worst round; a private map gets memory only for the pages that are used.
    pages = mmap.mmap(-1, 2 * inbox + lane * (team.size + 1), flags=mmap.MAP_PRIVATE)
    cells_out, cells_in = np.zeros((2, team.size, cell_words), np.int64)
    mail, cursor = np.frombuffer(pages, np.uint8), lanes["start"].copy()
    return Wire(team.rank, inbox, lane, mail, cursor, lanes, cells_out, cells_in)


@inline
def ask_python(wire: Wire, request: int) -> None:
    if call_back(wire.python, request) != 1:
        raise RuntimeError("an exchange was cut short")


@inline
def _copy(target: Array, source: Array, length: int) -> None:
    for k in range(length):
        target[k] = source[k]


@step
def cross(wire: Wire, size: int, active: int, to_all: bool) -> int:
    """Append other ranks' messages of `size` bytes to the inbox. Return the union of `active`.

    With `to_all`, every rank is sent what this rank has put in its own inbox.
    """
    room = 8 * (wire.cells_out.shape[1] - _HEADER_WORDS)
    overflows = False
    for rank in range(len(wire.lanes)):
        lane, source = wire.lanes[rank], wire.rank if to_all else rank
        lane.send_from = wire.lanes[source].start
        length = wire.cursor[source] - lane.send_from
        cell = wire.cells_out[rank]
        cell[_LENGTH], cell[_ACTIVE] = length, active
        if rank == wire.rank:
            continue
        if length > wire.lane_bytes and not to_all:
            raise RuntimeError("a round overflowed its lane")
        if length <= room:
            _copy(cell[_HEADER_WORDS:].view(np.uint8), wire.mail[lane.send_from :], length)
        overflows |= length > room
        lane.messages += length // size
        lane.bytes += length
    ask_python(wire, SWAP_CELLS)
    for rank in range(len(wire.lanes)):
        if rank == wire.rank:
            continue
        lane, cell = wire.lanes[rank], wire.cells_in[rank]
        lane.receive_at, length = wire.cursor[wire.rank], cell[_LENGTH]
        if length <= room:
            _copy(wire.mail[lane.receive_at :], cell[_HEADER_WORDS:].view(np.uint8), length)
        overflows |= length > room
        active |= cell[_ACTIVE]
        wire.cursor[wire.rank] += length
        wire.cursor[rank] = lane.start
    if overflows:
        ask_python(wire, SWAP_LANES)
    return active


def swap_lanes(wire: Wire, comm: Any) -> None:
    """Move the lanes that did not fit in their cells."""
    room = 8 * (wire.cells_out.shape[1] - _HEADER_WORDS)
    mail, requests = wire.mail.data, []
    for begin, cells, starts in (
        (comm.Irecv, wire.cells_in, wire.lanes["receive_at"]),
        (comm.Isend, wire.cells_out, wire.lanes["send_from"]),
    ):
        for rank, (start, length) in enumerate(
            zip(starts.tolist(), cells[:, _LENGTH].tolist(), strict=True)
        ):
            if length > room and rank != wire.rank:
                stop = start + length
                for at in range(start, stop, _LARGEST_TRANSFER):
                    requests.append(begin(mail[at : min(stop, at + _LARGEST_TRANSFER)], rank))
    for request in requests:
        request.Wait()
