"""E-SERENADE on the cycles that discovery left undecided: binary search, then the announcement."""

from ..compiled.jit import inline, step
from ..network.counters import INPUT
from ..network.message import message_type
from ..network.net import Net
from ..network.post import exchange, send, was_quiet, work
from .cycles import Cycles, walk_of
from .merge import DOWN, UP, verdict_for

REMAINDER = message_type(gain="i8")
VERDICT = message_type(verdict="i4")


@inline
def _leader_of(net: Net, cycles: Cycles, p: int) -> int:
    """Return a cycle's leader, which is the smallest id on the level-K walk that covers it."""
    return int(walk_of(cycles.walks[net.levels], p, UP).smallest)


@step
def search(net: Net, cycles: Cycles, undecided: int) -> int:
    """Carry a sum upstream to each leader, shedding the part that is not whole turns of its cycle.

    Return the number of leaders, which now head `cycles.busy` and know their verdict.
    """
    holders = 0
    for p in cycles.busy[:undecided]:
        work(net, p, 1)
        longest = walk_of(cycles.walks[net.levels], p, UP)
        if longest.end == _leader_of(net, cycles, p):
            cycles.carried[p] = longest.gain
            cycles.busy[holders] = p
            holders += 1
    for level in range(net.levels - 1, -1, -1):
        held = holders
        holders = 0
        for p in cycles.busy[:held]:
            work(net, p, 1)
            walk = walk_of(cycles.walks[level], p, UP)
            leader = _leader_of(net, cycles, p)
            passes_the_leader = walk.smallest == leader and walk.end != leader
            if net.first + p == leader or passes_the_leader:
                cycles.busy[holders] = p
                holders += 1
            else:
                note = send(net, REMAINDER, p, INPUT, walk.end)
                note.gain = cycles.carried[p] - walk.gain
        for note in exchange(net, REMAINDER):
            cycles.carried[note.port_index] = note.gain
            cycles.busy[holders] = note.port_index
            holders += 1
    for p in cycles.busy[:holders]:
        cycles.verdict[p] = verdict_for(cycles.carried[p])
    return holders


@step
def guess(net: Net, cycles: Cycles, undecided: int) -> int:
    """Let each leader decide by its level-K walk alone, in place of `search`.

    Return how many there are.
    """
    leaders = 0
    for p in cycles.busy[:undecided]:
        work(net, p, 1)
        if net.first + p == _leader_of(net, cycles, p):
            gain = walk_of(cycles.walks[net.levels], p, DOWN).gain
            cycles.busy[leaders] = p
            cycles.verdict[p] = verdict_for(gain)
            leaders += 1
    return leaders


@step
def announce(net: Net, cycles: Cycles, leaders: int) -> None:
    """Double the informed stretch upstream of each leader, so that each input is told once."""
    informed = leaders
    for level in range(net.levels):
        for p in cycles.busy[:informed]:
            walk = walk_of(cycles.walks[level], p, UP)
            if walk.smallest != _leader_of(net, cycles, p):
                note = send(net, VERDICT, p, INPUT, walk.end)
                note.verdict = cycles.verdict[p]
            else:
                work(net, p, 1)
        for note in exchange(net, VERDICT):
            cycles.busy[informed] = note.port_index
            cycles.verdict[note.port_index] = note.verdict
            informed += 1
        if was_quiet(net):
            break
