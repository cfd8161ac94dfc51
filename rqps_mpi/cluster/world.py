"""The command line's MPI world: joining it, and ending it with one message whatever goes wrong."""

import contextlib
import os
import signal
import socket
import sys
import time
import warnings
from typing import TYPE_CHECKING, Any, NoReturn

from .launcher import STOP_SIGNALS, Launch, current_launch
from .library import cannot_hear, load_library, mismatch_error
from .starting import ask_launcher_to_end_job, refuse_stale_variables, watched
from .waiting import any_abandoned

if TYPE_CHECKING:
    from .communicator import Communicator

_GRACE = 2.0  # seconds that a failed rank waits to learn whether others have failed too
_attempts: list[Launch] = []
_failures: list[Any] = []  # a communicator of its own, once MPI is up


def join_world() -> "Communicator":
    """Return the communicator of all the launched processes. A lone process does not load MPI."""
    from .communicator import Communicator

    launch = current_launch()
    if launch is None:
        return Communicator()
    _attempts.append(launch)
    refuse_stale_variables(launch)
    library = load_library()
    if cannot_hear(library, launch):
        raise mismatch_error(launch, library)
    from mpi4py import MPI

    # Our one window is shared memory, and Open MPI's UCX component complains when asked about it.
    os.environ.setdefault("OMPI_MCA_osc", "^ucx")
    # The few calls that can only block, such as making a window, should not hold a core either.
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    with watched(launch), warnings.catch_warnings(action="ignore"):  # they hint at the next check
        MPI.Init_thread(MPI.THREAD_FUNNELED)  # rank 0 has threads, which never call MPI
    is_one_of_several = launch.size or launch.rank or os.environ.get("PALS_LOCAL_SIZE", "1") != "1"
    if MPI.COMM_WORLD.size == 1 and is_one_of_several:
        raise mismatch_error(launch, library)
    _failures.append(MPI.COMM_WORLD.Dup())
    return Communicator(MPI.COMM_WORLD)


def _say(message: str) -> None:
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    print(message, file=sys.stderr, flush=True)


def end_job(message: str, status: int) -> NoReturn:
    """Print `message` once, however many ranks call this, and stop all of them."""
    if not _attempts:  # other ranks may have met no error, and be waiting for this one
        with contextlib.suppress(Exception):
            join_world()
    if not _failures:
        _end_without_mpi(message, status)
    for number in STOP_SIGNALS:  # launchers send these as soon as the first rank has gone
        signal.signal(number, signal.SIG_IGN)

    from .collectives import Collectives

    mpi_comm = _failures[0]
    everyone = mpi_comm.Ibarrier()
    notices = []
    if not _completes(everyone, _GRACE / 2):
        # Only some have failed. They tell the higher ranks, so that the lowest knows to speak.
        notices = [mpi_comm.Isend(b"", rank) for rank in range(mpi_comm.rank + 1, mpi_comm.size)]
        if not _completes(everyone, _GRACE / 2):
            _abort(mpi_comm, message, status)
    comm = Collectives(mpi_comm)
    if comm.max(any_abandoned() or bool(notices)):  # MPI is not fit to be finalised
        if mpi_comm.rank:
            time.sleep(5 * _GRACE)
        _abort(mpi_comm, message, status)
    if mpi_comm.rank == 0:
        _say(message)
    comm.barrier()
    sys.exit(status)


def _end_without_mpi(message: str, status: int) -> NoReturn:
    launch = current_launch()
    if launch and launch.rank:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        time.sleep(_GRACE)  # if rank 0 has failed too, it speaks and ends the job meanwhile
        message = f"{message} (rank {launch.rank}, on {socket.gethostname()})"
    _say(message)
    if launch:
        time.sleep(0.1)  # for the launcher to pass the message on
        ask_launcher_to_end_job(status)
    sys.exit(status)


def _completes(request: Any, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not (done := request.Test()) and time.monotonic() < deadline:
        time.sleep(0.001)
    return bool(done)


def _abort(mpi_comm: Any, message: str, status: int) -> NoReturn:
    """End the whole job, since the ranks that have not failed would wait for this one for ever."""
    from mpi4py import MPI

    if mpi_comm.Iprobe():
        time.sleep(5 * _GRACE)  # a lower rank will speak and abort
    _say(message)
    time.sleep(0.2)  # for the launcher to pass the message on
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # MPI would add one of its own
    MPI.COMM_WORLD.Abort(status)
