"""QPS: inputs propose, and each output accepts the heaviest proposal that it reads."""

import numpy as np

from ..compiled.jit import Array, inline, kernel, step
from ..network.counters import INPUT, OUTPUT, RunCounters
from ..network.message import Message, message_type
from ..network.net import Net, port_group_of, port_index_of
from ..network.post import begin_phase, end_phase, exchange, send, work
from .acceptance import wins_tie
from .phases import ACCEPT, PROPOSE
from .red import PORT_ID, Red, those_of
from .sampler import NOBODY

PROPOSAL = message_type(sender="i4", value="f8")


@step
def begin_proposals(net: Net, red: Red, draws: Array) -> None:
    """Start each slot's red matching empty, and charge every input for its draw."""
    begin_phase(net, PROPOSE, range(len(draws)))
    for slot in range(len(draws)):
        for p in range(net.owned):
            here = port_index_of(net, 2 * slot + INPUT, p)
            output = port_index_of(net, 2 * slot + OUTPUT, p)
            red.partner[here] = red.partner[output] = NOBODY
            red.value[here] = draws[slot, p].value
            red.value[output] = -np.inf
            work(net, here, 1)


@step
def send_proposals(net: Net, draws: Array) -> None:
    for slot in range(len(draws)):
        for p in range(net.owned):
            drawn = draws[slot, p]
            if drawn.output != NOBODY:
                here = port_index_of(net, 2 * slot + INPUT, p)
                note = send(net, PROPOSAL, here, 2 * slot + OUTPUT, drawn.output)
                note.sender = net.first + p
                note.value = drawn.value


@inline
def slot_of(net: Net, port_index: int) -> int:
    return int(net.now.batch_start + (port_group_of(net, port_index) >> 1))


@inline
def consider(net: Net, red: Red, seed: int, note: Message) -> None:
    """Have an output read one proposal, and keep it if it is the heaviest so far."""
    holder, held = red.partner[note.port_index], red.value[note.port_index]
    better = note.value > held
    if note.value == held:
        better = wins_tie(seed, slot_of(net, note.port_index), note.sender, holder)
    # The outcome is unpredictable, so this has no branch.
    red.partner[note.port_index] = holder + (note.sender - holder) * better
    red.value[note.port_index] = max(held, note.value)


@kernel
def propose_directly(
    net: Net, run_counters: RunCounters, red: Red, draws: Array, seed: int
) -> None:
    begin_proposals(net, red, draws)
    send_proposals(net, draws)
    for note in exchange(net, PROPOSAL):
        consider(net, red, seed, note)
    end_phase(net, run_counters)


@inline
def tell_winners(net: Net, red: Red, slots: int) -> None:
    for slot in range(slots):
        for p in those_of(net, red, 2 * slot + OUTPUT, True):
            output = port_index_of(net, 2 * slot + OUTPUT, p)
            send(net, PORT_ID, output, 2 * slot + INPUT, red.partner[output]).port = net.first + p
    for note in exchange(net, PORT_ID):
        red.partner[note.port_index] = note.port


@kernel
def accept(net: Net, run_counters: RunCounters, red: Red, slots: int) -> None:
    begin_phase(net, ACCEPT, range(slots))
    tell_winners(net, red, slots)
    end_phase(net, run_counters)
