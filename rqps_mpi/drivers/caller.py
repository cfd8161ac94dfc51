"""How a driver talks to whoever called it. The defaults are those of a Python function."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ..errors import RqpsError

ShowProgress = Callable[[float, str], None]  # how much is done, and a remark


@contextlib.contextmanager
def _no_progress_bar(unit: str, total: int | None, is_shown: bool) -> Iterator[ShowProgress]:
    yield lambda done, remark: None


def _warn(remark: object) -> None:
    warnings.warn(str(remark), stacklevel=2)


@dataclass(frozen=True, kw_only=True)
class Caller:
    warn: Callable[[str], None] = _warn
    # This hears of an output that could not be written, or a run of a sweep that failed. Neither
    # may lose the rest of the answer.
    on_failure: Callable[[RqpsError], None] = _warn
    # This is called as the run begins. What it returns tells whether a signal has come since.
    defer_signals: Callable[[], Callable[[], bool]] = lambda: lambda: False
    progress_bar: Callable[[str, int | None, bool], AbstractContextManager[ShowProgress]] = (
        _no_progress_bar
    )
    # On rank 0, this is given the object that `--json` prints, even if the outputs then fail.
    show: Callable[[dict[str, Any]], None] | None = None
    on_written: Callable[[Any], None] = lambda page: None  # on rank 0, with the report's path
