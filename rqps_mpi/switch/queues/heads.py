"""`port.remaining` and `port.age`. A step calls this by address, and so knows no record of ours."""

from typing import Any

import numpy as np

from ...compiled.intrinsics import array_at
from ...compiled.jit import apart, wide
from ...network.message import message_at
from .flows import FLOW, Flows
from .packets import PACKET, Queues

VIEW = np.dtype([(name, "i8") for name in ("slot", "packets", "row", "width", "roots", "flows")])
_I4 = np.dtype("i4")


def aim(view: Any, queues: Queues, flows: Flows) -> None:
    """Point the view at the arrays as they now are."""
    shapes = queues.packets.shape[1], queues.lengths.shape[1]
    roots = flows.roots.ctypes.data if len(flows.roots) else 0
    of_flows = roots, flows.records.ctypes.data
    view[0] = queues.slot.ctypes.data, queues.packets.ctypes.data, *shapes, *of_flows


@apart
def head_flow(address: int, position: int, output: int, wants_age: bool) -> int:
    """Return the age, or the packets left, of the next flow of a queue that is not empty."""
    view = message_at(address, VIEW)
    now = array_at(view.slot, 1, _I4)[0]
    if view.roots:
        root = array_at(view.roots, 0, _I4)[np.uintp(position * view.width + output)]
        flow = array_at(view.flows, 0, FLOW)[np.uintp(root)]
        return wide(1 + now - flow.arrived if wants_age else flow.left)
    packets = array_at(view.packets, 0, PACKET)
    row = position * view.row
    head = packets[np.uintp(row + packets[np.uintp(row + output)].behind)]
    return wide(1 + now - head.arrived if wants_age else 1)
