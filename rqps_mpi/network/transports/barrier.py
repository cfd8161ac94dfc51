"""A barrier for one host's ranks, on three words of their window. Waiters sleep on a futex."""

import ctypes
import platform

from ...compiled.intrinsics import atomic_add, atomic_load, call_c
from ...compiled.jit import step
from .spinning import begin_spin, keep_spinning, spin_paid_off
from .wire import IDLE, State, ask_python

BARRIER_BYTES = 256
_ARRIVED = 0
_OPENINGS = 128
_SLEEPERS = 132  # spinning on one cache line does not slow arrivals
_FUTEX_WAIT = 0
_FUTEX_WAKE = 1
_EVERYONE = 2**31 - 1
_FUTEX_CALLS = {"x86_64": 202, "aarch64": 98, "riscv64": 98, "ppc64le": 221}
_NAP = (ctypes.c_long * 2)(0, 50_000_000)  # a timespec: how often a sleeper looks at its signals


def futex_call() -> int | None:
    """Return the number of the system call, if this system has it."""
    return _FUTEX_CALLS.get(platform.machine()) if platform.system() == "Linux" else None


def prepare_barrier(state: State, words_at: int) -> None:
    state["gate"] = words_at
    state["nap"] = ctypes.addressof(_NAP)
    state["futex"] = futex_call()
    state["syscall"] = ctypes.cast(ctypes.CDLL(None).syscall, ctypes.c_void_p).value


@step
def meet(state: State) -> None:
    """Wait for this host's other ranks, and see all that they wrote before they came."""
    if state.local_ranks == 1:
        return
    openings = state.gate + _OPENINGS
    sleepers = state.gate + _SLEEPERS
    before = atomic_load(openings)
    if atomic_add(state.gate + _ARRIVED, 1) == state.local_ranks - 1:
        atomic_add(state.gate + _ARRIVED, -state.local_ranks)
        atomic_add(openings, 1)
        if atomic_load(sleepers):
            call_c(state.syscall, (state.futex, openings, _FUTEX_WAKE, _EVERYONE, 0))
        return
    deadline = begin_spin(state)
    while keep_spinning(state, deadline):
        if atomic_load(openings) != before:
            spin_paid_off(state)
            return
    # Either the last to arrive sees this count, or the kernel sees its opening and does not sleep.
    atomic_add(sleepers, 1)
    while atomic_load(openings) == before:
        call_c(state.syscall, (state.futex, openings, _FUTEX_WAIT, before, state.nap))
        if atomic_load(openings) == before:
            ask_python(state, IDLE, 0)
    atomic_add(sleepers, -1)
