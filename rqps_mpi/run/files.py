"""Outputs that are written whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError, RqpsError


def require_writable(folder: Path, option: str) -> None:
    """Make the folder if need be, so that a bad path fails before the run and not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\n")
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"{option}: cannot write in {folder}: {reason}") from None


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its name only once everything is safely on disk."""
    try:
        if path.exists() and not path.is_file():  # a pipe or device must not be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        path = path.resolve()
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            with open(partial, "wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise RqpsError(f"cannot write {path}: {error.strerror or error}") from None


def write_all(folder: Path, contents: Mapping[str, Iterable[Any]]) -> None:
    """Replace none of the files unless all of them could be written."""
    with contextlib.ExitStack() as stack:
        for name, chunks in contents.items():
            file = stack.enter_context(written_whole(folder / name))
            file.writelines(chunks)
            file.flush()
