"""The frame: all that a step's code can reach, as one record of numbers and addresses.

Compiled steps work on a copy of it, which the compiler keeps in registers. So they are given no
arrays, and they compile quickly.
"""

from typing import Any

import numpy as np

from ...compiled.jit import inline
from ...network.message import message_at
from ...network.transports.wire import FOR_PROTOCOL, STATE, ask_python

_WHOLE_FIELDS = (
    "shared",  # the address of the original
    *("n", "first", "owned", "seed", "stride_bits", "ranks", "owner_multiplier", "buffer_shift"),
    *("send_buffers", "buffer_count", "wire_state", "now", "log", "log_length"),  # the network's
    "constant_words",
    *("table", "states", "state_bytes", "partners", "draws"),  # the last two by port index
    *("make_room", "draw", "look_up", "next_edge", "total"),  # where their code lies
    # This rank's rows. A live switch has `packets`, and a solve may have `cells` and `drawn`.
    *("rows", "is_dense", "offsets", "columns", "values", "real_cols", "is_full", "totals"),
    *("family", "graph_seed"),  # the recipe of an implicit graph
    *("first_places", "first_place_count", "place_columns"),
    *("cells", "drawn", "held", "occupied"),
    *("packets", "packet_bytes", "row_bytes"),  # where each packet's output lies, and the strides
    *("head_flow", "heads"),  # the switch's code that finds a queue's next flow, and its argument
    # These are 0 unless something can fail. The last two are addresses, of a record and of code.
    *("can_fail", "loss_threshold", "loss_key", "message_number", "outage_model", "is_down"),
    "down",  # by port index, in a run that has outages
    *("first_real_slot", "real_slot"),  # the slots of the switch since the scheduler's last run
    "last_round",  # before the partners were checked
    *("slot", "key", "queue_key", "round", "turn", "readers", "sent", "work"),  # the step under way
    *("sorted", "sorted_room", "ends", "buffer_room"),  # its inboxes, and the bytes allowed
    *("ops", "next_poll"),  # charged on this rank so far
    "most_words",  # of any message that the step has sent
    *(
        "port_index",
        "side",
        "id",
        "state",
        "inbox",
        "notes",
        "free_turns",
        "read",
        "ops_before",
        "edge_output",
        "cursor",
    ),  # its port
    *("fault", "site", "other"),
)
_REAL_FIELDS = "sign", "half_low", "half_spread", "least", "edge_weight", "culprit"
FRAME = np.dtype([(name, "i8") for name in _WHOLE_FIELDS] + [(name, "f8") for name in _REAL_FIELDS])
Frame = Any  # one FRAME record

INT, FLOAT, HALF, BYTE = (np.dtype([("value", kind)]) for kind in ("i8", "f8", "i4", "u1"))
HEAD = np.dtype([("port_index", "u4"), ("origin", "i4")])  # of a message
SIDE_BIT = 30  # an origin is the sender's side above its id, so inboxes are in order of origin

# What compiled code may ask of the executor.
POLL, INTERPRET, ALLOW_BUFFERS, GROW_INBOXES, QUESTIONS = range(5)

(
    NO_FAULT, IN_PYTHON, RAISED, UNASSIGNED, NOT_WHOLE, BY_ZERO, UNDEFINED, BAD_INDEX, BAD_ADDRESS,
    UNREAD, BAD_PARTNER, BAD_OUTPUT, BAD_LIMIT, AT_OUTPUT, TWO_INPUTS, DISAGREEMENT, DIGITS,
) = range(17)  # fmt: skip


class FaultError(Exception):
    """This only unwinds compiled code. The frame says what went wrong, if that was on this rank."""


@inline
def fail(port: Frame, fault: int, site: int, culprit: float) -> None:
    shared = message_at(port.shared, FRAME)
    shared.fault = fault
    shared.site = site
    shared.culprit = culprit
    raise FaultError


@inline
def ask_executor(port: Frame, question: int, amount: int) -> None:
    ask_python(message_at(port.wire_state, STATE), FOR_PROTOCOL, amount * QUESTIONS + question)
    if message_at(port.shared, FRAME).fault:
        raise FaultError
