"""`--merge contraction`, which is ours: the exact MERGE in O(1) messages a port, in the mean.

A third of the inputs leave their cycles in each round, until so few are left that doubling costs
little. A verdict for red then goes back the way that the gains came.
"""

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.jit import inline, kernel, step
from ...compiled.randomness import PRIORITY, random_bits
from ...network.counters import INPUT, RunCounters
from ...network.inbox import upcoming_port_index
from ...network.message import ADDRESS
from ...network.net import Net
from ...network.post import begin_phase, end_phase, exchange, send, send_two, was_quiet, work
from ..matching import Grid, SlotLog
from ..merge import NEIGHBOUR, TAKE_RED, Matchings, commit, end_slot, introduce, verdict_for
from ..phases import CONTRACT, EXPAND
from .doubling import double
from .rings import PREDECESSOR, Rings, hear_neighbours, relink

_ODD, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


@inline
def _priority_of(key: np.uint64, port: int) -> np.uint64:
    """Return a port's random priority in one round.

    No two are equal. `scramble` would take twice as long.
    """
    mixed = (key ^ np.uint64(port)) * _ODD
    return (mixed ^ mixed >> _HALF) * _ODD


@step
def _draw_priorities(net: Net, rings: Rings, key: np.uint64, active: int) -> tuple[int, int]:
    """Return how many inputs stay in `rings.busy`, and how many are in `rings.leaving`."""
    staying = leaving = 0
    for p in rings.busy[:active]:
        links = rings.links[p]
        port = net.first + p
        if links.succ == port:
            rings.verdict[p] = verdict_for(links.gain)
            continue
        leaves = int(
            _priority_of(key, port)
            < min(_priority_of(key, links.succ), _priority_of(key, links.pred))
        )
        work(net, p, 3)  # the three priorities
        rings.busy[np.uintp(staying)] = rings.leaving[np.uintp(leaving)] = p  # no branch
        staying = staying + 1 - leaves
        leaving += leaves
    return staying, leaving


@step
def _leave(net: Net, rings: Rings, leaving: int, takeovers: int) -> int:
    """Return the new length of `rings.takeovers`."""
    for p in rings.leaving[:leaving]:
        succ = rings.links[p].succ
        pred = rings.links[p].pred
        gain = rings.links[p].gain
        to_pred, to_succ = send_two(net, p, NEIGHBOUR, pred, PREDECESSOR, succ)
        to_pred.port = ~succ
        to_pred.gain = gain
        to_succ.port = pred
    notes = exchange(net, NEIGHBOUR)
    for note in notes:
        prefetch(rings.links, upcoming_port_index(notes))
        links = rings.links[note.port_index]
        taken = rings.takeovers[np.uintp(takeovers)]
        taken.taker = note.port_index
        taken.leaver = links.succ
        takeovers += note.port < 0
        relink(links, note)
    return takeovers


@step
def contract(net: Net, run_counters: RunCounters, rings: Rings, slot: int) -> tuple[int, int]:
    """Return how many inputs of `rings.busy` are left, and the rounds in which any has gone."""
    begin_phase(net, CONTRACT, range(slot, slot + 1))
    active = net.owned
    rounds = 0
    firsts = rings.first_takeover
    while rounds < len(firsts) - 1:
        key = random_bits(rings.seed, PRIORITY, rounds, net.now.batch_start + slot)
        active, leaving = _draw_priorities(net, rings, key, active)
        firsts[rounds + 1] = _leave(net, rings, leaving, firsts[rounds])
        if was_quiet(net):
            break
        rounds += 1
    end_phase(net, run_counters)
    return active, rounds


@step
def expand(net: Net, run_counters: RunCounters, rings: Rings, rounds: int, slot: int) -> None:
    """Have each input that takes red tell those whose gains it took over. Silence means green."""
    begin_phase(net, EXPAND, range(slot, slot + 1))
    any_red = False  # with none, the rank need not look at its list
    firsts = rings.first_takeover
    for p in range(net.owned):
        any_red |= rings.verdict[p] == TAKE_RED
    for back in range(rounds, 0, -1):
        for taken in rings.takeovers[firsts[back - 1] : firsts[back] * any_red]:
            if rings.verdict[taken.taker] == TAKE_RED:
                send(net, ADDRESS, taken.taker, INPUT, taken.leaver)
        for note in exchange(net, ADDRESS):
            rings.verdict[note.port_index] = TAKE_RED
            any_red = True
    end_phase(net, run_counters)


@kernel
def merge_by_contraction(
    net: Net,
    run_counters: RunCounters,
    state: Matchings,
    rings: Rings,
    grid: Grid,
    log: SlotLog,
    last: bool,
) -> None:
    for slot in range(len(log.rounds)):
        introduce(net, state, grid, slot)
        hear_neighbours(net, run_counters, rings)
        active, rounds = contract(net, run_counters, rings, slot)
        double(net, run_counters, rings, active, slot)
        expand(net, run_counters, rings, rounds, slot)
        commit(net, run_counters, state, rings.verdict, slot)
        if last:
            end_slot(net, run_counters, state.green, log, slot)
