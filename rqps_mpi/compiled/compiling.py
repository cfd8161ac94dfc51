"""What the rest of a run sees of compilation: a clock that leaves it out, and its progress."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numba

from ..loading import loading


@dataclass
class _Compiler:
    seconds: float = 0.0
    depth: int = 0
    show: Callable[[str], None] = lambda name: None
    head_start: float = 0.0  # that this process gives to another on a cache miss


compiler = _Compiler()
_ONE_THREAD = threading.RLock()  # a reader's threads may all meet a kernel at once


def clock() -> float:
    """Return the seconds on a clock that stands still while kernels compile or load."""
    return time.perf_counter() - compiler.seconds


def show_compilation(show: Callable[[str], None]) -> None:
    """Call `show` with the name of each kernel that is not on disk, and with "" once it is."""
    compiler.show = show


def let_root_compile() -> None:
    """Give rank 0 a head start, since ranks that took turns would each compile the shared steps."""
    compiler.head_start = 0.3


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Stop the clock while a kernel compiles, and turn NUMBA_DISABLE_JIT off.

    Kernels cannot run as plain Python.
    """
    with loading(), _ONE_THREAD:
        start = time.perf_counter()
        disabled = numba.config.DISABLE_JIT
        compiler.depth += 1
        numba.config.DISABLE_JIT = 0
        try:
            yield
        finally:
            compiler.depth -= 1
            numba.config.DISABLE_JIT = disabled
            if not compiler.depth:
                compiler.seconds += time.perf_counter() - start
