"""E-SERENADE's knowledge discovery: pointer doubling in both directions.

Each step is a loop of its own over the ports. Fused, they run at half the speed.
"""

from ..compiled.intrinsics import prefetch
from ..compiled.jit import Array, step
from ..network.message import message_type
from ..network.net import Net
from ..network.post import exchange, send_two, was_quiet
from .cycles import NEWEST_UP, NO_SMALLEST, Cycles, walk_of
from .halting import clear_tables, halt
from .merge import DOWN, UNDECIDED, UP

RECORD = message_type(end="i4", smallest="i4", gain="i8")


@step
def _send_records(net: Net, walks: Array, longer: Array, inputs: Array) -> None:
    """Send each of an input's two walks to the port at which the other ends."""
    stride = 2 if net.wire.state.parts == 1 else 0  # a rank in parts could not keep it in cache
    for k in range(len(inputs)):
        p = inputs[k]
        down, up = walk_of(walks, p, DOWN), walk_of(walks, p, UP)
        prefetch(longer, stride * p)  # the answers will land there in no order
        to_up, to_down = send_two(net, p, RECORD, up.end, RECORD, down.end)
        to_up.end = down.end
        to_up.smallest = down.smallest
        to_up.gain = down.gain
        to_down.end = up.end
        to_down.smallest = up.smallest
        to_down.gain = up.gain


@step
def _read_records(net: Net, longer: Array) -> None:
    ahead = 2 * net.owned // net.wire.state.parts  # where the next part's answers will land
    for note in exchange(net, RECORD):
        prefetch(longer, ahead)
        ahead += 1
        heard = walk_of(longer, note.port_index, note.smallest != NO_SMALLEST)
        heard.end = note.end
        heard.smallest = note.smallest
        heard.gain = note.gain


@step
def _join(walks: Array, longer: Array, down_tags: Array, up_tags: Array, count: int) -> None:
    """Join each input's own walk to the one that it has just heard of, which doubles its length.

    Halted inputs go through the motions too, which is quicker than passing them over.
    """
    for p in range(count):
        down, up = walk_of(longer, p, DOWN), walk_of(longer, p, UP)
        own_down, own_up = walk_of(walks, p, DOWN), walk_of(walks, p, UP)
        gains = down.gain + own_down.gain, up.gain + own_up.gain
        smallest = min(up.smallest, own_up.smallest)
        newest = (down.end, up.end)
        down.gain, up.gain = gains
        up.smallest = smallest
        down_tags[p], up_tags[p] = newest


@step
def discover(net: Net, cycles: Cycles) -> int:
    """Decide every ouroboros cycle. Return how many inputs of `cycles.busy` are undecided.

    Return -1 if no rank has any left.
    """
    for p in range(net.owned):
        cycles.busy[p] = p
        cycles.verdict[p] = UNDECIDED
    undecided = halt(net, cycles, 0, net.owned)
    for level in range(net.levels):
        walks = cycles.walks[level]
        longer = cycles.walks[level + 1]
        busy = cycles.busy[:undecided]
        _send_records(net, walks, longer, busy)
        _read_records(net, longer)
        if was_quiet(net):
            undecided = -1
            break
        _join(walks, longer, cycles.tags[level + 1], cycles.tags[NEWEST_UP], net.owned)
        undecided = halt(net, cycles, level + 1, undecided)
    clear_tables(net, cycles)
    return undecided
