"""How compiled code calls Python."""

import ctypes
from collections.abc import Callable, Generator
from typing import Any

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int64)


def c_callback(answer: Callable[[int], None], on_failure: Callable[[BaseException], None]) -> Any:
    """Wrap `answer` as a C function that returns 1, or 0 once `answer` has raised.

    The caller must keep the result alive for as long as it may be called.
    """

    def answers() -> Generator[int, int, None]:
        # A generator resumes inside its `try`. A function could meet Ctrl-C before entering it.
        try:
            while True:
                answer((yield 1))
        except GeneratorExit:
            raise
        except BaseException as error:  # it cannot cross compiled frames, so it is raised later
            on_failure(error)
        while True:
            yield 0

    next(started := answers())
    return _CALLBACK(started.send)
