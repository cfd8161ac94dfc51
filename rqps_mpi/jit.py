"""How kernels are compiled, and a disk cache that many ranks can share."""

import contextlib
import fcntl
import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

Array = NDArray[Any]
wide = cast(Callable[[Any], int], np.int64)  # in compiled code, int() would not widen an int32
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they run without Numba's reference counting, which would otherwise
# touch every array of a state tuple at every call.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@dataclass
class _Compiler:
    seconds: float = 0.0
    busy: bool = False
    announce: Callable[[], None] | None = None
    head_start: float = 0.0  # that this process gives to another on a cache miss


_compiler = _Compiler()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE or "")
    try:
        dispatcher = numba.njit(cache=_CACHE is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    dispatcher.compile = _one_process_at_a_time(dispatcher)
    return cast(Function, _once_for_all_constants(dispatcher))


def step(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, _once_for_all_constants(dispatcher))


def inline(function: Function) -> Function:
    """Like `step`, for a function so small or so hot that a call would cost more than its body."""
    dispatcher = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(Function, _once_for_all_constants(dispatcher))


def paste(function: Function) -> Function:
    """Like `inline`, but done before typing: it may return an array, and is not compiled apart."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def clock() -> float:
    """Seconds on a clock that stands still while kernels compile or load."""
    return time.perf_counter() - _compiler.seconds


def announce_compilation(announce: Callable[[], None]) -> None:
    """Call `announce` once, if a kernel turns out not to be on disk."""
    _compiler.announce = announce


def let_leader_compile() -> None:
    """Ranks that took turns at compiling would each repeat the work on shared steps."""
    _compiler.head_start = 0.3


def cache_folder() -> Path | None:
    return _CACHE


def _once_for_all_constants(dispatcher: Any) -> Any:
    """Stop Numba compiling a function anew for each constant that it is called with."""
    compile_for = dispatcher.compile
    dispatcher.compile = lambda types: compile_for(tuple(map(numba.types.unliteral, types)))
    return dispatcher


def _find_cache_folder() -> Path | None:
    # Numba notices a change only in a kernel's own file, not in the files of the steps it calls.
    # A folder named after all compiled sources cannot go stale.
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(
        b"".join(text for text in sources if b"jit import" in text or b"@intrinsic" in text)
    )
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (numba.config.CACHE_DIR, package / "__pycache__", user_cache):
        if parent:
            folder = Path(parent, f"rqps-kernels-{digest.hexdigest()[:16]}")
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


_CACHE = _find_cache_folder()


class _CacheMissError(Exception):
    pass


class _RefuseToCompile(event.Listener):
    def on_start(self, _: event.Event) -> None:
        raise _CacheMissError

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def _cache_lock() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        # Some cluster file systems have no locks. Ranks then compile side by side.
        with contextlib.suppress(OSError):
            if _CACHE is not None:
                fcntl.flock(stack.enter_context(open(_CACHE / "lock", "w")), fcntl.LOCK_EX)
        yield


def _skip_compiler_start_up(cache: Any) -> None:
    """Numba sets up its whole compiler to load a kernel, which would be half of a small run.

    Kernels that never allocate need none of it. On a Numba without this method, nothing changes.
    """
    if hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload


def _one_process_at_a_time(dispatcher: Any) -> Callable[[Any], Any]:
    """Let all ranks load a kernel at once, but on a miss let one compile while the others wait."""
    load_or_compile = dispatcher.compile
    _skip_compiler_start_up(dispatcher._cache)

    def compile_and_save(signature: Any) -> Any:
        try:
            return load_or_compile(signature)
        except OSError:  # A full or vanished cache must not end the run.
            dispatcher._cache.disable()
            return load_or_compile(signature)

    @global_compiler_lock
    def guarded(signature: Any) -> Any:
        if _compiler.busy:
            return compile_and_save(signature)
        start, _compiler.busy = time.perf_counter(), True
        try:
            with event.install_listener("numba:compile", _RefuseToCompile()):
                return compile_and_save(signature)
        except _CacheMissError:
            announce, _compiler.announce = _compiler.announce, None
            if announce:
                announce()
            time.sleep(_compiler.head_start)
            with _cache_lock():
                return compile_and_save(signature)
        finally:
            _compiler.busy = False
            _compiler.seconds += time.perf_counter() - start

    return cast(Callable[[Any], Any], guarded)
