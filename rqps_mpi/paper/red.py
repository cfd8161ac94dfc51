"""The red matchings under construction, one for each slot of a batch."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, paste
from ..network.message import message_type
from ..network.net import Net, port_index_of
from .sampler import NOBODY

PORT_ID = message_type(port="i4")


class Red(NamedTuple):
    """The red matchings of a batch. Each array is indexed by port index."""

    partner: Array  # NOBODY while unmatched
    value: Array  # of the edge to the partner; at an input, first of the edge that it proposed
    ranking: Array  # the unmatched ports of this side up to and including this one
    client: Array  # at a broker: the input that it serves
    listed: Array  # the simulator's: see `those_of`


def new_red(port_indices: int) -> Red:
    partner, ranking, client = np.empty((3, port_indices), np.int32)
    return Red(
        partner, np.empty(port_indices), ranking, client, np.empty(port_indices // 2, np.uint32)
    )


@paste
def those_of(net: Net, red: Red, port_group: int, matched: bool) -> Array:
    """Return the positions of a port group's matched ports, or of its unmatched ones.

    They are listed first because a branch on each port would be unpredictable.
    """
    partners = red.partner[port_index_of(net, port_group, 0) :]
    count = 0
    for p in range(net.owned):
        red.listed[np.uintp(count)] = p
        count += (partners[p] != NOBODY) == matched
    return red.listed[:count]
