"""Suitor: inputs ask their outputs, heaviest first, and end at the greedy matching.

F. Manne and M. Halappanavar, "New effective multithreaded matching algorithms", IPDPS 2014.

The greedy matching has at least half of the best weight. A slot has a few iterations, and the next
goes on from there. In a live switch, an input whose queues have changed starts again.
"""

import math

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs


def move_on(port):
    """To the heaviest edge after the one that it last asked for. Ties go to the lowest output."""
    state, wanted, offer = port.state, NOBODY, 0.0
    for output, weight in port.edges():
        is_later = weight < state.offer or (weight == state.offer and output > state.wanted)
        if is_later and weight > offer:
            wanted, offer = output, weight
    state.wanted, state.offer = wanted, offer


@at_inputs
def ask(port):
    state = port.state
    if port.turn == 0 and (
        state.offer == 0 or port.total != state.total or port.weight(state.wanted) != state.offer
    ):
        state.total, state.offer = port.total, math.inf
        move_on(port)
    if port.inbox:  # it has been refused
        port.match(NOBODY)
        move_on(port)
    if port.partner == NOBODY and state.offer > 0 and port.turn < port.constants.iterations:
        port.match(state.wanted)
        port.to_output(state.wanted, state.offer)


@at_outputs
def refuse(port):
    state = port.state
    for note in port.inbox:
        loser, is_tie = note.sender, note.offer == state.offer
        if port.partner == NOBODY or note.offer > state.offer or (is_tie and loser < port.partner):
            loser, state.offer = port.partner, note.offer
            port.match(note.sender)
        if loser != NOBODY:
            port.to_input(loser)


def protocol(n, iterations=None):
    if iterations is None:
        iterations = (n - 1).bit_length() + 2
    return Protocol(
        [ask, refuse] * iterations + [ask],  # the last only hears
        state={"wanted": int, "offer": float, "total": float},
        message={"offer": float},
        constants={"iterations": iterations},
    )
