"""What compiled code asks of Python during a round: memory, sleep, and the instruments."""

import contextlib
import mmap
from collections.abc import Callable
from typing import Any

import numpy as np

from ...cluster.waiting import wait
from ...compiled.callback import c_callback
from ...compiled.jit import Array
from .wire import (
    FINISH_REQUEST,
    GROW_INCOMING,
    GROW_OUTGOING,
    IDLE,
    MORE_BUFFER_ROOM,
    REQUESTS,
    State,
)

_HUGE_PAGE = 2 << 20


def private_bytes(size: int, is_huge: bool = True) -> Array:
    """Return zeros that take memory only where they are used, in huge pages if `is_huge`."""
    pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    if size > 2 * _HUGE_PAGE or not is_huge:
        with contextlib.suppress(AttributeError, OSError):  # only Linux has huge pages
            pages.madvise(mmap.MADV_HUGEPAGE if is_huge else mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, np.uint8)


class Service:
    def __init__(self, state: State, mpi_comm: Any, request: Any) -> None:
        self._state = state
        self._mpi_comm = mpi_comm
        self._request = request
        self.listeners: dict[int, Callable[[int], None]] = {}  # for the requests of higher layers
        self.failure: BaseException | None = None
        self._buffers: dict[str, Array] = {}
        self._spills: list[tuple[int, Array]] = []  # each with its round
        for name in ("outgoing", "incoming"):
            self._grow(name, 1)  # MPI may refuse a null buffer, even for nothing

    def callback(self) -> Any:
        """Return the C function through which compiled code asks. The caller must keep it alive."""
        return c_callback(self._answer, lambda error: setattr(self, "failure", error))

    def _answer(self, asked: int) -> None:
        amount, request = divmod(asked, REQUESTS)
        if request == FINISH_REQUEST:
            wait(self._request, 0, amount)
        elif request == IDLE:
            # A peer may be waiting for MPI to finish an earlier send of ours.
            self._mpi_comm.Iprobe()
        elif request == MORE_BUFFER_ROOM:
            self._spill(amount)
        elif request in (GROW_OUTGOING, GROW_INCOMING):
            self._grow("outgoing" if request == GROW_OUTGOING else "incoming", amount)
        else:
            self.listeners[request](amount)

    def _grow(self, name: str, needed: int) -> None:
        self._buffers[name] = buffer = private_bytes(needed + needed // 2)
        self._state[name] = buffer.ctypes.data
        self._state[f"{name}_bytes"] = len(buffer)

    def _spill(self, needed: int) -> None:
        """Give the send buffers private room.

        Room that was read a round ago is reused, since fresh pages are slow to touch.
        """
        state = self._state
        now = int(self._state["rounds"])
        fitting = (room for then, room in self._spills if then < now - 1 and len(room) >= needed)
        room = max(fitting, key=len, default=None)
        if room is None:
            self._spills = [spill for spill in self._spills if spill[0] >= now - 1]
            room = private_bytes(max(4 * needed, state["outbox_bytes"]))
        self._spills = [*(spill for spill in self._spills if spill[1] is not room), (now, room)]
        state["free"] = room.ctypes.data
        state["free_end"] = room.ctypes.data + len(room)
