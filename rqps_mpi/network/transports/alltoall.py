"""MPI's two all-to-all collectives, called from compiled code on mpi4py's communicators.

Through mpi4py each round would enter Python, and Alltoallv would convert four lists of P counts.
"""

import ctypes
from typing import Any

from ...compiled.intrinsics import address_of, atomic_load, call_c
from ...compiled.jit import Array, inline, step
from .spinning import begin_spin, keep_spinning, spin_paid_off
from .wire import FINISH_REQUEST, IN, OUT, State, ask_python

WORD = 4  # bytes. Every message is whole words, and counting those takes 32-bit counts to 8 GiB.
LENGTHS, OFFSETS = 0, 1


def c_function(name: str) -> int:
    """Return the address that mpi4py itself would call, which may be a preloaded profiler's."""
    from mpi4py import MPI

    found = getattr(ctypes.CDLL(None), name, None) or getattr(ctypes.CDLL(MPI.__file__), name)
    return ctypes.cast(found, ctypes.c_void_p).value or 0


def prepare_mpi(state: State, world: Any, host_leaders: Any) -> Any:
    """Fill in MPI's part of the state. Return the request, and the rest that it points to."""
    from mpi4py import MPI

    for name in ("Ialltoall", "Ialltoallv", "Test"):
        state[name.lower()] = c_function(f"MPI_{name}")
    state["word_type"], state["world"], state["host_leaders"] = (
        ctypes.c_int64(thing.handle).value for thing in (MPI.INT32_T, world, host_leaders)
    )
    request = MPI.Request()
    status = MPI.Status()
    done = ctypes.c_int()
    state["request"] = MPI._addressof(request)
    state["status"] = MPI._addressof(status)
    state["done"] = ctypes.addressof(done)
    return request, status, done


@step
def _finish(state: State, error: int, size: int) -> None:
    """Spin briefly on a request for `size` bytes, then leave it to Python to wait for."""
    deadline = begin_spin(state)
    while not error and keep_spinning(state, deadline):
        error = call_c(state.test, (state.request, state.done, state.status))
        if not error and atomic_load(state.done):
            spin_paid_off(state)
            return
    if error:
        raise RuntimeError("MPI failed in a round")
    ask_python(state, FINISH_REQUEST, size)


@inline
def alltoall(state: State, mpi_comm: int, outgoing: int, incoming: int, words: int) -> None:
    kind = state.word_type
    arguments = outgoing, words, kind, incoming, words, kind, mpi_comm, state.request
    _finish(state, call_c(state.ialltoall, arguments), 0)


@inline
def alltoallv(state: State, counts: Array, size: int) -> None:
    """Exchange among all ranks, from `state.outgoing` into `state.incoming`.

    This rank sends and receives `size` bytes in all.
    """
    sent = address_of(counts[OUT])
    row = counts.strides[1]
    received = address_of(counts[IN])
    kind = state.word_type
    sending = state.outgoing, sent + LENGTHS * row, sent + OFFSETS * row, kind
    receiving = state.incoming, received + LENGTHS * row, received + OFFSETS * row, kind
    error = call_c(state.ialltoallv, (*sending, *receiving, state.world, state.request))
    _finish(state, error, size)
