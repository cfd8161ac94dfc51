"""The ranks that share a run, and the bookkeeping they do together outside the protocol."""

import contextlib
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, RqpsError
from .collectives import Collectives
from .hosts import Hosts
from .limits import require_unix

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

T = TypeVar("T")
_ON_EVERY_RANK = "_on_every_rank"


class Communicator(Collectives):
    """The ranks of a run: an MPI communicator, or this process alone.

    Every method is collective.
    """

    def __init__(self, mpi_comm: "Intracomm | None" = None) -> None:
        super().__init__(mpi_comm)
        self.hosts = Hosts(self)
        self.ranks_on_host = self.hosts.ranks_here
        self.spin = self.hosts.spin

    @classmethod
    @contextlib.contextmanager
    def on(cls, mpi_comm: "Intracomm | None") -> Iterator["Communicator"]:
        """Wrap a private copy of an mpi4py communicator.

        Our messages then cannot meet the caller's.
        """
        require_unix()
        if mpi_comm is None:
            yield cls()
            return
        _require_usable(mpi_comm)
        Collectives(mpi_comm).barrier()  # a late rank is awaited asleep, which Dup would not do
        with cls._owning(mpi_comm.Dup()) as comm:
            yield comm

    @classmethod
    @contextlib.contextmanager
    def _owning(cls, mpi_comm: Any) -> Iterator["Communicator"]:
        # Freeing a communicator only marks it, so that is safe even if one rank alone has failed.
        with contextlib.ExitStack() as stack:
            stack.callback(mpi_comm.Free)
            comm = cls(mpi_comm)
            stack.callback(comm.hosts.free)
            with comm.scoped_windows(), comm.followed_by(comm.barrier):
                yield comm

    @contextlib.contextmanager
    def first(self, count: int) -> Iterator["Communicator | None"]:
        """Give the first `count` ranks a communicator of their own. The other ranks get None."""
        if count == self.size:
            yield self
            return
        self.barrier()
        with self._owning(self.mpi_comm.Split(int(self.rank >= count), self.rank)) as part:
            yield part if self.rank < count else None

    def scoped_windows(self) -> contextlib.AbstractContextManager[None]:
        """Give back the shared memory that is opened within this block."""
        kept = len(self.hosts.windows)
        return self.followed_by(lambda: self.hosts.close_windows(kept))

    @contextlib.contextmanager
    def followed_by(self, collective: Callable[[], None]) -> Iterator[None]:
        """Call `collective` after this block, unless it ends in an error that only some ranks have.

        The call would then hang.
        """
        try:
            yield
        except Exception as error:
            if self.size == 1 or isinstance(error, RqpsError) or hasattr(error, _ON_EVERY_RANK):
                collective()
            raise
        collective()

    def concatenate(self, block: NDArray[Any]) -> NDArray[Any]:
        """Return all ranks' blocks joined in rank order, on every rank."""
        return np.concatenate(self.allgather(block))

    def concatenate_on_root(self, block: NDArray[Any], axis: int = 0) -> NDArray[Any]:
        """Return all ranks' blocks, joined, on rank 0. The other ranks get their own back."""
        blocks = self.gather(block)
        return np.concatenate(blocks, axis) if len(blocks) > 1 else block

    def route(self, rows: NDArray[Any], owners: NDArray[Any]) -> NDArray[Any]:
        """Send each row of an array to the rank that `owners` gives it. Return those that come."""
        order = np.argsort(owners, kind="stable")
        parts = np.split(rows[order], np.searchsorted(owners[order], range(1, self.size)))
        return np.concatenate(self.alltoall(parts))

    def ask_root(self, question: Any, answer: Callable[[Any], T]) -> T:
        """Look something up in a table that only rank 0 holds."""
        return self.scatter([answer(each) for each in self.gather(question)])

    def earliest(self, value: T | None) -> T | None:
        """Return the value of the lowest rank that has one.

        If none has, this is one small reduction.
        """
        if self.mpi_comm is None:
            return value
        rank = -int(self.max(-self.size if value is None else -self.rank))
        return None if rank == self.size else self.broadcast(value, rank)

    def require_agreement(self, value: object, what: str) -> None:
        """Refuse to go on unless all ranks have the same value.

        They would wait for each other for ever.
        """
        roots = self.broadcast(value)
        if dissent := self.earliest((self.rank, value) if value != roots else None):
            raise InputError(
                f"ranks 0 and {dissent[0]} have different {what}: {roots} and {dissent[1]}"
            )

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Raise on every rank the first error that any rank meets in a block with no collective."""
        mine: Exception | None = None
        try:
            yield
        except Exception as error:
            mine = error
        if (found := self.earliest(mine if self.mpi_comm is None else portable(mine))) is not None:
            vars(found)[_ON_EVERY_RANK] = True
            raise found


def _require_usable(mpi_comm: Any) -> None:
    """Refuse a communicator on which MPI would end the process, or give an error with no cause."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(mpi_comm, mpi.Comm):
        raise InputError(f"comm is an mpi4py communicator or None, not {mpi_comm!r}")
    if not mpi.Is_initialized() or mpi.Is_finalized():
        when = "been finalised" if mpi.Is_finalized() else "not been initialised"
        raise InputError(f"comm cannot be used, since MPI has {when}; comm=None needs no MPI")
    if mpi_comm == mpi.COMM_NULL:
        raise InputError("comm is COMM_NULL: it has been freed, or this rank is not in it")
    if mpi_comm.Is_inter():
        raise InputError("comm is an intercommunicator; merge it first")


def portable(error: Exception | None) -> Exception | None:
    """Return the error in a form that can be pickled.

    The other ranks would otherwise wait for it.
    """
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
