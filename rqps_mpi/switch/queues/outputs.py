"""With speed-up, packets wait again at their outputs, which send one a slot.

An output's queue is FIFO and never full, so a packet's slot of departure is known as it crosses.
Its record stays with its input's rank, which needs to hear only when each output got a packet.
"""

import numpy as np

from ...cluster.communicator import Communicator
from ...compiled.jit import Array, kernel
from ..point import MOST_SLOTS
from ..slot_loop import Crossings
from .packets import SENT


@kernel
def _mark(crossed: Crossings, outputs: Array) -> None:
    for u in range(len(outputs)):
        for packet in crossed.packets[crossed.starts[u] : crossed.starts[u + 1]]:
            outputs[u, np.uintp(packet.output)] = 1


@kernel
def _give_slots(crossed: Crossings, first_slot: int, outputs: Array, free_at: Array) -> None:
    """Give each packet the slot in which it leaves its output.

    `outputs` is indexed by [pass, output], and is 1 where a packet came from any rank.
    """
    passes = crossed.passes
    for line in range(len(passes) - 1):
        for u in range(passes[line] - passes[0], passes[line + 1] - passes[0]):
            for j in range(len(free_at)):
                free_at[j] = max(free_at[j], first_slot + line) + outputs[u, j]
            for packet in crossed.packets[crossed.starts[u] : crossed.starts[u + 1]]:
                packet.slot = min(free_at[np.uintp(packet.output)] - 1, MOST_SLOTS)


@kernel
def _set_aside(packets: Array, stop: int, late: Array) -> int:
    """Move those that leave from `stop` on to `late`, and close up the rest. Return their count."""
    count = 0
    for k in range(len(packets)):
        if packets[k].slot < stop:
            packets[np.uintp(count)] = packets[k]
            count += 1
        else:
            late[np.uintp(k - count)] = packets[k]
    return count


class OutputQueues:
    def __init__(self, ports: int, comm: Communicator) -> None:
        self._free_at = np.zeros(ports, np.int64)
        self._comm = comm
        self.waiting = np.empty(0, SENT)  # from this rank's inputs, each with its slot

    def leaving(self, crossed: Crossings, first_slot: int) -> Array:
        """Return the packets that leave their outputs in these slots. The others keep waiting.

        `crossed.packets` must begin with those that were `waiting`. This is collective.
        """
        outputs = np.zeros((len(crossed.starts) - 1, len(self._free_at)), np.int32)
        _mark(crossed, outputs)
        outputs = self._comm.sum(outputs) if self._comm.size > 1 else outputs
        _give_slots(crossed, first_slot, outputs.astype(np.int32, copy=False), self._free_at)
        packets = crossed.packets[: crossed.starts[-1]]
        late = np.empty_like(packets)
        count = _set_aside(packets, first_slot + len(crossed.passes) - 1, late)
        self.waiting = late[: len(packets) - count]
        return packets[:count]
