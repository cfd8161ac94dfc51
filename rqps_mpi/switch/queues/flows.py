"""Which flow each queue serves next.

A queue's flows form a weight-biased leftist tree (Cho and Sahni, 1998): a heap whose lighter
paths are short, so a flow joins or leaves in O(log flows) at worst, in one pass down them.
"""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, step

_HALVES = ("input", "output", "arrived", "size", "left", "weight")  # the input by its position
FLOW = np.dtype([("number", "i8"), *((name, "i4") for name in _HALVES)])
BYTES_A_FLOW = FLOW.itemsize + 8
_HEAVY, _LIGHT = range(2)


class Flows(NamedTuple):
    """The open flows, in a heap for each queue.

    Flow 0 stands for none. It counts the arrivals, and its light side lists the spare flows.
    """

    roots: Array  # [input, queue]. No rows if the packets come alone.
    records: Array
    below: Array  # [flow, heavy or light]
    shortest_first: bool  # and of equals, or otherwise, the one that came first


def new_flows(inputs: int, width: int, shortest_first: bool) -> Flows:
    roots, below = np.zeros((inputs, width), np.int32), np.zeros((1, 2), np.int32)
    return Flows(roots, np.zeros(1, FLOW), below, shortest_first)


def with_spare_flows(flows: Flows, count: int) -> Flows:
    old = len(flows.records)
    records = np.pad(flows.records, (0, count))
    below = np.pad(flows.below, [(0, count), (0, 0)])
    below[old:, _LIGHT] = np.r_[old + 1 : old + count, below[0, _LIGHT]]
    below[0, _LIGHT] = old
    return flows._replace(records=records, below=below)


@step
def _meld(flows: Flows, one: Any, other: Any) -> int:
    """Merge two heaps, and return the root of the result."""
    records = flows.records
    below = flows.below
    parent = np.int32(0)
    side = _HEAVY
    while one and other:
        longer = records[one].left - records[other].left if flows.shortest_first else 0
        if longer > 0 or (longer == 0 and records[one].number > records[other].number):
            one, other = other, one
        below[parent, side] = parent = one
        one = below[parent, _LIGHT]
        heavy = below[parent, _HEAVY]
        side = _LIGHT
        records[parent].weight += records[other].weight
        if records[one].weight + records[other].weight > records[heavy].weight:
            below[parent, _LIGHT] = heavy
            side = _HEAVY
    below[parent, side] = one | other
    return int(below[0, _HEAVY])


@inline
def open_flow(flows: Flows, p: Any, j: int, output: int, size: int, slot: int) -> None:
    new = flows.below[0, _LIGHT]
    below = flows.below
    below[0, _LIGHT] = below[new, _LIGHT]
    below[new, _HEAVY] = 0
    below[new, _LIGHT] = 0
    flows.records[0].number += 1
    flow = flows.records[new]
    flow.number = flows.records[0].number
    flow.left = size
    flow.size = size
    flow.weight = 1
    flow.input = p
    flow.output = output
    flow.arrived = slot
    flows.roots[p, j] = _meld(flows, flows.roots[p, j], new)


@inline
def serve_flow(flows: Flows, p: int, j: int, sent: Any) -> None:
    """Take a sent packet from its queue's first flow, since a queue's packets are all alike.

    That flow only gets shorter, so it stays first until it ends or another comes.
    """
    top = flows.roots[np.uintp(p), np.uintp(j)]
    below = flows.below
    flow = flows.records[np.uintp(top)]
    sent.output = flow.output
    sent.arrived = flow.arrived
    flow.left -= 1
    sent.ends = 0 if flow.left else flow.size
    if not flow.left:
        flows.roots[p, j] = _meld(flows, below[top, 0], below[top, 1])
        below[top, _LIGHT] = below[0, _LIGHT]
        below[0, _LIGHT] = top
