"""Early halting: two walks that end at one port differ by whole turns, which have the cycle's sign.

An input has a table with a cell for each input, naming the walk that ends there, and is charged for
that. A new upstream walk meets an old upstream walk exactly when their downstream twins meet, so
only downstream ends are stored.

N such tables would not fit in the simulator. It searches a list of the written cells instead, which
is its own business and no port's cost.
"""

from ..compiled.jit import Array, inline, step
from ..network.net import Net
from ..network.post import work, work_of_all
from .cycles import NEWEST_UP, Cycles, walk_of
from .merge import DOWN, UNDECIDED, UP, verdict_for

_OPS_A_LEVEL = 3  # look up the downstream end, store it, and look up the upstream end
_TILE = 2048  # inputs whose newest tags stay in the first cache while the older ones stream by


@inline
def _match_tags(tags: Array, level: int, suspect: Array, count: int) -> None:
    """Mark the inputs whose new walks may end where an earlier one does.

    Halted inputs go through the motions too, uncharged, since that lets the loops vectorise.
    """
    for first in range(0, count, _TILE):
        down = tags[level][first:]
        up = tags[NEWEST_UP][first:]
        found = suspect[first:]
        for k in range(min(_TILE, count - first)):
            found[k] = down[k] == up[k]
        for shorter in range(level):
            earlier = tags[shorter][first:]
            for k in range(min(_TILE, count - first)):
                found[k] |= (down[k] == earlier[k]) | (up[k] == earlier[k])


@inline
def _verdict_of(cycles: Cycles, level: int, p: int) -> int:
    """Return the cycle's verdict if two of the input's walks really meet.

    Equal tags are only a hint.
    """
    down = walk_of(cycles.walks[level], p, DOWN)
    up = walk_of(cycles.walks[level], p, UP)
    for stored in range(level + 1):
        other = walk_of(cycles.walks[stored], p, DOWN)
        if up.end == other.end:
            return verdict_for(up.gain + other.gain)
        if down.end == other.end and stored < level:
            return verdict_for(down.gain - other.gain)
    return UNDECIDED


@step
def halt(net: Net, cycles: Cycles, level: int, active: int) -> int:
    """Decide the busy inputs whose new walks meet old ones. Return how many stay busy."""
    suspect = cycles.suspect
    verdict = cycles.verdict
    ops = work_of_all(net)
    _match_tags(cycles.tags, level, suspect, net.owned)
    suspects = 0
    for p in range(net.owned):
        is_busy = verdict[p] == UNDECIDED
        ops[p] += _OPS_A_LEVEL * is_busy
        cycles.cells[p] += is_busy
        suspects |= suspect[p] & is_busy
    if not suspects:
        return active
    undecided = 0
    for p in cycles.busy[:active]:
        if suspect[p]:
            verdict[p] = _verdict_of(cycles, level, p)
            work(net, p, verdict[p] != UNDECIDED)  # for the walk that the cell names
        cycles.busy[undecided] = p
        undecided += verdict[p] == UNDECIDED
    return undecided


@inline
def clear_tables(net: Net, cycles: Cycles) -> None:
    """Charge each input for clearing its table.

    All do this last. One that did it as it halted would hold up the others' round.
    """
    ops = work_of_all(net)
    for p in range(net.owned):
        ops[p] += cycles.cells[p]
        cycles.cells[p] = 0
