"""`--accept knockout:B`: an output reads only the first B proposals to arrive."""

from typing import NamedTuple

import numpy as np

from ..compiled.intrinsics import address_of
from ..compiled.jit import Array, inline, kernel
from ..network.counters import OUTPUT, RunCounters
from ..network.message import message_at
from ..network.net import Net, port_index_of
from ..network.post import end_phase, exchange, inbox, work
from .acceptance import LAST_ARRIVAL, arrival_time
from .qps import PROPOSAL, begin_proposals, consider, send_proposals, slot_of
from .red import Red

_END = -1


class Queues(NamedTuple):
    """Each output's arrivals, as a linked list through the inbox."""

    capacity: int
    head: Array  # by port index
    following: Array  # by message
    time: Array
    address: Array


def new_queues(capacity: int, port_indices: int, messages: int) -> Queues:
    head = np.full(port_indices, _END, np.int32)
    following = np.empty(messages, np.int32)
    return Queues(capacity, head, following, *np.empty((2, messages), np.int64))


@inline
def _arrivals_before(queues: Queues, port_index: int, deadline: int) -> int:
    count = 0
    k = np.int64(queues.head[port_index])
    while k != _END:
        count += queues.time[k] < deadline
        k = queues.following[k]
    return count


@inline
def _closing_time(queues: Queues, port_index: int) -> int:
    """Return when the output has had its fill.

    This models the wire, so no port is charged for it.
    """
    early = 0
    late = LAST_ARRIVAL
    while True:
        middle = (early + late) // 2
        arrived = _arrivals_before(queues, port_index, middle)
        if arrived == queues.capacity:
            return middle
        early, late = (middle, late) if arrived < queues.capacity else (early, middle)


@kernel
def send_to_queues(net: Net, run_counters: RunCounters, red: Red, draws: Array) -> int:
    """Return how many proposals reach this rank, since the queues must have room for them."""
    begin_proposals(net, red, draws)
    send_proposals(net, draws)
    exchange(net, PROPOSAL)
    return int(net.now.arrivals)


@kernel
def read_queues(net: Net, run_counters: RunCounters, red: Red, seed: int, queues: Queues) -> None:
    for k, note in enumerate(inbox(net, PROPOSAL)):
        queues.address[k] = address_of(note)
        queues.time[k] = arrival_time(seed, slot_of(net, note.port_index), note.sender)
        queues.following[k] = queues.head[note.port_index]
        queues.head[note.port_index] = k
    for slot in range(net.now.stop_slot):
        for p in range(net.owned):
            output = port_index_of(net, 2 * slot + OUTPUT, p)
            dropped = max(0, _arrivals_before(queues, output, LAST_ARRIVAL) - queues.capacity)
            deadline = _closing_time(queues, output) if dropped else LAST_ARRIVAL
            run_counters.dropped[p] += dropped
            work(net, output, -dropped)  # they were counted as received, but are never read
            k = queues.head[output]
            queues.head[output] = _END
            while k != _END:
                if queues.time[k] < deadline:
                    consider(net, red, seed, message_at(queues.address[k], PROPOSAL))
                k = queues.following[k]
    end_phase(net, run_counters)
