"""What a port remembers about its red/green cycle during one MERGE.

MERGE runs one slot at a time, so an input's seat is simply its position in the block.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Array

DOWN, UP = 0, 1
UNDECIDED, KEEP, SWITCH = 0, 1, 2
SEEN_CELLS = 64  # over twice the K + 1 entries that a port can store

# A walk of 2^level steps: where it ends, the smallest id that it reaches (upstream only), and the
# gain of its edges. An input's own id is left out, so that a leader can tell when a walk laps it.
WALK = np.dtype([("end", "i4"), ("smallest", "i4"), ("gain", "i8")])


class Cycles(NamedTuple):
    green_input: Array  # by output: its green partner
    walks: Array  # [level, direction, input]
    seen: Array  # [input, cell]: a hash table from a downstream end to its level + 1
    verdict: Array
    carried: Array  # the sum that the input holds during the search
    busy: Array  # the simulator's list of the inputs with something to send


def new_cycles(block: range, levels: int) -> Cycles:
    count = len(block)
    return Cycles(
        green_input=np.arange(block.start, block.stop, dtype=np.int32),
        walks=np.empty((levels + 1, 2, count), WALK),
        seen=np.empty((count, SEEN_CELLS), np.uint8),
        verdict=np.empty(count, np.int8),
        carried=np.empty(count, np.int64),
        busy=np.empty(count, np.uint32),
    )
