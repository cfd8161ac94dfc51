"""Which ranks share a host, and the windows of memory that they share there."""

import contextlib
import os
import shutil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .collectives import Collectives
from .limits import ulimit, usable_cores
from .waiting import SPIN

SHARED_MEMORY = "RQPS_SHARED_MEMORY"  # 0: open no window, as if each rank had a host to itself
PRETEND_HOSTS = "RQPS_PRETEND_HOSTS"  # a host's number for each rank, as in 0,0,0,1,1,2; it repeats
_BACKING_FOLDER = "/dev/shm"  # of MPICH's windows and Open MPI's
_MOST_CORES = 4096


class Grouping(NamedTuple):
    """The ranks, grouped by host."""

    ranks: NDArray[np.int64]  # [host, local rank]; -1 pads the smaller hosts
    host: int  # this rank's
    local_rank: int
    host_leaders: Any  # a communicator of the ranks of local rank 0, in the order of their hosts

    @property
    def local_ranks(self) -> int:
        """How many ranks this rank's host has."""
        return int((self.ranks[self.host] >= 0).sum())


class Hosts:
    """The hosts that the ranks are on, and their shared windows. Every method is collective.

    MPI's calls here can only block, so the ranks first meet asleep.
    """

    def __init__(self, comm: Collectives) -> None:
        self._comm = comm
        self._local = Collectives(None)
        self._made = list[Any]()
        self._grouping: Grouping | None = None
        self.windows: list[Any] = []
        self.ranks_here = 1
        self.spin = 0.0
        if comm.mpi_comm is not None:
            from mpi4py import MPI

            self._local = Collectives(self._keep(comm.mpi_comm.Split_type(MPI.COMM_TYPE_SHARED)))
            self.ranks_here = self._local.size
            # A bound rank sees only its own core, so count those that any of them may use.
            cores = self._local.max(np.isin(range(_MOST_CORES), usable_cores()).astype(np.int8))
            self.spin = SPIN if self.ranks_here <= cores.sum() else 0.0

    def _keep(self, mpi_comm: Any) -> Any:
        self._made.append(mpi_comm)
        return mpi_comm

    def apart(self) -> Grouping:
        """Return the grouping in which each rank is a host of its own, and so needs no window."""
        comm = self._comm
        return Grouping(np.arange(comm.size).reshape(-1, 1), comm.rank, 0, comm.mpi_comm)

    def grouping(self) -> Grouping:
        if self._grouping is None:
            unwanted = self._comm.size == 1 or self._comm.max(os.environ.get(SHARED_MEMORY) == "0")
            self._grouping = self.apart() if unwanted else self._group()
        return self._grouping

    def _group(self) -> Grouping:
        comm = self._comm
        if pretence := comm.broadcast(os.environ.get(PRETEND_HOSTS)):
            numbers = pretence.split(",")
            if not all(number.isdecimal() and len(number) < 10 for number in numbers):
                raise InputError(f"{PRETEND_HOSTS} is a list such as 0,0,1, not {pretence!r}")
            if self._local.mpi_comm is not None:
                mine = int(numbers[comm.rank % len(numbers)])
                self._local = Collectives(self._keep(self._local.mpi_comm.Split(mine)))
        local_rank = self._local.rank
        host_leaders, local_ranks = np.array(
            comm.allgather((self._local.broadcast(comm.rank), local_rank))
        ).T
        hosts = np.unique(host_leaders, return_inverse=True)[1]
        ranks = np.full((hosts.max() + 1, local_ranks.max() + 1), -1)
        ranks[hosts, local_ranks] = range(comm.size)
        mpi_comm = (
            self._keep(comm.mpi_comm.Split(min(local_rank, 1), comm.rank))
            if len(ranks) > 1
            else None
        )
        return Grouping(ranks, int(hosts[comm.rank]), local_rank, mpi_comm)

    def open_window(self, size: int) -> NDArray[np.uint8] | None:
        """Return `size` bytes that all of this host's ranks see.

        If any host cannot share them, every rank gets None.

        A host of one rank needs no window, and gets an empty array.
        """
        from mpi4py import MPI

        mpi_comm = self._local.mpi_comm
        memory = np.empty(0, np.uint8)
        if self._comm.max(mpi_comm is not None and not _has_room_for_window(size)):
            return None
        unusable = False
        try:
            if mpi_comm is not None:
                own_size = size if self._local.is_root else 0  # one rank allocates it all
                self.windows.append(MPI.Win.Allocate_shared(own_size, comm=mpi_comm))
                memory = np.frombuffer(self.windows[-1].Shared_query(0)[0], np.uint8)
                # Only in the unified model are plain loads and stores defined between ranks.
                unusable = self.windows[-1].model != MPI.WIN_UNIFIED
        except MPI.Exception:  # some builds have no shared windows
            unusable = True
        return None if self._comm.max(unusable) else memory

    def fence_newest_window(self) -> None:
        """Fence the newest window among this host's ranks.

        MPI promises that stores are seen after a fence, but not after a barrier.
        """
        from mpi4py import MPI

        self.windows[-1].Fence(MPI.MODE_NOPRECEDE | MPI.MODE_NOSUCCEED)

    def close_windows(self, kept: int) -> None:
        if len(self.windows) > kept:
            self._local.barrier()
        while len(self.windows) > kept:
            self.windows.pop().Free()

    def free(self) -> None:
        """Free the communicators that were made here. This waits for no other rank."""
        while self._made:
            self._made.pop().Free()


def _has_room_for_window(size: int) -> bool:
    """Tell whether a window of this size is safe to open.

    A window is a sparse file. MPI will make one that is too large, and a later store is then
    SIGBUS.
    """
    if 2 * size > ulimit("FSIZE") or 4 * size > ulimit("AS"):
        return False
    with contextlib.suppress(OSError):
        return 2 * size <= shutil.disk_usage(_BACKING_FOLDER).free  # MPI's own grow there too
    return False
