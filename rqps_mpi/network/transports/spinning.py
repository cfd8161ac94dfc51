"""How long compiled code spins before it sleeps.

On a busy machine spinning fails, because the awaited rank needs this very core. So after each
failure in a row, a rank goes straight to sleep for twice as many waits.
"""

import ctypes
import time

from ...compiled.intrinsics import address_of, call_c
from ...compiled.jit import inline, step
from .wire import State

_MOST_SKIPS = 1023
_MONOTONIC = getattr(time, "CLOCK_MONOTONIC", 0)  # Windows has none, and never gets to spin


def prepare_spinning(state: State, seconds: float) -> None:
    state["clock"] = ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value
    state["spin"] = int(1e9 * seconds)


@inline
def _now(state: State) -> int:
    call_c(state.clock, (_MONOTONIC, address_of(state)))  # the state begins with a timespec
    return int(state.seconds * 1_000_000_000 + state.nanoseconds)


@step
def begin_spin(state: State) -> int:
    """Return when to give up, or 0 for at once."""
    if state.skips_left:
        state.skips_left -= 1
        return 0
    return _now(state) + state.spin if state.spin else 0


@step
def keep_spinning(state: State, deadline: int) -> bool:
    if deadline and _now(state) < deadline:
        return True
    if deadline:
        state.skips_left = state.skips
        state.skips = min(_MOST_SKIPS, 2 * state.skips + 1)
    return False


@inline
def spin_paid_off(state: State) -> None:
    state.skips >>= 1
