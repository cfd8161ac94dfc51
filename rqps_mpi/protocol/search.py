"""E-SERENADE on the cycles that discovery left undecided: binary search, then the announcement."""

from ..jit import inline, step
from ..network.ledger import INPUT
from ..network.message import message_type
from ..network.post import Net, exchange, send, was_quiet, work
from .cycles import KEEP, SWITCH, UP, Cycles

REMAINDER = message_type(gain="i8")
VERDICT = message_type(verdict="i4")


@inline
def _leader_of(net: Net, cycles: Cycles, p: int) -> int:
    """The level-K walk covers the whole cycle, so its smallest id is the cycle's."""
    return int(cycles.walks[net.levels, UP, p].smallest)


@step
def search(net: Net, cycles: Cycles, undecided: int) -> int:
    """Carry a sum upstream to each leader, shedding the part that is not whole laps.

    Return the number of leaders, which now head `cycles.busy` and know their verdict.
    """
    holders = 0
    for p in cycles.busy[:undecided]:
        work(net, p, 1)
        longest = cycles.walks[net.levels, UP, p]
        if longest.end == longest.smallest:
            cycles.busy[holders], cycles.carried[p] = p, longest.gain
            holders += 1
    for level in range(net.levels - 1, -1, -1):
        held, holders = holders, 0
        for p in cycles.busy[:held]:
            walk, leader = cycles.walks[level, UP, p], _leader_of(net, cycles, p)
            work(net, p, 1)
            if net.first + p != leader and (walk.end == leader or walk.smallest != leader):
                send(net, REMAINDER, p, INPUT, walk.end).gain = cycles.carried[p] - walk.gain
            else:
                cycles.busy[holders] = p
                holders += 1
        for note in exchange(net, REMAINDER):
            cycles.busy[holders], cycles.carried[note.seat] = note.seat, note.gain
            holders += 1
    for p in cycles.busy[:holders]:
        cycles.verdict[p] = SWITCH if cycles.carried[p] > 0 else KEEP
    return holders


@step
def announce(net: Net, cycles: Cycles, leaders: int) -> None:
    """Double the informed stretch upstream of each leader, so that each input is told once."""
    informed = leaders
    for level in range(net.levels):
        for p in cycles.busy[:informed]:
            walk = cycles.walks[level, UP, p]
            if walk.smallest != _leader_of(net, cycles, p):
                send(net, VERDICT, p, INPUT, walk.end).verdict = cycles.verdict[p]
            else:
                work(net, p, 1)
        for note in exchange(net, VERDICT):
            cycles.busy[informed], cycles.verdict[note.seat] = note.seat, note.verdict
            informed += 1
        if was_quiet(net):
            break
