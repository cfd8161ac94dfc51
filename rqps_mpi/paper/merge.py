"""MERGE: every red/green cycle keeps its heavier half. These steps begin and end every merge.

MERGE runs one slot at a time, so an input's port index is simply its position in the block.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, inline, step, wide
from ..network.counters import INPUT, OUTPUT, RunCounters, book_slot
from ..network.message import message_type
from ..network.net import Net, port_index_of, position_of
from ..network.post import begin_phase, end_phase, exchange, send, send_two, work
from .matching import Green, Grid, SlotLog, adopt, gain_on, log_weight
from .phases import COMMIT, LINK
from .red import PORT_ID, Red

DOWN, UP = 0, 1  # along a cycle: towards an input's successor, and towards its predecessor
UNDECIDED, KEEP_GREEN, TAKE_RED = 0, 1, 2
NEIGHBOUR = message_type(port="i4", gain="i8")


class Matchings(NamedTuple):
    red: Red
    green: Green
    green_input: Array  # by output: its green partner


def new_matchings(red: Red, green: Green, block: range) -> Matchings:
    """Return the state of MERGE before the first slot. Green must be the identity."""
    return Matchings(red, green, np.arange(block.start, block.stop, dtype=np.int32))


@inline
def verdict_for(gain: int) -> int:
    """Return the verdict for the gain of any whole number of turns round a cycle.

    A tie keeps green.
    """
    return TAKE_RED if gain > 0 else KEEP_GREEN


@step
def introduce(net: Net, state: Matchings, grid: Grid, slot: int) -> None:
    """Begin `link`: each output introduces its red partner i to its green partner s(i).

    The caller reads the introductions. A complemented id is that of the downstream neighbour.
    """
    red, green, green_inputs = state
    begin_phase(net, LINK, range(slot, slot + 1))
    for p in range(net.owned):
        here = port_index_of(net, 2 * slot + INPUT, p)
        gain = gain_on(grid, red.value[here], green.value[p])
        work(net, p, 1)
        note = send(net, NEIGHBOUR, p, OUTPUT, red.partner[here])
        note.port = net.first + p
        note.gain = gain
    for note in exchange(net, NEIGHBOUR):
        green_input = green_inputs[position_of(net, note.port_index)]
        to_green, to_red = send_two(
            net, note.port_index, NEIGHBOUR, green_input, NEIGHBOUR, note.port
        )
        to_green.port = note.port
        to_green.gain = note.gain
        to_red.port = ~green_input
        to_red.gain = note.gain  # its own gain comes back to it


@inline
def take_red(net: Net, state: Matchings, p: int, port_index: int) -> None:
    """Make input p's red edge, which is at `port_index`, green, and tell its new output."""
    red = state.red
    adopt(state.green, p, red.partner[port_index], red.value[port_index])
    send(net, PORT_ID, p, OUTPUT, red.partner[port_index]).port = net.first + p


@step
def hear_new_partners(net: Net, green_input: Array) -> None:
    for note in exchange(net, PORT_ID):
        green_input[position_of(net, note.port_index)] = note.port


@step
def commit(
    net: Net, run_counters: RunCounters, state: Matchings, verdict: Array, slot: int
) -> None:
    begin_phase(net, COMMIT, range(slot, slot + 1))
    for p in range(net.owned):
        if verdict[p] == TAKE_RED:
            take_red(net, state, p, wide(port_index_of(net, 2 * slot + INPUT, p)))
    hear_new_partners(net, state.green_input)
    end_phase(net, run_counters)


@step
def end_slot(net: Net, run_counters: RunCounters, green: Green, log: SlotLog, slot: int) -> None:
    log.rounds[slot], most, side, position = book_slot(run_counters, slot, 1 << net.stride_bits)
    port = side * net.ports + net.first + position
    log.busiest[slot] = (most << 32) - port if most else 0
    log_weight(log, slot, green)
