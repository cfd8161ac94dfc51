"""Waiting for MPI without holding a core. Its blocking calls spin, so we call the other kind."""

import time
from typing import Any

SPIN = 1e-3  # seconds. Any shorter than a wake-up, and two ranks would take turns at sleeping.
_LONGEST_NAP = 5e-3
_NAP_SHARE = 1 / 16  # of the wait so far, which is therefore the most that a nap adds to it
_TESTS_A_WAKE = 4  # a collective advances by one stage a test

_abandoned: list[Any] = []


def wait(request: Any, spin: float) -> None:
    """Poll for `spin` seconds, and then between naps that grow with the wait."""
    start = time.perf_counter()
    try:
        while not any(request.Test() for _ in range(_TESTS_A_WAKE)):
            if (waited := time.perf_counter() - start) >= spin:
                time.sleep(min(_LONGEST_NAP, waited * _NAP_SHARE))
    except BaseException:
        _abandoned.append(request)  # MPI may still write to the buffers that it keeps alive
        raise


def any_abandoned() -> bool:
    """Tell whether a signal cut a wait short. MPI cannot be finalised after that."""
    return bool(_abandoned)
