"""Starting MPI, which waits for every rank: with a limit, and with a word if it goes wrong."""

import contextlib
import ctypes
import os
import select
import signal
import socket
from collections.abc import Iterator
from typing import NoReturn

from ..errors import InputError
from .launcher import OVERRIDE, Launch, pmi_socket

TIME_LIMIT = "RQPS_INIT_TIMEOUT"
_IF_ALONE = (
    "If this process is not one of an MPI job's ranks, as in a notebook or a task farm, "
    f"set {OVERRIDE}=0"
)


def refuse_stale_variables(launch: Launch) -> None:
    if "PMI_FD" in os.environ and pmi_socket() is None:
        cause = f"PMI_FD names a connection to {launch.launcher} that this process does not have"
        raise InputError(f"{cause}. {_IF_ALONE}")


def _seconds_allowed(launch: Launch) -> float:
    given = os.environ.get(TIME_LIMIT)
    if given and not given.replace(".", "", 1).isdecimal():
        raise InputError(f"{TIME_LIMIT} is a number of seconds, not {given!r}")
    ranks = launch.size or 900  # a large job, if the launcher does not say
    return min(float(given), 1e8) if given else 30 + 0.1 * ranks


@contextlib.contextmanager
def watched(launch: Launch) -> Iterator[None]:
    """End this process with a message if the block hangs or dies.

    MPI_Init holds the interpreter, and may exit by itself, so only another process can watch it.
    """
    seconds = _seconds_allowed(launch)
    reading, writing = os.pipe()
    for number in (signal.SIGINT, signal.SIGTERM):  # a Python handler would never get to run
        signal.signal(number, signal.SIG_DFL)
    if (watcher := os.fork()) == 0:
        os.close(writing)
        _watch(reading, seconds, launch)
    earlier = signal.getsignal(signal.SIGHUP)
    libc = ctypes.CDLL(None)
    libc.signal(signal.SIGHUP, libc._exit)  # SIGHUP is 1, which becomes the exit status
    try:
        yield
    finally:
        os.kill(watcher, signal.SIGKILL)
        os.waitpid(watcher, 0)
        signal.signal(signal.SIGHUP, earlier)
        os.close(reading)
        os.close(writing)


def _watch(pipe: int, seconds: float, launch: Launch) -> NoReturn:
    try:
        parent = os.getppid()
        has_died = select.select([pipe], [], [], seconds)[0]
        what = "failed" if has_died else f"did not end within {seconds:g} s (see {TIME_LIMIT})"
        where = f"rank {launch.rank} on {socket.gethostname()}"
        os.write(2, f"rqps: {where}: MPI's start-up {what}. {_IF_ALONE}\n".encode())
        if not has_died:
            os.kill(parent, signal.SIGHUP)
    finally:
        os._exit(0)


def ask_launcher_to_end_job(status: int) -> None:
    """Ask MPICH's launcher to abort.

    It ignores an exit before MPI_Init, and would leave the other ranks waiting there.
    """
    if (descriptor := pmi_socket()) is not None:
        with contextlib.suppress(OSError):
            os.write(descriptor, b"cmd=init pmi_version=1 pmi_subversion=1\n")
            if select.select([descriptor], [], [], 1)[0]:
                os.write(descriptor, b"cmd=abort exitcode=%d\n" % status)
                select.select([], [], [], 0.2)
