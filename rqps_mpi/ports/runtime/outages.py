"""What an outage does to a port: it runs no step, and it loses its state."""

from ...compiled.jit import Array, step
from ...network.failures import OUTAGE_MODEL, was_down
from ...network.message import message_at
from .frame import BYTE, Frame


@step
def take_ports_down(frame: Frame, states: Array) -> None:
    """Mark the ports that are down now, and clear each that has been since the last run."""
    model = message_at(frame.outage_model, OUTAGE_MODEL)
    first = frame.first_real_slot
    now = frame.real_slot
    for side in range(2):
        for p in range(frame.owned):
            port = frame.first + p
            has_failed = was_down(model, side, port, first, now)
            is_down = has_failed and was_down(model, side, port, now, now)
            message_at(frame.down + (side << frame.stride_bits) + p, BYTE).value = is_down
            if has_failed:
                for word in range(states.shape[2]):
                    states[p, side, word] = 0
