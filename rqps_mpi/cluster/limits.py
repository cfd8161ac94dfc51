"""Sizes that are refused before anything is allocated."""

import contextlib
import itertools
import math
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, RqpsError, TooLargeError
from ..loading import load

try:
    resource: Any = load("resource")
except ImportError:
    resource = None

T = TypeVar("T")
MOST_PORTS = 1 << 28  # so that a port index fits 32 bits, and cycle sums keep 32 bits of resolution
_NOT_WORTH_CHECKING = 32 << 20
_CGROUPS, _MEMBERSHIPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_VERSION_1 = "memory", ("memory.limit_in_bytes",), ("total_rss", "total_shmem")
_VERSION_2 = "", ("memory.max", "memory.high"), ("anon", "shmem")  # past `high` it crawls


def require_shape(rows: int, cols: int) -> None:
    if max(rows, cols) > MOST_PORTS:
        raise InputError(
            f"the size {rows} x {cols} is past the limit of {MOST_PORTS} rows or columns"
        )


def require_memory(needed: float, purpose: str, ranks_on_host: int = 1, alone: float = 0) -> None:
    """Refuse to go on unless every rank on this host can take `needed` more bytes.

    This rank wants `alone` more than the others do, out of what they leave.
    """
    if needed + alone <= _NOT_WORTH_CHECKING:
        return
    free = free_memory(ranks_on_host)
    if alone and needed <= free:
        free = free_memory(1, int(needed * (ranks_on_host - 1)))
        needed += alone
    if needed > free:
        raise TooLargeError(
            f"{purpose} needs about {in_units(needed)} of memory on a rank, but only "
            f"{in_units(free)} is free; use a smaller graph, or more ranks on more hosts"
        )


def free_memory(ranks_on_host: int = 1, promised: int = 0) -> int:
    """Return this rank's share of what the host, the job's control group and `ulimit` leave."""
    psutil = load("psutil")
    on_host = min([psutil.virtual_memory().available, *_room_in_control_groups()])
    return int(max(0, min((on_host - promised) // ranks_on_host, free_addresses())))


def free_addresses() -> int:
    """Return how large an array may be if little of it is touched.

    Linux wants it to fit in memory.
    """
    psutil = load("psutil")
    usage = psutil.Process().memory_info()
    caps = ulimit("AS") - usage.vms, ulimit("DATA") - getattr(usage, "data", 0)
    return int(min(psutil.virtual_memory().total, *caps))


def peak_memory() -> int:
    """Return the most bytes that this process has had in memory."""
    unit = 1 if sys.platform == "darwin" else 1024
    return int(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def ulimit(name: str) -> float:
    """Return the soft limit RLIMIT_`name`. Windows has none."""
    if resource is None:
        return math.inf
    cap = resource.getrlimit(getattr(resource, f"RLIMIT_{name}"))[0]
    return math.inf if cap == resource.RLIM_INFINITY else cap


def require_open_files(count: int, purpose: str) -> None:
    """Let this process, and those that it starts, keep so many files open."""
    if ulimit("NOFILE") < count:
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count, most))
        except (ValueError, OSError):
            raise InputError(
                f"{purpose} keeps {count} files open, and `ulimit -Hn` allows {most}"
            ) from None


def require_unix() -> None:
    if resource is None or not (hasattr(os, "pread") and hasattr(signal, "SIGUSR1")):
        raise RqpsError("ports need Linux, macOS or WSL; only linear_sum_assignment runs here")


def _room_in_control_groups() -> list[int]:
    """Return what is left under each limit above this process.

    File cache can be dropped; tmpfs cannot.
    """
    room = []
    memberships = []
    with contextlib.suppress(OSError):
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    for _, controllers, path in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        root, limits, kinds = _VERSION_1 if controllers else _VERSION_2
        own = _CGROUPS / root / path.lstrip("/")
        for group, limit in itertools.product((own, *own.parents), limits):
            with contextlib.suppress(OSError, ValueError):  # no limit reads as "max"
                stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                room.append(
                    int((group / limit).read_text()) - sum(int(stat.get(k, 0)) for k in kinds)
                )
    return room


def spare_threads() -> int:
    """Return how many threads a reader may start.

    Each reserves address space, which `ulimit` may cap.
    """
    return 1 if ulimit("AS") < math.inf else min(8, len(usable_cores()))


def on_threads(function: Callable[..., T], *lists: Sequence[Any]) -> list[T]:
    """Map a function that lets go of the interpreter's lock over the lists, on several threads."""
    if (threads := min(spare_threads(), len(lists[0]))) < 2:
        return list(map(function, *lists))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, *lists))


def usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return list(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def in_units(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.0f} PiB"
