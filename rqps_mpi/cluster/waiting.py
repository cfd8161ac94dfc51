"""Waiting for MPI without holding a core. Its blocking calls spin, so we call the other kind."""

import os
import time
from typing import Any

SPIN = 1e-3  # seconds. Any shorter than a wake-up, and two ranks would take turns at sleeping.
_LONGEST_NAP = 5e-3
_NAP_SHARE = 1 / 16  # of the wait so far, which is therefore the most that a nap adds to it
_TESTS_A_WAKE = 4  # a collective advances by one stage a test
_SENT_AT_ONCE = 1 << 16  # bytes, which take so few polls that naps cost little
_SLOW_TRANSPORT = 5e7  # bytes a second

_abandoned: list[Any] = []


def wait(request: Any, spin: float, size: int = 0) -> None:
    """Poll for `spin` seconds, and then between naps that grow with the wait.

    Many transports move a long message only while both of its ends poll. So a request that moves
    `size` bytes takes no nap for as long as a slow one would need, but offers its core to others.
    """
    start = time.perf_counter()
    transfer = size / _SLOW_TRANSPORT if size > _SENT_AT_ONCE else 0.0
    try:
        while not any(request.Test() for _ in range(_TESTS_A_WAKE)):
            waited = time.perf_counter() - start
            if waited >= spin + transfer:
                time.sleep(min(_LONGEST_NAP, (waited - transfer) * _NAP_SHARE))
            elif waited >= spin:
                os.sched_yield()
    except BaseException:
        _abandoned.append(request)  # MPI may still write to the buffers that it keeps alive
        raise


def any_abandoned() -> bool:
    """Tell whether a signal cut a wait short. MPI cannot be finalised after that."""
    return bool(_abandoned)
