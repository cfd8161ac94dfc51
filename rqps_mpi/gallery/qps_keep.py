"""Ours: QPS in which an input keeps its output until something much better turns up.

The paper's algorithm gets its throughput by remembering the last matching, and pays for MERGE with
many rounds. This one remembers with two. It has no proof of stability. It is a relative of the
exhaustive-service matching of Y. Li, S. Panwar and H. J. Chao, HPSR 2002.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs

# An input asks to keep its output, for an output while it has none in use, or to move to another.
RENEW, FREE, MOVE = range(3)


@at_inputs
def ask(port):
    held = port.state.held - 1
    own = 0.0 if held == NOBODY else port.weight(held)
    if own > 0:
        port.to_output(held, kind=RENEW, bid=own)
    output = port.draw()
    if output != NOBODY and output != held:
        length = port.weight(output)
        if own == 0:
            port.to_output(output, kind=FREE, bid=length)
        elif 2 * length > own:
            port.to_output(output, kind=MOVE, bid=length - own / 2)


def better(port, best, note):
    """Weigh one more request against the best so far, which is (sender, bid, ties)."""
    sender, bid, ties = best
    if note.bid > bid:
        return note.sender, note.bid, 1
    if note.bid < bid:
        return best
    if port.random(ties + 1) == 0:
        sender = note.sender
    return sender, bid, ties + 1


@at_outputs
def grant(port):
    renew = free = move = (NOBODY, 0.0, 0)
    for note in port.inbox:
        if note.kind == RENEW:
            renew = better(port, renew, note)
        elif note.kind == FREE:
            free = better(port, free, note)
        else:
            move = better(port, move, note)
    if 2 * free[1] > renew[1]:
        port.match(free[0])
    elif renew[0] != NOBODY:
        port.match(renew[0])
    else:
        port.match(move[0])
    if port.partner != NOBODY:
        port.to_input(port.partner)


@at_inputs
def hear(port):
    held = port.state.held - 1
    for note in port.inbox:
        if port.partner == NOBODY or note.sender != held:  # of two grants, it takes the new one
            port.match(note.sender)
    port.state.held = port.partner + 1


def protocol(n):
    return Protocol(
        [ask, grant, hear],
        state={"held": int},  # 1 + its output in the last slot, or 0 if it had none
        message={"kind": int, "bid": float},
    )
