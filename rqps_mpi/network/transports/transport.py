"""A rank's end of the wire: its share of the host's window, and its private buffers."""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np

from ...cluster.communicator import Communicator
from ...cluster.hosts import Grouping
from ...compiled.jit import Array
from ..message import LARGEST_MESSAGE
from . import wire as w
from .alltoall import prepare_mpi
from .barrier import BARRIER_BYTES, futex_call, prepare_barrier
from .send_buffers import CACHE_LINE, open_first_buffers
from .service import Service, private_bytes
from .spinning import prepare_spinning

_BYTES_OF_CELLS = 8192  # between them, while that leaves each a cache line
_LARGEST_CELL = 512


class _Plan(NamedTuple):
    """The arrays of a host's window, in order, and the sizes within an outbox."""

    arrays: dict[str, tuple[tuple[int, ...], Any]]
    buffer_bytes: int
    outbox_bytes: int

    @property
    def sizes(self) -> list[int]:
        return [
            _in_lines(math.prod(shape) * np.dtype(kind).itemsize)
            for shape, kind in self.arrays.values()
        ]

    def views(self, window: Array) -> dict[str, Array]:
        window = window[-window.ctypes.data % CACHE_LINE :]
        starts = np.cumsum([0, *self.sizes])
        return {
            name: np.ndarray(shape, kind, window, start)
            for (name, (shape, kind)), start in zip(self.arrays.items(), starts, strict=False)
        }


def _in_lines(size: int) -> int:
    return -(-size // CACHE_LINE) * CACHE_LINE


def cell_bytes(ranks: int) -> int:
    return min(_LARGEST_CELL, _in_lines(max(1, _BYTES_OF_CELLS // ranks)))


def _plan(grouping: Grouping, send_buffers: int, usual_bytes: int) -> _Plan:
    send_buffer = _in_lines(usual_bytes // send_buffers + 2 * LARGEST_MESSAGE)
    outbox = (send_buffers + 1) * send_buffer + _in_lines(usual_bytes)
    cell = cell_bytes(grouping.ranks.size)
    arrays = {
        "barrier": ((BARRIER_BYTES,), np.uint8),
        "flags": ((2, grouping.local_ranks, CACHE_LINE // 8), np.int64),
        "cells": ((2, *grouping.ranks.shape, cell // 8), np.int64),
        "posted": ((2, grouping.local_ranks, _in_lines(16 * send_buffers) // 16), w.POSTED),
        "outboxes": ((grouping.local_ranks, 2 * outbox), np.uint8),
    }
    return _Plan(arrays, send_buffer, outbox)


class Transport:
    """A rank's buffers, which are made collectively.

    A round may pass `usual_bytes` from a rank, at some cost in time.
    """

    def __init__(
        self, comm: Communicator, first_ports: list[int], usual_bytes: int, parts: int
    ) -> None:
        self._comm = comm
        own_bytes = _in_lines(usual_bytes // parts + 2 * LARGEST_MESSAGE)
        grouping, plan, window = self._open(comm.size * parts, usual_bytes)
        self.shares_memory = grouping.ranks.shape[1] > 1
        self.hosts = len(grouping.ranks)
        shared = plan.views(window)
        self._own = private_bytes(2 * parts * own_bytes)
        if grouping.local_rank == 0:  # MPI does not promise a window of zeros
            shared["barrier"][:] = shared["cells"][:] = 0
        comm.barrier()
        if grouping.local_ranks > 1:
            comm.hosts.fence_newest_window()

        state = np.zeros(1, w.STATE)[0]
        self._mpi = (None,)
        if comm.size > 1:
            self._mpi = prepare_mpi(state, comm.mpi_comm, grouping.host_leaders or comm.mpi_comm)
            prepare_spinning(state, comm.spin)
        self.service = Service(state, comm.mpi_comm, self._mpi[0])
        self._callback = self.service.callback()
        for name, value in {
            "rank": comm.rank,
            "host": grouping.host,
            "local_rank": grouping.local_rank,
            "local_ranks": grouping.local_ranks,
            "python": ctypes.c_void_p.from_buffer(self._callback).value,  # `cast` makes a cycle
            "window": window.ctypes.data,
            "window_end": window.ctypes.data + len(window),
            "outbox": shared["outboxes"][grouping.local_rank].ctypes.data,
            "outbox_bytes": plan.outbox_bytes,
            "buffer_bytes": plan.buffer_bytes,
            "own_buffers": self._own.ctypes.data,
            "own_bytes": own_bytes,
            "parts": parts,
        }.items():
            state[name] = value
        if grouping.local_ranks > 1:
            prepare_barrier(state, shared["barrier"].ctypes.data)

        send_buffers = np.zeros(comm.size * parts + 1, w.SEND_BUFFER)
        send_buffers["first_port"] = np.repeat(first_ports, parts)[: len(send_buffers)]
        sizes = (grouping.ranks >= 0).sum(axis=1)
        self.wire = w.Wire(
            state=state,
            send_buffers=send_buffers,
            traffic=np.zeros(comm.size, w.TRAFFIC),
            spans=np.zeros((grouping.local_ranks * parts + self.hosts + 1, 2), np.int64),
            ranks=grouping.ranks,
            forwarders=grouping.ranks[range(self.hosts), grouping.local_rank % sizes],
            posted=shared["posted"],
            flags=shared["flags"],
            cells=shared["cells"],
            counts=np.zeros((2, 2, comm.size), np.int32),
        )
        open_first_buffers(self.wire)

    def _open(self, send_buffers: int, usual_bytes: int) -> tuple[Grouping, _Plan, Array]:
        """Use a window on each host if all can have one, and otherwise on none."""
        hosts = self._comm.hosts
        grouping = hosts.grouping() if futex_call() else hosts.apart()
        window = None
        if grouping.ranks.shape[1] > 1:
            window = hosts.open_window(
                CACHE_LINE + sum(_plan(grouping, send_buffers, usual_bytes).sizes)
            )
            if window is None:
                grouping = hosts.apart()
        plan = _plan(grouping, send_buffers, usual_bytes)
        if window is None or grouping.local_ranks == 1:
            window = private_bytes(sum(plan.sizes))
        return grouping, plan, window
