"""Max-product belief propagation, one iteration a slot, with a message each way on every edge.

M. Bayati, D. Shah and M. Sharma, "Max-product for maximum weight matching: convergence,
correctness, and LP duality", IEEE Transactions on Information Theory 54(3), 2008.

It converges if the best matching is unique. Until then several inputs may believe in one output,
which keeps the heaviest of them. Queue lengths tie and keep changing, so it is a poor scheduler.
"""

import math

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs


def belief_for(port, other, weight):
    """The edge's weight, less the best that this port last heard of from anyone else."""
    state = port.state
    return weight - (state.second if other == state.favourite else state.best)


def listen(port):
    # A port with an edge to everyone is matched in the end. Any other may stay alone, for 0.
    best = second = -math.inf if len(port.inbox) == port.n > 1 else 0.0
    favourite = NOBODY
    for note in port.inbox:
        if note.belief > best:
            favourite, best, second = note.sender, note.belief, best
        elif note.belief > second:
            second = note.belief
    port.state.favourite, port.state.best, port.state.second = favourite, best, second


@at_inputs
def tell(port):
    for output, weight in port.edges():
        port.to_output(output, belief_for(port, output, weight), weight)


@at_outputs
def answer(port):
    for note in port.inbox:
        port.to_input(note.sender, belief_for(port, note.sender, note.weight))
    listen(port)


@at_inputs
def claim(port):
    listen(port)
    if port.state.favourite != NOBODY:
        port.to_output(port.state.favourite, port.weight(port.state.favourite))


@at_outputs
def keep(port):
    heaviest = 0.0
    for note in port.inbox:
        if note.belief > heaviest:
            heaviest = note.belief
            port.match(note.sender)
    if port.partner != NOBODY:
        port.to_input(port.partner)


@at_inputs
def hear(port):
    for note in port.inbox:
        port.match(note.sender)


def protocol(n):
    return Protocol(
        [tell, answer, claim, keep, hear],
        state={"favourite": int, "best": float, "second": float},
        message={"belief": float, "weight": float},
    )
