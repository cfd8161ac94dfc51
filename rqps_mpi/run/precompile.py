"""Compiling kernels ahead of a run, on all the cores at hand.

Each part compiles some kernels into the cache. Parts are given to spare ranks, or else to helper
processes. Whoever needs a kernel that another is compiling waits for it.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from subprocess import DEVNULL, Popen

import numpy as np

from ..choices import MERGES
from ..cluster.communicator import Communicator
from ..cluster.limits import usable_cores
from ..compiled.cache_folder import PACKAGE, writable_folder
from ..compiled.exact import new_total
from ..compiled.jit import compile_for, is_cold
from ..graph.block import dense_rows
from ..graph.problem import Edges
from ..network.network import Network
from ..paper.matching import Green
from ..paper.merge import new_matchings
from ..paper.merges import kernel_of, merger_of
from ..paper.populate import populate
from ..paper.red import new_red


def _network() -> Network:
    return Network(Communicator(), 2, {"any": 0})


def _merge(merge: str) -> None:
    green = Green(np.empty(2, np.int32), np.empty(2), new_total())
    merger_of(merge, _network(), new_matchings(new_red(2), green, range(2)), 0)


def _populate() -> None:
    network = _network()
    edges = Edges(dense_rows(0, np.eye(2)), 2, 2, 1.0, False)
    compile_for(populate, network.net, network.run_counters, new_red(2), 1, edges)


# What all algorithms on ports have in common.
SHARED: dict[str, Callable[[], None]] = {
    **{merge: partial(_merge, merge) for merge in MERGES},
    "network": lambda: _network().link(crossing=False),
    "populate": _populate,
    "crossing": lambda: _network().link(crossing=True),
}


_IS_HELPER = "RQPS_HELPER"
_started: list[Popen[bytes]] = []


def do(parts: Sequence[str]) -> None:
    for part in parts:
        SHARED[part]()


def _helper(module: str, parts: list[str]) -> Popen[bytes]:
    start = f"import gc, sys; gc.disable(); sys.path.insert(0, {str(PACKAGE.parent)!r})"
    command = [sys.executable, "-P", "-c", f"{start}; from {module} import do; do({parts})"]
    variables = os.environ | {_IS_HELPER: "1"}
    return Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, env=variables)


@contextlib.contextmanager
def helpers(module: str, parts: Sequence[str]) -> Iterator[None]:
    """Deal `parts` to the module's `do` on the spare cores. A helper that fails only costs time."""
    spare = 0 if _started or _IS_HELPER in os.environ else len(usable_cores()) - 1
    count = min(len(parts), spare)
    started = []
    try:
        with contextlib.suppress(OSError):
            for k in range(count):
                started.append(_helper(module, list(parts[k::count])))
                _started.append(started[-1])
        yield
    finally:
        for process in started:
            _started.remove(process)
            process.kill()
            process.wait()


@contextlib.contextmanager
def sharing_the_compilation(comm: Communicator, merge: str) -> Iterator[None]:
    """While rank 0 compiles what it meets, have others start on what it would meet last."""
    parts = [merge, "populate", "network"]
    if comm.size > 1:
        parts.insert(1, "crossing")
    if comm.rank > len(parts) or not (is_cold(kernel_of(merge)) and writable_folder()):
        yield
    elif comm.size > 1:
        do(parts[comm.rank - 1 :: comm.size - 1] if comm.rank else [])
        yield
    else:
        with helpers(__name__, parts):
            yield
