"""Room for a stretch's packets and flows, as long as memory allows."""

import numpy as np

from ...cluster import limits
from ...cluster.communicator import Communicator
from ..slot_loop import Parts, Stretch
from .flows import BYTES_A_FLOW, with_spare_flows
from .packets import SENT, bytes_of_room, with_room

_MOST_PACKETS = 2**30  # at an input
_COPIES = 3  # of the packets at outputs, while a stretch sorts them


class Room:
    def __init__(self, comm: Communicator) -> None:
        self._comm = comm
        self._checked_packets = 0
        self.open_flows = 0

    def made(self, parts: Parts, stretch: Stretch, at_outputs: int) -> Parts | None:
        """Return the parts with room for the stretch.

        Return None if that room would take over half of the free memory.

        This is collective.
        """
        queues = parts.queues
        flows = parts.flows
        count, width = parts.queues.lengths.shape
        sizes = stretch.sizes if len(stretch.sizes) else None
        held = queues.held + np.bincount(stretch.arrivals["input"], sizes, count).astype(np.int64)
        held = np.minimum(held, queues.buffer)
        most, total = int(held.max(initial=0)), int(held.sum())
        is_full = most > queues.packets.shape[1] - width
        room = min(2 * most, _MOST_PACKETS) if is_full else 0
        open_flows = self.open_flows + len(stretch.sizes)
        more_flows = open_flows if open_flows >= len(flows.records) else 0
        is_short = most > _MOST_PACKETS
        if room or more_flows or total + at_outputs > self._checked_packets:
            self._checked_packets = max(self._checked_packets, (total + at_outputs) * 3 // 2)
            needed = bytes_of_room(queues, room, total, self._checked_packets)
            needed += 2 * BYTES_A_FLOW * more_flows + _COPIES * SENT.itemsize * at_outputs
            is_short |= needed > limits.free_memory(self._comm.ranks_on_host) / 2
            is_short |= count * (width + room) * queues.packets.itemsize > limits.free_addresses()
        if self._comm.max(is_short):
            return None
        self.open_flows = open_flows
        parts = parts._replace(queues=with_room(queues, room, total)) if room else parts
        return parts._replace(flows=with_spare_flows(flows, more_flows)) if more_flows else parts
