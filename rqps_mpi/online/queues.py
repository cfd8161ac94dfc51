"""A rank's inputs: a FIFO queue for each output, with every step in O(1).

An input keeps all its packets in one dense array, so a random index is a queue-proportional draw.
Each queue is a ring that is linked through that array, and through an *anchor* before it: the head
is behind the anchor and the tail ahead of it. A departure moves the last packet into its hole.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array, inline, paste, step
from ..compiled.randomness import QUEUE, below, random_bits, scramble
from ..protocol.sampler import NOBODY

PACKET = np.dtype([("output", "i4"), ("arrived", "i4"), ("ahead", "i4"), ("behind", "i4")])
ARRIVAL = np.dtype([("input", "i4"), ("output", "i4")])  # the input by its position
DEPARTURE = np.dtype([("output", "i4"), ("delay", "i4")])


class Queues(NamedTuple):
    first: int  # the port in position 0
    lengths: Array  # [input, output], as floats, since they are the weights of the graph
    packets: Array  # [input, index]: an anchor for each output, and then the packets
    held: Array  # by input
    newest: Array  # by input: the output of a packet that came in this slot, or NOBODY


class Stretch(NamedTuple):
    """What comes in and goes out in some consecutive slots, a *line* each."""

    first_slot: int
    offsets: Array  # each line's first arrival
    arrivals: Array
    departures: Array  # [line, input]; the output is NOBODY if nothing left


def new_queues(block: range, ports: int) -> Queues:
    shape, (held, newest) = (len(block), ports), np.zeros((2, len(block)), np.int32)
    anchors = np.zeros(shape, PACKET)
    anchors["ahead"] = anchors["behind"] = np.arange(ports)
    return Queues(block.start, np.zeros(shape), anchors, held, newest)


def with_room(queues: Queues, packets: int) -> Queues:
    """For so many at each input. Memory is touched only where there are packets."""
    count, ports = queues.lengths.shape
    larger = np.empty((count, ports + packets), PACKET)
    for position, held in enumerate(queues.held.tolist()):
        larger[position, : ports + held] = queues.packets[position, : ports + held]
    return queues._replace(packets=larger)


@paste
def _at(queues: Queues, p: Any, index: int) -> Any:
    return queues.packets[np.uintp(p), np.uintp(index)]


@step
def arrive(queues: Queues, stretch: Stretch, line: int) -> None:
    for position in range(len(queues.held)):
        queues.newest[position] = NOBODY
    for arrival in stretch.arrivals[stretch.offsets[line] : stretch.offsets[line + 1]]:
        p, j = np.uintp(arrival.input), arrival.output
        held, tail = queues.held[p], _at(queues, p, j).ahead
        index = queues.lengths.shape[1] + held
        packet = _at(queues, p, index)
        packet.output, packet.arrived = j, stretch.first_slot + line
        packet.ahead, packet.behind = tail, j
        _at(queues, p, tail).behind = _at(queues, p, j).ahead = index
        queues.held[p], queues.newest[p] = held + 1, j
        queues.lengths[p, np.uintp(j)] += 1


@step
def depart(queues: Queues, stretch: Stretch, line: int, partner: Array) -> None:
    """Each matched queue that is not empty sends its oldest packet."""
    for p in range(len(queues.held)):
        sent, j = stretch.departures[line, p], partner[p]
        sent.output = NOBODY
        if j != NOBODY and queues.lengths[p, np.uintp(j)] > 0:
            hole, last = _at(queues, p, j).behind, queues.lengths.shape[1] + queues.held[p] - 1
            leaving = _at(queues, p, hole)
            sent.output, sent.delay = j, stretch.first_slot + line - leaving.arrived
            _at(queues, p, j).behind, _at(queues, p, leaving.behind).ahead = leaving.behind, j
            queues.held[p] -= 1
            queues.lengths[p, np.uintp(j)] -= 1
            if hole != last:
                moved = _at(queues, p, last)
                _at(queues, p, moved.ahead).behind = _at(queues, p, moved.behind).ahead = hole
                queues.packets[p, np.uintp(hole)] = moved


@inline
def _propose(queues: Queues, draws: Array, p: int, output: int) -> None:
    draws[p].output = output
    draws[p].value = 0.0 if output == NOBODY else queues.lengths[p, np.uintp(output)]


@step
def draw_in_proportion(queues: Queues, draws: Array, seed: int, slot: int) -> None:
    """QPS."""
    key, (count, ports) = random_bits(seed, QUEUE, 0, slot), queues.lengths.shape
    for p in range(count):  # short loops, so that the cache misses overlap
        index = ports + below(scramble(key, queues.first + p), queues.held[p])
        draws[p].output = _at(queues, p, index).output if queues.held[p] else NOBODY
    for p in range(count):
        _propose(queues, draws, p, draws[p].output)


@step
def draw_newest(queues: Queues, draws: Array) -> None:
    """SERENA's arrival graph."""
    for p in range(len(queues.held)):
        _propose(queues, draws, p, queues.newest[p])
