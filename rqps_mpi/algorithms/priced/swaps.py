"""`swap`: pairs of inputs trade their green outputs if that gains.

Prices spread slowly on smooth weights, and there these do most of the work.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, step
from ...compiled.randomness import PAIRING, below, random_bits
from ...graph.problem import Edges, foresee, value_of
from ...network.counters import INPUT, RunCounters
from ...network.message import message_type
from ...network.net import Net, position_of
from ...network.post import begin_phase, end_phase, exchange, inbox, send, work
from ...paper.matching import Grid, SlotLog, gain_on
from ...paper.merge import Matchings, end_slot, hear_new_partners, take_red
from ...paper.phases import FIRST_OWN
from ...paper.red import PORT_ID

SWAP = FIRST_OWN + 1
SWAPS_A_SLOT = 4
GAIN = message_type(gain="i8")


class Swaps(NamedTuple):
    edges: Edges
    grid: Grid
    seed: int
    gain: Array  # by input: from its mate's output, which it keeps in red meanwhile


def new_swaps(edges: Edges, grid: Grid, seed: int, count: int) -> Swaps:
    return Swaps(edges, grid, seed, np.empty(count, np.int64))


@inline
def _mate_of(net: Net, p: int, pair_sum: int) -> int:
    """Return the input that this one is paired with: for input i, (pair_sum - i) mod N."""
    mate = pair_sum - (net.first + p)
    return mate + net.ports if mate < 0 else mate


@step
def _swap_once(net: Net, state: Matchings, swaps: Swaps, pair_sum: int) -> None:
    red, green, green_input = state
    for p in range(net.owned):
        mate = _mate_of(net, p, pair_sum)
        if mate != net.first + p:
            send(net, PORT_ID, p, INPUT, mate).port = green.partner[p]
    for note in exchange(net, PORT_ID):
        foresee(swaps.edges, position_of(net, note.port_index), note.port)
    for note in inbox(net, PORT_ID):
        p = position_of(net, note.port_index)
        red.partner[p] = note.port
        red.value[p], steps = value_of(swaps.edges, p, note.port)
        swaps.gain[p] = gain_on(swaps.grid, red.value[p], green.value[p])
        work(net, p, steps + 1)
        send(net, GAIN, p, INPUT, _mate_of(net, p, pair_sum)).gain = swaps.gain[p]
    for offer in exchange(net, GAIN):
        p = position_of(net, offer.port_index)
        if swaps.gain[p] + offer.gain > 0:
            take_red(net, state, p, p)
    hear_new_partners(net, green_input)


@kernel
def swap(net: Net, run_counters: RunCounters, state: Matchings, swaps: Swaps, log: SlotLog) -> None:
    """Let random pairs of inputs swap their outputs where that gains, and end the slot."""
    begin_phase(net, SWAP, range(1))
    for turn in range(SWAPS_A_SLOT):
        bits = random_bits(swaps.seed, PAIRING, net.now.batch_start, turn)
        _swap_once(net, state, swaps, below(bits, net.ports))
    end_phase(net, run_counters)
    end_slot(net, run_counters, state.green, log, 0)
