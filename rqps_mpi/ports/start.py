"""A protocol to start from: the paper's R(QPS-SERENADE). Change a step, and run it again.

rqps solve --random 500 --algorithm FILE --exact
rqps switch --scheduler FILE,islip --load 0.3,0.6 --slots 20000 --out sweep
rqps scaling --algorithm FILE --max-size 4096

A step sees its own port and nothing else. Add --interpret to use print() or breakpoint() in one.
"""

from rqps_mpi.ports import MERGE, NOBODY, POPULATE, Protocol, at_inputs, at_outputs


@at_inputs  # this runs once at every input, and is one round
def propose(port):
    output = port.draw()  # in proportion to weight, which in a live switch is a queue's length
    if output != NOBODY:
        port.to_output(output, port.weight(output))  # the address, and then the message's fields


@at_outputs
def accept(port):
    heaviest = 0.0
    for note in port.inbox:  # what was sent to this port in the step before
        if note.weight > heaviest:  # so a tie goes to the lowest input; the built-in one draws lots
            heaviest = note.weight
            port.match(note.sender)
    if port.partner != NOBODY:
        port.to_input(port.partner)


@at_inputs
def hear(port):
    for note in port.inbox:
        port.match(note.sender)


# Further keyword arguments here are settings, which --set NAME=VALUE changes. A port can also keep
# state={"pointer": int} as port.state.pointer, and know constants={"k": 3} as port.constants.k.
def protocol(n):
    # POPULATE pairs up the ports that are left, and MERGE keeps the better half of each cycle that
    # this matching makes with the last one. Without them, a slot keeps what the steps chose.
    return Protocol([propose, accept, hear, POPULATE, MERGE], message={"weight": float})
