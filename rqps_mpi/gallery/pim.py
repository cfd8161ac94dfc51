"""PIM: request, grant and accept, at random.

T. Anderson, S. Owicki, J. Saxe and C. Thacker, "High-speed switch scheduling for local-area
networks", ACM Transactions on Computer Systems 11(4), 1993.
"""

from rqps_mpi.ports import NOBODY, Protocol, at_all, at_inputs, at_outputs


def any_sender(port):
    return port.inbox[port.random(len(port.inbox))].sender


@at_all
def request(port):
    if not port.is_input:
        for note in port.inbox:  # its grant of the last iteration was accepted
            port.match(note.sender)
    elif port.partner == NOBODY and port.turn < port.constants.iterations:
        for output, _ in port.edges():
            port.to_output(output)


@at_outputs
def grant(port):
    if port.inbox and port.partner == NOBODY:
        port.to_input(any_sender(port))


@at_inputs
def accept(port):
    if port.inbox:
        port.match(any_sender(port))
        port.to_output(port.partner)


def protocol(n, iterations=None):
    if iterations is None:
        iterations = max(1, (n - 1).bit_length())
    steps = [request, grant, accept] * iterations + [request]  # the last only hears
    return Protocol(steps, constants={"iterations": iterations})
