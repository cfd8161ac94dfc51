"""Each input tells a random input the largest id that it knows of, 20 times a slot."""

from rqps_mpi.ports import Protocol, at_inputs

ROUNDS = 20


@at_inputs
def gossip(port):
    for note in port.inbox:
        port.state.best = max(port.state.best, note.best)
    if port.turn < ROUNDS:
        port.to_input(port.random(port.n), max(port.state.best, port.id))


def protocol(n):
    return Protocol([gossip] * (ROUNDS + 1), state={"best": int}, message={"best": int})
