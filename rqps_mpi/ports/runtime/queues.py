"""An input's weights in a live switch, which are its queues' lengths. Steps inline this code."""

from typing import Any

from ...compiled.intrinsics import trailing_zeros
from ...compiled.jit import inline, wide
from ...compiled.randomness import below
from ...network.message import message_at
from ..definition import NOBODY
from ..layout import WORD
from .frame import FLOAT, HALF, INT, Frame


@inline
def packets_held(port: Frame) -> int:
    return wide(message_at(port.held + 4 * port.port_index, HALF).value)


@inline
def queue_length(port: Frame, output: int) -> float:
    return float(message_at(port.values + WORD * (port.port_index * port.n + output), FLOAT).value)


@inline
def any_packet(port: Frame, bits: Any) -> int:
    """Return the output of a packet drawn uniformly from the input's, or NOBODY."""
    held = packets_held(port)
    address = (
        port.packets + port.row_bytes * port.port_index + port.packet_bytes * below(bits, held)
    )
    return wide(message_at(address, HALF).value) if held else NOBODY


@inline
def next_queue(port: Frame, output: int) -> int:
    """Return the first output from `output` on whose queue has packets, or NOBODY."""
    row = port.occupied + WORD * port.port_index * ((port.n + 63) >> 6)
    while output < port.n:
        bits = message_at(row + WORD * (output >> 6), INT).value >> (output & 63)
        if bits:
            return wide(output + trailing_zeros(bits))
        output = (output | 63) + 1
    return NOBODY
