"""What a port remembers about its red/green cycle in E-SERENADE: two walks for each level."""

from typing import Any, NamedTuple

import numpy as np

from ..choices import MERGES
from ..compiled.jit import Array, paste, wide

EXACT, CONSERVATIVE, OPPORTUNISTIC = range(3)  # as in MERGES: the rules for an undecided cycle
NEWEST_UP = -1  # the row of `Cycles.tags` after the levels'

NO_SMALLEST = -1  # marks a downstream walk

# A walk of 2^level steps along a cycle, and the gain of its edges. `smallest` is the least id that
# an upstream walk reaches. The input's own is left out, so a leader can tell when it is lapped.
WALK = np.dtype([("end", "i4"), ("smallest", "i4"), ("gain", "i8")])


class Cycles(NamedTuple):
    walks: Array  # by level: see `walk_of`
    tags: Array  # [level, input]: the low 16 bits of its downstream ends, for loops that vectorise
    suspect: Array  # whether a new end's tag is among them
    cells: Array  # how many it has written in its table
    verdict: Array
    carried: Array  # the sum that the input holds during the search
    busy: Array  # the simulator's list of the inputs with something to send
    rule: int


@paste
def walk_of(walks: Array, p: int, direction: int) -> Any:
    """Return one of a level's walks. With two axes, finding it would take a multiplication."""
    return walks[np.uintp(2 * wide(p) + wide(direction))]


def new_cycles(count: int, levels: int, merge: str) -> Cycles:
    width = count + 96  # so that rows are not a power of two apart
    return Cycles(
        walks=np.zeros((levels + 1, 2 * width), WALK),
        tags=np.zeros((levels + 2, width), np.uint16),
        suspect=np.zeros(count, np.bool_),
        cells=np.zeros(count, np.int8),
        verdict=np.empty(count, np.int8),
        carried=np.empty(count, np.int64),
        busy=np.empty(count, np.uint32),
        rule=MERGES.index(merge),
    )
