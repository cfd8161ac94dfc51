"""iSLIP: request, grant and accept, by round-robin pointers.

N. McKeown, "The iSLIP scheduling algorithm for input-queued switches", IEEE/ACM Transactions on
Networking 7(2), 1999.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_all, at_inputs, at_outputs


def next_in_turn(port):
    """The first sender at or after the pointer, going round. The inbox is in order of sender."""
    for note in port.inbox:
        if note.sender >= port.state.pointer:
            return note.sender
    return port.inbox[0].sender


def settle(port, other, iteration):
    port.match(other)
    if iteration == 0:  # only the first moves pointers, so that no queue starves
        port.state.pointer = other + 1


@at_all
def request(port):
    if not port.is_input:
        for note in port.inbox:  # its grant of the last iteration was accepted
            settle(port, note.sender, port.turn - 1)
    elif port.partner == NOBODY and port.turn < port.constants.iterations:
        for output, _ in port.edges():
            port.to_output(output)


@at_outputs
def grant(port):
    if port.inbox and port.partner == NOBODY:
        port.to_input(next_in_turn(port))


@at_inputs
def accept(port):
    if port.inbox:
        settle(port, next_in_turn(port), port.turn)
        port.to_output(port.partner)


def protocol(n, iterations=None):
    if iterations is None:
        iterations = max(1, (n - 1).bit_length())
    return Protocol(
        [request, grant, accept] * iterations + [request],  # the last only hears
        state={"pointer": int},
        constants={"iterations": iterations},
    )
