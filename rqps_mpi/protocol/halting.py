"""Early halting: two walks that end at one port differ by whole laps, which have the cycle's sign.

Comparing each new walk with all the earlier ones would cost a port K^2 operations a slot, so it
first asks a Bloom filter of their ends. A new upstream walk meets an old upstream walk exactly when
their downstream twins meet, so only downstream ends are stored.
"""

import numpy as np

from ..compiled.jit import inline, step
from ..network.net import Net
from ..network.post import work, work_of_all
from .cycles import (
    DOWN,
    FILTER_TILE,
    FILTER_WORDS,
    KEEP_GREEN,
    TAKE_RED,
    UNDECIDED,
    UP,
    Cycles,
    walk_of,
)

_MIX = 0x5851F42D4C957F2D


@inline
def _bit(end: int, word: int) -> int:
    return int(((np.int64(end) * _MIX) >> (58 - 6 * word)) & 63)


@inline
def _consult_filters(net: Net, cycles: Cycles) -> None:
    """Halted inputs go through the motions too, uncharged: that lets the loops vectorise."""
    down, up, suspect = (
        cycles.newest_ends[DOWN],
        cycles.newest_ends[UP],
        cycles.suspect.view(np.int8),
    )
    for first in range(0, net.owned, FILTER_TILE):
        seen = cycles.seen[FILTER_WORDS * first :]
        for k in range(FILTER_TILE):
            at = np.uintp(first + k)
            down_end, up_end, has_down, has_up = down[at], up[at], 1, 1
            for word in range(FILTER_WORDS):
                bits = seen[word * FILTER_TILE + k]
                has_down &= bits >> _bit(down_end, word)
                has_up &= bits >> _bit(up_end, word)
                seen[word * FILTER_TILE + k] = bits | 1 << _bit(down_end, word)
            suspect[at] = has_down | has_up | (down_end == up_end)  # as they are after a whole lap
    ops = work_of_all(net)
    for p in range(net.owned):
        ops[p] += 3 * (cycles.verdict[p] == UNDECIDED)
        suspect[p] &= cycles.verdict[p] == UNDECIDED
    for p in range(net.owned, net.owned + 8):
        suspect[p] = 0


@inline
def _compare_walks(net: Net, cycles: Cycles, level: int, p: int) -> int:
    down, up = walk_of(cycles.walks[level], p, DOWN), walk_of(cycles.walks[level], p, UP)
    work(net, p, 1)
    if down.end == up.end:
        return TAKE_RED if down.gain + up.gain > 0 else KEEP_GREEN
    for shorter in range(level):
        earlier = walk_of(cycles.walks[shorter], p, DOWN)
        work(net, p, 1)
        if down.end == earlier.end:
            return TAKE_RED if down.gain - earlier.gain > 0 else KEEP_GREEN
        if up.end == earlier.end:
            return TAKE_RED if up.gain + earlier.gain > 0 else KEEP_GREEN
    return UNDECIDED


@step
def halt(net: Net, cycles: Cycles, level: int, active: int) -> int:
    """Decide the busy inputs whose new walks meet old ones. Return how many stay busy."""
    _consult_filters(net, cycles)
    halted = False
    for word in range((net.owned + 7) >> 3):
        for byte in range(8 if cycles.suspect[word] else 0):
            if (cycles.suspect[word] >> 8 * byte) & 1:
                p = 8 * word + byte
                cycles.verdict[p] = _compare_walks(net, cycles, level, p)
                halted |= cycles.verdict[p] != UNDECIDED
    if not halted:
        return active
    undecided = 0
    for p in cycles.busy[:active]:
        if cycles.verdict[p] == UNDECIDED:
            cycles.busy[np.uintp(undecided)] = p
            undecided += 1
    return undecided


@inline
def forget(cycles: Cycles) -> None:
    for p in range(len(cycles.busy)):
        cycles.busy[p], cycles.verdict[p] = p, UNDECIDED
    for k in range(len(cycles.seen)):
        cycles.seen[k] = 0
