"""E-SERENADE's knowledge discovery: pointer doubling in both directions, with early halting."""

import numpy as np

from ..jit import inline, step
from ..network.ledger import INPUT
from ..network.message import message_type
from ..network.post import Net, exchange, send, was_quiet, work
from .cycles import DOWN, KEEP, SEEN_CELLS, SWITCH, UNDECIDED, UP, Cycles

RECORD = message_type(end="i4", smallest="i4", gain="i8")
NO_SMALLEST = -1  # marks a downstream record


@inline
def _find(cycles: Cycles, p: int, end: int) -> tuple[int, int, int]:
    """Look for a downstream walk to `end`. Return its level or -1, its cell, and the probes."""
    cell, probes = (np.int64(end) * 0x9E3779B1 >> 26) & (SEEN_CELLS - 1), 1
    while True:
        level = np.int64(cycles.seen[p, cell]) - 1
        if level < 0 or cycles.walks[level, DOWN, p].end == end:
            return level, cell, probes
        cell, probes = (cell + 1) & (SEEN_CELLS - 1), probes + 1


@inline
def _try_to_halt(net: Net, cycles: Cycles, level: int, p: int) -> int:
    """Two walks that end at one port differ by whole laps, which have the cycle's sign.

    A new upstream walk meets an old upstream walk exactly when their downstream twins meet, so
    only downstream ends are stored.
    """
    down, up = cycles.walks[level, DOWN, p], cycles.walks[level, UP, p]
    earlier, cell, probes = _find(cycles, p, down.end)
    cycles.seen[p, cell] = level + 1
    opposite, _, more_probes = _find(cycles, p, up.end)
    work(net, p, probes + more_probes)
    if down.end == net.first + p:
        laps = down.gain
    elif earlier >= 0:
        laps = down.gain - cycles.walks[earlier, DOWN, p].gain
    elif opposite >= 0:
        laps = up.gain + cycles.walks[opposite, DOWN, p].gain
    else:
        return UNDECIDED
    return SWITCH if laps > 0 else KEEP


@inline
def _join(cycles: Cycles, level: int, p: int) -> None:
    """Put the input's own walks in front of the ones that it has just received."""
    own_up, up = cycles.walks[level - 1, UP, p], cycles.walks[level, UP, p]
    up.gain, up.smallest = up.gain + own_up.gain, min(up.smallest, own_up.smallest)
    cycles.walks[level, DOWN, p].gain += cycles.walks[level - 1, DOWN, p].gain


@step
def discover(net: Net, cycles: Cycles) -> int:
    """Decide every ouroboros cycle. Return how many inputs of `cycles.busy` are undecided.

    Return -1 if no rank has any left.
    """
    undecided = net.count
    for p in range(net.count):
        cycles.busy[p] = p
        for cell in range(SEEN_CELLS):
            cycles.seen[p, cell] = 0
    for level in range(net.levels + 1):
        active, undecided = undecided, 0
        for p in cycles.busy[:active]:
            if level:
                _join(cycles, level, p)
            cycles.verdict[p] = verdict = _try_to_halt(net, cycles, level, p)
            if verdict != UNDECIDED:
                continue
            cycles.busy[np.uintp(undecided)] = p
            undecided += 1
            if level < net.levels:
                down, up = cycles.walks[level, DOWN, p], cycles.walks[level, UP, p]
                note = send(net, RECORD, p, INPUT, up.end)
                note.end, note.smallest, note.gain = down.end, NO_SMALLEST, down.gain
                note = send(net, RECORD, p, INPUT, down.end)
                note.end, note.smallest, note.gain = up.end, up.smallest, up.gain
        if level < net.levels:
            for note in exchange(net, RECORD):
                walk = cycles.walks[level + 1, np.uintp(note.smallest != NO_SMALLEST), note.seat]
                walk.end, walk.smallest, walk.gain = note.end, note.smallest, note.gain
            if was_quiet(net):
                return -1
    return undecided
