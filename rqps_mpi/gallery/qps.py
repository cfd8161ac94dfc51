"""QPS-r: R iterations of propose and accept among the ports still unmatched, as in qps-3.

L. Gong, J. Xu, L. Liu and S. T. Maguluri, "QPS-r: a cost-effective iterative switching algorithm
for input-queued switches", Performance Evaluation, 2021.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs


def longest(port):
    """The message with the longest queue, and among several, any one."""
    best, ties = port.inbox[0], 0
    for note in port.inbox:
        if note.length > best.length:
            best, ties = note, 1
        elif note.length == best.length:
            ties += 1
            if ties > 1 and port.random(ties) == 0:
                best = note
    return best


@at_inputs
def propose(port):
    for note in port.inbox:  # its proposal of the last iteration was accepted
        port.match(note.sender)
    if port.partner == NOBODY and port.turn < port.constants.iterations:
        output = port.draw()
        if output != NOBODY:
            port.to_output(output, port.weight(output))


@at_outputs
def accept(port):
    if port.inbox and port.partner == NOBODY:
        port.match(longest(port).sender)
        port.to_input(port.partner)


def protocol(n, iterations=1):
    return Protocol(
        [propose, accept] * iterations + [propose],  # the last only hears
        message={"length": float},
        constants={"iterations": iterations},
    )
