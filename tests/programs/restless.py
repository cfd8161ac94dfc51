"""A protocol whose every choice depends on the order of its inbox, on its state and on chance."""

import math

from rqps_mpi.ports import MERGE, NOBODY, POPULATE, Protocol, at_all, at_inputs, at_outputs

MIX = 6364136223846793005


def stir(state, *, by):
    state.hash = state.hash * MIX + by


@at_all
def chatter(port):
    state = port.state
    for place, note in enumerate(port.inbox):
        stir(state, by=note.sender + note.word + int(1000 * note.real) + place)
        state.seen[note.sender] += 1
    if port.turn < port.constants.rounds:
        for k in range(port.random(4)):
            to = (state.hash >> 20 + k) % port.n if k else 0
            if port.uniform() < 0.5:
                port.to_input(to, state.hash, math.sqrt(k))
            else:
                port.to_output(to, k)


@at_inputs
def propose(port):
    output = port.draw() if port.state.hash & 256 else NOBODY
    for other, weight in port.edges():
        if output == NOBODY and weight * port.n > port.total and port.state.seen[other] % 2:
            output = other
    if output != NOBODY:
        port.to_output(output, port.state.hash, port.weight(output))


@at_outputs
def accept(port):
    if port.inbox:
        port.match(port.inbox[port.state.hash % len(port.inbox)].sender)
        port.to_input(port.partner)


@at_inputs
def hear(port):
    for note in reversed(port.inbox):
        port.match(note.sender)


def protocol(n, rounds=2, merges=True):
    return Protocol(
        [chatter] * (rounds + 1) + [propose, accept, hear] + [POPULATE, MERGE] * merges,
        state={"hash": int, "seen": (int, n)},
        message={"word": int, "real": float},
        constants={"rounds": rounds},
    )
