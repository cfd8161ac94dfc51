"""A rank's view of the network, as compiled code holds it."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..compiled.jit import Array, inline, step, wide
from .counters import PhaseCounters
from .transports.wire import READ_LOG, State, Wire, ask_python

NOW = np.dtype(
    [
        ("batch_start", "i8"),  # the number, in the run, of the batch's slot 0
        ("phase", "i8"),
        ("first_slot", "i8"),  # the slots of the batch that the phase is running for
        ("stop_slot", "i8"),
        ("quiet", "i8"),  # whether no rank sent anything in the last round
        ("arrivals", "i8"),  # messages for this rank in the last round
        ("bytes", "i8"),  # delivered to this rank so far
        ("lost_messages", "i8"),  # of those that this rank has sent so far
        ("collisions", "i8"),  # how often its inputs have lost a pair to one
        ("kind", "i8"),  # of the round's messages, as a key of `KINDS`
        ("words", "i8"),  # of the round's largest message
        ("logged", "i8"),
        ("is_traced", "i8"),
        ("recording_start", "i8"),  # the slots of the run that a replay shows
        ("recording_stop", "i8"),
        ("supersteps", "i8"),  # the address of those that the clock has yet to take
        ("superstep_count", "i8"),
        ("span", "i8"),  # of the run so far, if this rank is alone or the clock has just settled
        ("alarm", "i8"),  # ALARM once any rank has met a fault in a written protocol
        # These hold the addresses of the steps that end a round and a phase.
        *((name, "i8") for name in ("deliver", "cross", "book_phase", "end_superstep")),
        ("end_round", "i8"),  # `deliver` and `book_phase` again, or their twins on the clock
        ("end_phase", "i8"),
    ]
)
FAILURE_COUNTS = ("lost_messages", "collisions")
LOGGED = np.dtype(
    [
        *((name, "i4") for name in ("port_index", "port_group", "port", "words")),
        ("fields", "u4"),  # a bit for each field of its kind that the message carries
        ("is_lost", "i4"),
    ]
)
GOES_ON, ENDED, ENDED_ALOUD = range(3)  # a round, when its log is read


class Net(NamedTuple):
    ports: int  # N
    levels: int  # K
    first: int  # this rank plays ports first .. first + owned - 1, on both sides
    owned: int
    stride_bits: int
    owner_multiplier: int
    owner_shift: int
    buffer_shift: int  # with the same multiplier
    wire: Wire
    phase_counters: PhaseCounters
    now: Any  # one NOW record
    slot_rounds: Array
    most_words: Array  # by phase: those of the largest message that this rank has sent
    log: Array  # this round's messages, if they are traced or recorded; otherwise empty


@inline
def port_index_of(net: Net, port_group: int, position: int) -> Any:
    return np.uintp((port_group << net.stride_bits) + position)


@inline
def port_group_of(net: Net, port_index: int) -> int:
    return wide(port_index) >> net.stride_bits


@inline
def position_of(net: Net, port_index: int) -> int:
    return wide(port_index) & ((1 << net.stride_bits) - 1)


@inline
def buffer_to(net: Net, port: int) -> int:
    return (port * net.owner_multiplier) >> net.buffer_shift


@register_jitable
def is_recorded(now: Any) -> bool:
    """Tell whether a replay shows any slot of the phase under way. Python calls this too."""
    first = now["batch_start"] + now["first_slot"]
    stop = now["batch_start"] + now["stop_slot"]
    return bool(first < now["recording_stop"] and stop > now["recording_start"])


@step
def empty_log(state: State, now: Any, ending: int) -> None:
    if now.is_traced or is_recorded(now):
        ask_python(state, READ_LOG, ending)
    now.logged = 0
