"""A rank's view of the fabric, as compiled code holds it."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array, inline, wide
from .ledger import Tally
from .transports.wire import Wire

NOW = np.dtype(
    [
        ("batch_start", "i8"),  # the number, in the run, of the batch's slot 0
        ("phase", "i8"),
        ("first_slot", "i8"),  # the slots of the batch that the phase is running for
        ("stop_slot", "i8"),
        ("quiet", "i8"),  # whether no rank sent anything in the last round
        ("arrivals", "i8"),  # messages for this rank in the last round
        ("bytes", "i8"),  # delivered to this rank so far
        ("logged", "i8"),
        ("alarm", "i8"),  # ALARM once any rank has met a fault in a written protocol
        *((name, "i8") for name in ("deliver", "cross", "book_phase")),  # where their code lies
    ]
)
LOGGED = np.dtype([("seat", "i4"), ("deck", "i4"), ("port", "i4"), ("words", "i4")])


class Net(NamedTuple):
    ports: int  # N
    levels: int  # K
    first: int  # this rank plays ports first .. first + owned - 1, on both sides
    owned: int
    stride_bits: int
    owner_multiplier: int
    owner_shift: int
    wire: Wire
    tally: Tally
    now: Any  # one NOW record
    slot_rounds: Array
    log: Array  # this round's messages, if they are traced; otherwise empty


@inline
def seat_of(net: Net, deck: int, position: int) -> Any:
    return np.uintp((deck << net.stride_bits) + position)


@inline
def deck_of(net: Net, seat: int) -> int:
    return wide(seat) >> net.stride_bits


@inline
def position_of(net: Net, seat: int) -> int:
    return wide(seat) & ((1 << net.stride_bits) - 1)
