"""A disk cache of compiled kernels, for thousands of ranks on one file system.

A kernel is one file, with a checksum. To load it is to read it. Only the one process that compiles
it holds its lock or writes. This leans on private parts of Numba; if they are missing, `jit.py`
uses Numba's own cache.
"""

import contextlib
import fcntl
import functools
import os
import pickle
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.environment import Environment
from numba.core.serialize import dumps

from .cache_folder import cache_folders, writable_folder
from .compiling import compiler
from .fingerprint import digest, fingerprint

_reduce, _rebuild = CompileResult._reduce, CompileResult._rebuild


class KernelCache(NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function
        self._name = f"{function.__module__.partition('.')[2] or 'main'}.{function.__name__}"
        self._found: dict[Any, bytes] = {}

    @functools.cached_property
    def _stem(self) -> str:
        return f"{self._name}-{fingerprint(self._function)}"

    def _file_name(self, types: Any) -> str:
        return f"{self._stem}-{digest(*map(str, types))}"

    def is_cold(self) -> bool:
        return not any(any(folder.glob(f"{self._stem}-*")) for folder in cache_folders())

    def _find(self, types: Any) -> bool:
        for folder in cache_folders():
            with contextlib.suppress(OSError):
                if payload := _intact((folder / self._file_name(types)).read_bytes()):
                    self._found[types] = payload
                    return True
        return False

    def load_overload(self, types: Any, context: Any) -> Any:
        """Load a cached kernel without starting the compiler, which takes half a small run."""
        payload = self._found.pop(types, None)
        return payload and _rebuild(context, *pickle.loads(payload))

    def save_overload(self, types: Any, result: Any) -> None:
        if (folder := writable_folder()) is None or result.library.has_dynamic_globals:
            return
        payload = dumps(_without_environments(_reduce(result)))
        draft = folder / f".{uuid.uuid4().hex}"
        with contextlib.suppress(OSError):  # a full or vanished cache must not end the run
            try:
                draft.write_bytes(zlib.crc32(payload).to_bytes(4) + payload)
                os.replace(draft, folder / self._file_name(types))
            finally:
                draft.unlink(missing_ok=True)
            for outdated in set(folder.glob(f"{self._name}-*")) - set(
                folder.glob(f"{self._stem}-*")
            ):
                outdated.unlink()

    def load_or_compile(self, types: Any, build: Callable[[Any], Any]) -> Any:
        if self._find(types):
            return build(types)
        compiler.show(self._function.__name__.strip("_"))
        time.sleep(compiler.head_start)
        try:
            while not self._find(types):
                with self._turn() as mine:
                    if mine and not self._find(types):
                        return build(types)
            return build(types)
        finally:
            compiler.show("")

    @contextlib.contextmanager
    def _turn(self) -> Iterator[bool]:
        """Take the lock on a kernel, and yield whether this process is the one to compile it.

        If it is not, another process has compiled the kernel while this one waited.
        """
        with contextlib.ExitStack() as stack:
            mine = True
            # Some cluster file systems have no locks. Ranks then compile side by side.
            with contextlib.suppress(OSError):
                if folder := writable_folder():
                    lock = stack.enter_context(open(folder / f".{self._name}.lock", "a+"))
                    try:
                        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    except BlockingIOError:
                        fcntl.flock(lock, fcntl.LOCK_SH)  # all who wait are let go at once
                        mine = False
            yield mine


def _without_environments(parts: tuple[Any, ...]) -> list[Any]:
    """Drop the steps' environments, which hold nothing and would import much of the compiler."""
    is_list = [isinstance(part, tuple) and Environment in map(type, part) for part in parts]
    return [() if drop else part for part, drop in zip(parts, is_list, strict=True)]


def _intact(content: bytes) -> bytes:
    return content[4:] if zlib.crc32(content[4:]).to_bytes(4) == content[:4] else b""


def damaged_files() -> list[Path]:
    files = (file for folder in cache_folders() for file in folder.glob("[!.]*") if file.is_file())
    return [file for file in files if not _intact(file.read_bytes())]
