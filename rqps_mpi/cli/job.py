"""Starting a command on its ranks, and hearing signals while it runs."""

import contextlib
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ..cluster.launcher import (
    SPOOLED_STDIN,
    STARTED_BY_RANKS,
    STOP_SIGNALS,
    TERMINAL_WIDTH,
    is_under_hydra,
    may_start_ranks,
    stderr_is_terminal,
)
from ..cluster.limits import require_unix
from ..cluster.local_ranks import run_local_ranks
from ..cluster.world import join_world
from ..errors import InputError, RqpsError

if TYPE_CHECKING:
    from ..cluster.communicator import Communicator
    from ..drivers.caller import Caller

_STDIN_LIMIT = "Note: this mpiexec dies past 64 KB of standard input. Name a file, or use --ranks."


def start(ranks: int | None, reads_stdin: bool = False) -> "Communicator":
    """Return this process's communicator.

    If `--ranks` asks for more, run the command on them and exit.
    """
    require_unix()
    if ranks and ranks > 1 and may_start_ranks():
        sys.exit(_relaunch(ranks, reads_stdin))
    if reads_stdin and SPOOLED_STDIN not in os.environ and is_under_hydra():
        print(_STDIN_LIMIT, file=sys.stderr, flush=True)
    comm = join_world()
    for number in STOP_SIGNALS:
        signal.signal(number, _interrupt)
    if ranks and ranks != comm.size:
        raise InputError(
            f"--ranks {ranks} was given, but the launcher started {comm.size}; use only one of them"
        )
    from ..compiled.compiling import let_root_compile, show_compilation

    if comm.is_root:
        show_compilation(_CompilationProgress())
    else:
        let_root_compile()
    return comm


class _Interrupt(KeyboardInterrupt):
    """This exception stands for Ctrl-C.

    Once a plain one has crossed an `exec`, `python -m` ends by SIGINT, even if it was caught.
    """


def _interrupt(*_: object) -> NoReturn:
    raise _Interrupt


class _CompilationProgress:
    """This reports compilation in one line.

    On a terminal, a second line follows the kernels and is then erased.
    """

    def __init__(self) -> None:
        self._count = 0

    def __call__(self, kernel: str) -> None:
        if not self._count:
            print("Compiling kernels, once; allow about 20 s.", file=sys.stderr, flush=True)
        self._count += bool(kernel)
        if stderr_is_terminal():
            line = f"  kernel {self._count}: {kernel}" if kernel else ""
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


def _relaunch(ranks: int, reads_stdin: bool) -> int:
    variables = {STARTED_BY_RANKS: "1"}
    if sys.stderr.isatty():
        variables[TERMINAL_WIDTH] = str(os.get_terminal_size(sys.stderr.fileno()).columns or 80)
    with contextlib.ExitStack() as stack:
        if reads_stdin:
            spool = stack.enter_context(tempfile.NamedTemporaryFile(prefix="rqps-"))
            shutil.copyfileobj(sys.stdin.buffer, spool)
            spool.flush()
            variables[SPOOLED_STDIN] = spool.name
        status = run_local_ranks(ranks, [sys.executable, *sys.orig_argv[1:]], variables)
    if status == -signal.SIGPIPE:  # the reader has gone, as `| head` does
        return 1
    if status not in range(4):
        raise RqpsError(
            f"a rank was killed or crashed, which ended the job (launcher status {status})"
        )
    return status


def warn(remark: str) -> None:
    click.echo(remark, err=True)


@contextlib.contextmanager
def at_the_terminal(
    show: Callable[[dict[str, Any]], None] | None = None, closing: str = ""
) -> Iterator["Caller"]:
    """Give a driver the terminal. A failure that it reports is raised once it has shown the rest.

    `closing` is printed once an output folder is written, with its page in place of {}.
    """
    from ..drivers.caller import Caller
    from ..report.terminal import progress_bar

    def on_written(page: object) -> None:
        if closing:
            click.echo(closing.format(page))

    failures: list[RqpsError] = []
    yield Caller(
        warn=warn,
        on_failure=failures.append,
        defer_signals=defer_signals,
        progress_bar=progress_bar,
        show=show,
        on_written=on_written,
    )
    if failures:
        raise failures[0]


def defer_signals() -> Callable[[], bool]:
    """Make a stop signal only raise a flag, and return a function that reads it.

    A second Ctrl-C still kills.
    """
    heard: list[int] = []

    def hear(number: int, _: object) -> None:
        heard.append(number)
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    for number in STOP_SIGNALS:
        signal.signal(number, hear)
    return lambda: bool(heard)
