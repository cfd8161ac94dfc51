"""Collectives on arrays and on Python objects. A rank sleeps while it waits for any of them.

An object travels as a pickle inside MPI's own buffer collectives, which take about log P steps.
Lengths count 8-byte words, so that 32-bit counts reach 16 GiB.
"""

import io
import pickle
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .waiting import wait

T = TypeVar("T")
Words = NDArray[np.int64]


def _packed(values: Sequence[object]) -> tuple[Words, Words]:
    """Return the values end to end, and the length of each. None takes no room."""
    stream = io.BytesIO()
    ends = [0]
    for value in values:
        if value is not None:
            pickle.dump(value, stream, protocol=5)
            stream.write(bytes(-stream.tell() % 8))
        ends.append(stream.tell() // 8)
    return np.frombuffer(stream.getbuffer(), np.int64), np.diff(ends)


def _unpacked(words: Words, lengths: Words) -> list[Any]:
    return [
        pickle.loads(words[end - length : end].data) if length else None
        for end, length in zip(lengths.cumsum().tolist(), lengths.tolist(), strict=True)
    ]


def _words(count: Any) -> Words:
    return np.empty(count, np.int64)


class Collectives:
    """The collectives of an MPI communicator.

    Without one this process is alone, and MPI is never imported.
    """

    def __init__(self, mpi_comm: Any) -> None:
        self.rank: int = mpi_comm.Get_rank() if mpi_comm is not None else 0
        self.size: int = mpi_comm.Get_size() if mpi_comm is not None else 1
        self.is_root = self.rank == 0
        self.mpi_comm: Any = mpi_comm if self.size > 1 else None
        self.reductions = 0
        self.spin = 0.0  # seconds before a waiting rank sleeps

    def wait(self, request: Any, *buffers: NDArray[Any]) -> None:
        """Wait for a request, which sends or fills these buffers."""
        wait(request, self.spin, sum(buffer.nbytes for buffer in buffers))

    def sum(self, values: Any) -> NDArray[Any]:
        return self._reduce(values, "SUM")

    def max(self, values: Any) -> NDArray[Any]:
        return self._reduce(values, "MAX")

    def _reduce(self, values: Any, operation: str) -> NDArray[Any]:
        result = np.array(values, order="C")
        if result.dtype == bool:  # MPI has no sum or maximum of those
            result = result.astype(np.int64)
        self.reductions += 1
        if self.mpi_comm is not None:
            from mpi4py import MPI

            self.wait(
                self.mpi_comm.Iallreduce(MPI.IN_PLACE, result, getattr(MPI, operation)), result
            )
        return result

    def barrier(self) -> None:
        if self.mpi_comm is not None:
            self.wait(self.mpi_comm.Ibarrier())

    def broadcast(self, value: T, root: int = 0) -> T:
        if self.mpi_comm is None:
            return value
        words, length = _packed([value if self.rank == root else None])
        self.wait(self.mpi_comm.Ibcast(length, root))
        if self.rank != root:
            words = _words(length[0])
        self.wait(self.mpi_comm.Ibcast(words, root), words)
        return value if self.rank == root else cast(T, _unpacked(words, length)[0])

    def gather(self, value: T) -> list[T]:
        """Return every rank's value on rank 0, and an empty list on the others."""
        if self.mpi_comm is None:
            return [value]
        mine, length = _packed([None if self.is_root else value])
        lengths = _words(self.size if self.is_root else 0)
        self.wait(self.mpi_comm.Igather(length, lengths if self.is_root else None))
        words = _words(lengths.sum())
        request = self.mpi_comm.Igatherv(mine, (words, lengths) if self.is_root else None)
        self.wait(request, mine, words)
        return [value, *_unpacked(words, lengths[1:])] if self.is_root else []

    def allgather(self, value: T) -> list[T]:
        if self.mpi_comm is None:
            return [value]
        mine, length = _packed([value])
        # Open MPI's Iallgather sends P^2 messages, and a reduction takes log P steps.
        lengths = self.sum(np.where(np.arange(self.size) == self.rank, length, 0))
        words = _words(lengths.sum())
        self.wait(self.mpi_comm.Iallgatherv(mine, (words, lengths)), words)
        return _unpacked(words, lengths)

    def scatter(self, values: Sequence[T] | None) -> T:
        """Return each rank's own item of rank 0's `values`."""
        if self.mpi_comm is None:
            return cast(Sequence[T], values)[0]
        words, lengths = _packed([None, *values[1:]] if values and self.is_root else [])
        length = _words(1)
        self.wait(self.mpi_comm.Iscatter(lengths if self.is_root else None, length))
        mine = _words(length[0])
        request = self.mpi_comm.Iscatterv((words, lengths) if self.is_root else None, mine)
        self.wait(request, mine, words)
        return cast(T, values[0] if values and self.is_root else _unpacked(mine, length)[0])

    def alltoall(self, values: list[T]) -> list[T]:
        if self.mpi_comm is None:
            return values
        outgoing, sent = _packed(values)
        lengths = _words(self.size)
        self.wait(self.mpi_comm.Ialltoall(sent, lengths))
        words = _words(lengths.sum())
        self.wait(self.mpi_comm.Ialltoallv((outgoing, sent), (words, lengths)), outgoing, words)
        return _unpacked(words, lengths)

    def send(self, value: object, rank: int) -> None:
        words, length = _packed([value])
        # This ends only once the receiver is there, and so is ready to poll for the words.
        self.wait(self.mpi_comm.Issend(length, rank))
        self.wait(self.mpi_comm.Isend(words, rank), words)

    def receive(self, rank: int) -> Any:
        length = _words(1)
        self.wait(self.mpi_comm.Irecv(length, rank))
        words = _words(length[0])
        self.wait(self.mpi_comm.Irecv(words, rank), words)
        return _unpacked(words, length)[0]

    def next_sender(self, waits: bool) -> int | None:
        """Return a rank that is sending to this one. Unless this `waits`, there may be none."""
        from mpi4py import MPI

        status = MPI.Status()
        probe = SimpleNamespace(Test=lambda: self.mpi_comm.Iprobe(status=status))
        if waits:
            self.wait(probe)
        # A probe may only fetch the message that the next one will find.
        return int(status.source) if probe.Test() or probe.Test() else None
