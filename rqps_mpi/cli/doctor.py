"""`rqps doctor`."""

import platform
import shutil
import socket
import subprocess
import sys
from collections import Counter
from typing import TYPE_CHECKING

import click

from .. import __version__
from ..cluster.launcher import current_launch
from ..cluster.library import Library, belongs_to, find_launcher, load_library
from ..errors import RqpsError
from ..options.declaring import options_of
from ..options.outputs import CommandOptions
from .flags import flag_for
from .job import start

if TYPE_CHECKING:
    from ..cluster.communicator import Communicator


@click.command()
@flag_for(options_of(CommandOptions)["ranks"])
@click.option(
    "--compile",
    "compiles",
    is_flag=True,
    help="Only compile all kernels now, as a job script or an image should.",
)
def doctor(ranks: int | None, compiles: bool) -> None:
    """Say which MPI and launcher are in use, and what is wrong. Run it as you would run a solve."""
    comm = start(CommandOptions(ranks=ranks).ranks)
    if compiles:
        _compile(comm)
        return
    hosts = Counter(comm.gather(socket.gethostname()))
    if not comm.is_root:
        return

    def say(name: str, value: object) -> None:
        click.echo(f"{name:<14}{value}")

    launch = current_launch()
    say("rqps-mpi", f"{__version__} on Python {platform.python_version()}")
    say("kernel cache", _state_of_cache())
    say("started by", launch.launcher if launch else "no launcher")
    say("ranks", ", ".join(f"{count} on {host}" for host, count in hosts.items()))
    library = load_library()
    say("MPI library", f"{library.name} {library.version} ({library.path or 'path unknown'})")
    if not launch:
        launcher = find_launcher(library)
        on_path = shutil.which("mpiexec")
        say("its launcher", launcher or "not found")
        if on_path and not belongs_to(library, on_path):
            say("warning", f"{on_path}, the first on PATH, belongs to another MPI; do not use it")
        _try_two_ranks(library, launcher)
        say("trial", "2 ranks started and found each other")
    click.echo("Nothing is wrong.")


def _compile(comm: "Communicator") -> None:
    from ..compiled.cache_folder import writable_folder
    from ..run.compile_all import compile_all

    with comm.together():
        if writable_folder() is None:
            raise RqpsError("no folder for the kernel cache is writable; set NUMBA_CACHE_DIR")
        compile_all()  # on every rank, since hosts may differ in their CPUs or their disks
    if comm.is_root:
        click.echo(f"All kernels are in {writable_folder()}")


def _state_of_cache() -> str:
    from ..compiled.cache_folder import writable_folder
    from ..compiled.jit import USES_PRIVATE_PARTS

    place = (
        writable_folder() or "none is writable, so new kernels are not kept; set NUMBA_CACHE_DIR"
    )
    if not USES_PRIVATE_PARTS:
        return f"{place}; this Numba is unfamiliar, so kernels compile and run more slowly"
    from ..compiled.kernel_cache import damaged_files

    damaged = len(damaged_files())
    return f"{place}; damaged, and to be compiled again: {damaged}" if damaged else str(place)


def _try_two_ranks(library: Library, launcher: str | None) -> None:
    if launcher is None:
        raise RqpsError(f"no mpiexec of {library.name} was found: --ranks needs one, srun does not")
    command = [sys.executable, "-m", "rqps_mpi", "doctor", "--ranks", "2"]
    try:
        trial = subprocess.run(command, capture_output=True, text=True, timeout=60)
    except subprocess.TimeoutExpired:
        raise RqpsError(f"2 ranks under {launcher} did not start within a minute") from None
    if trial.returncode:
        raise RqpsError(f"2 ranks under {launcher} failed: {trial.stderr.strip()}")
