"""What compiled code needs to move a round. `transport.py` allocates it, and `crossing.py` uses it.

Buffers are named by their addresses, since one inbox lies in several of them.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.intrinsics import call_c
from ...compiled.jit import Array, inline

# What compiled code may ask of Python, each with one number.
MORE_BUFFER_ROOM, GROW_OUTGOING, GROW_INCOMING, FINISH_REQUEST, IDLE = range(5)
READ_LOG, READ_SUPERSTEPS, RECORD_SUPERSTEP, FOR_PROTOCOL, REQUESTS = range(5, 10)

OUT, IN = 0, 1
SENDER, FORWARDER = 0, 1
LENGTH, FLAGS, CELL_HEADER = range(3)  # the words that begin a cell

# A round's flags are OR-ed over all ranks. The low bits say which slots of the batch were active.
LONG = 1 << 40
SPILLED = 1 << 41
ALARM = 1 << 42  # a rank has met a fault, so the round delivers nothing

SEND_BUFFER = np.dtype([("cursor", "i8"), ("limit", "i8"), ("first_port", "i8"), ("start", "i8")])
# A closed send buffer is found by its offset from the window's start.
POSTED = np.dtype([("offset", "i8"), ("length", "i8")])
TRAFFIC = np.dtype([("messages", "i8"), ("bytes", "i8")])

_STATE_FIELDS = (
    *("seconds", "nanoseconds", "clock", "spin", "skips", "skips_left"),  # spinning
    *("rank", "host", "local_rank", "local_ranks", "parts"),
    "python",  # the address of the callback
    "rounds",  # so far, empty ones included
    "turn",  # outboxes are used in turn: one is read while the other is written
    *("window", "window_end", "outbox", "outbox_bytes", "buffer_bytes"),
    *("own_buffers", "own_bytes"),  # private: no other rank reads a rank's messages to itself
    *("free", "free_end"),  # where a send buffer that fills up moves to
    "spans",  # how many the inbox has
    # These are MPI's buffers for long messages.
    *("outgoing", "outgoing_bytes", "incoming", "incoming_bytes"),
    *("gate", "syscall", "futex", "nap"),  # the barrier
    *("ialltoall", "ialltoallv", "test", "word_type", "world", "host_leaders"),  # MPI's C interface
    *("request", "done", "status"),
)
STATE = np.dtype([(name, "i8") for name in _STATE_FIELDS])
State = Any  # one STATE record


class Wire(NamedTuple):
    state: State
    send_buffers: Array  # by rank and part, and then one that all ranks read
    traffic: Array  # by rank, for the whole run
    spans: Array  # the inbox: [span, start or stop]
    ranks: Array  # [host, local rank]
    forwarders: Array  # by host: the rank that brings this one its messages from there
    posted: Array  # shared: [turn, sender's local rank, send buffer]
    flags: Array  # shared: [turn, local rank, as a sender or as a forwarder]
    cells: Array  # shared: [out or in, host, local rank there, word]
    counts: Array  # for Alltoallv, in 4-byte words: [out or in, lengths or offsets, rank]


@inline
def ask_python(state: State, request: int, amount: int) -> None:
    if call_c(state.python, (amount * REQUESTS + request,)) != 1:
        raise RuntimeError("an exchange was cut short")


@inline
def deliver_span(wire: Wire, start: int, length: int) -> None:
    if length:
        wire.spans[wire.state.spans, 0] = start
        wire.spans[wire.state.spans, 1] = start + length
        wire.state.spans += 1
