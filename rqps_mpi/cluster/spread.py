"""Arrays that are too large for one rank, on their way between all the ranks and rank 0's files.

Only a piece is on rank 0 at any time, so its memory does not grow with the array. The ranks need no
file system in common.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .communicator import Communicator

PIECE_BYTES = 4 << 20


class Sliceable(Protocol):
    """An array, or anything else that can give a range of its rows as one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...


def pieces_of(array: Sliceable) -> Iterator[NDArray[Any]]:
    """Yield the rows of an array in order, a piece at a time."""
    row_bytes = array.dtype.itemsize * math.prod(array.shape[1:])
    step = max(1, PIECE_BYTES // max(row_bytes, 1))
    for start in range(0, array.shape[0], step):
        yield array[start : start + step]


class Spread:
    """Rank 0's view of an array whose rows lie on all the ranks. Slicing it fetches them."""

    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype[Any], fetch: Callable[[int, int], list[Any]]
    ) -> None:
        self.shape = shape
        self.dtype = dtype
        self._fetch = fetch

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(len(self))
        parts = [part for part in self._fetch(start, stop) if part is not None]
        return np.concatenate([np.empty((0, *self.shape[1:]), self.dtype), *parts])


@contextlib.contextmanager
def spread(shares: Mapping[str, NDArray[Any]], comm: Communicator) -> Iterator[dict[str, Spread]]:
    """Let rank 0 read, within this block, each array that the ranks' `shares` make end to end.

    The other ranks serve it meanwhile, and then get no arrays. As with `together`, the block may
    call no collective, and its error is raised on every rank.
    """
    everyones = comm.gather([(len(share), share.dtype) for share in shares.values()])
    lengths = np.array([[length for length, _ in each] for each in everyones], np.int64)
    firsts = dict(zip(shares, comm.scatter(list(lengths.cumsum(0) - lengths)), strict=True))

    def gather(name: str, start: int, stop: int) -> list[Any]:
        part = shares[name][max(start - firsts[name], 0) : max(stop - firsts[name], 0)]
        return comm.gather(part if len(part) else None)

    def view_of(k: int, name: str) -> Spread:
        shape = int(lengths[:, k].sum()), *shares[name].shape[1:]
        dtype = np.result_type(*{each[k][1] for each in everyones})
        return Spread(
            shape, dtype, lambda start, stop: gather(*comm.broadcast((name, start, stop)))
        )

    with comm.together():
        if not comm.is_root:
            request: Any
            for request in iter(lambda: comm.broadcast(None), None):
                gather(*request)
            yield {}
            return
        try:
            yield {name: view_of(k, name) for k, name in enumerate(shares)}
        except Exception:  # but not Ctrl-C, which the others hear too
            comm.broadcast(None)
            raise
        comm.broadcast(None)


def deal_rows(
    array: Sliceable | None, cuts_of: Callable[[NDArray[Any], int], Any], comm: Communicator
) -> NDArray[Any]:
    """Return this rank's rows of an array that only rank 0 can read. Collective.

    `cuts_of(piece, start)` gives the row of a piece at which each rank's begin, and then their end.
    """
    pieces = iter(()) if array is None else pieces_of(array)
    mine = [comm.broadcast(None if array is None else array[:0])]
    start = 0
    length = comm.broadcast(0 if array is None else array.shape[0])
    while start < length:
        parts = []
        with comm.together():
            if comm.is_root:
                piece = next(pieces)
                cuts = itertools.pairwise(np.clip(cuts_of(piece, start), 0, len(piece)).tolist())
                parts = [piece[a:b].copy() if a < b else None for a, b in cuts]
                start += len(piece)
        mine.append(comm.scatter(parts))
        start = comm.broadcast(start)
    return np.concatenate([part for part in mine if part is not None])
