"""E-SERENADE on the cycles that discovery left undecided: binary search, then the announcement."""

from ..compiled.jit import inline, step
from ..network.ledger import INPUT
from ..network.message import message_type
from ..network.net import Net
from ..network.post import exchange, send, was_quiet, work
from .cycles import Cycles, walk_of
from .merge import DOWN, UP, verdict_for

REMAINDER = message_type(gain="i8")
VERDICT = message_type(verdict="i4")


@inline
def _leader_of(net: Net, cycles: Cycles, p: int) -> int:
    """The level-K walk covers the whole cycle, so its smallest id is the cycle's."""
    return int(walk_of(cycles.walks[net.levels], p, UP).smallest)


@step
def search(net: Net, cycles: Cycles, undecided: int) -> int:
    """Carry a sum upstream to each leader, shedding the part that is not whole laps.

    Return the number of leaders, which now head `cycles.busy` and know their verdict.
    """
    walks = cycles.walks
    holders = 0
    for p in cycles.busy[:undecided]:
        work(net, p, 1)
        if walk_of(walks[net.levels], p, UP).end == _leader_of(net, cycles, p):
            cycles.busy[holders], cycles.carried[p] = p, walk_of(walks[net.levels], p, UP).gain
            holders += 1
    for level in range(net.levels - 1, -1, -1):
        held = holders
        holders = 0
        for p in cycles.busy[:held]:
            end = walk_of(walks[level], p, UP).end
            leader = _leader_of(net, cycles, p)
            work(net, p, 1)
            if net.first + p != leader and (
                end == leader or walk_of(walks[level], p, UP).smallest != leader
            ):
                send(net, REMAINDER, p, INPUT, end).gain = (
                    cycles.carried[p] - walk_of(walks[level], p, UP).gain
                )
            else:
                cycles.busy[holders] = p
                holders += 1
        for note in exchange(net, REMAINDER):
            cycles.busy[holders], cycles.carried[note.seat] = note.seat, note.gain
            holders += 1
    for p in cycles.busy[:holders]:
        cycles.verdict[p] = verdict_for(cycles.carried[p])
    return holders


@step
def guess(net: Net, cycles: Cycles, undecided: int) -> int:
    """In place of `search`, each leader goes by its level-K walk, which is not whole laps."""
    leaders = 0
    for p in cycles.busy[:undecided]:
        work(net, p, 1)
        if net.first + p == _leader_of(net, cycles, p):
            gain = walk_of(cycles.walks[net.levels], p, DOWN).gain
            cycles.busy[leaders], cycles.verdict[p] = p, verdict_for(gain)
            leaders += 1
    return leaders


@step
def announce(net: Net, cycles: Cycles, leaders: int) -> None:
    """Double the informed stretch upstream of each leader, so that each input is told once."""
    informed = leaders
    for level in range(net.levels):
        for p in cycles.busy[:informed]:
            if walk_of(cycles.walks[level], p, UP).smallest != _leader_of(net, cycles, p):
                send(
                    net, VERDICT, p, INPUT, walk_of(cycles.walks[level], p, UP).end
                ).verdict = cycles.verdict[p]
            else:
                work(net, p, 1)
        for note in exchange(net, VERDICT):
            cycles.busy[informed], cycles.verdict[note.seat] = note.seat, note.verdict
            informed += 1
        if was_quiet(net):
            break
