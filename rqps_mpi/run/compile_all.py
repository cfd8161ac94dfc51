"""Every kernel, compiled now: `rqps doctor --compile`. Each part is a small run that meets some."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import gallery
from ..choices import OUR_MERGES
from ..cluster.communicator import Communicator
from ..compiled.jit import compile_for
from ..graph.generators import generate
from ..network.failures import count_pairs_that_are_down, new_outage_model
from ..network.network import Network
from ..options.run import ALGORITHMS, Options
from ..ports import start
from ..ports.runtime.audit import sound_alarm
from ..ports.script import Script
from ..switch.jobs import jobs_of
from ..switch.options import Sweep
from ..switch.schedulers.base import RunContext
from ..switch.simulation import simulate
from . import precompile
from .loop import Extras, run
from .placing import Placing

_SCHEDULERS = ("qps-serenade", "qps-serena", "mwm", "output-queued")


def _solve(algorithm: str) -> None:
    for rule in ALGORITHMS[algorithm].accept_rules:
        accept = "knockout:1" if rule == "knockout" else rule
        options = Options(algorithm, 2, accept=accept, clock=ALGORITHMS[algorithm].on_ports)
        with tempfile.TemporaryDirectory() as folder:
            run(generate(8), Communicator(), options, extras=Extras(checkpoint=Path(folder)))
    if not ALGORITHMS[algorithm].reads_whole_rows:
        run(generate(2, implicit=True), Communicator(), Options(algorithm))
    if algorithm == "auction":  # it settles forced edges, and leaves out rows that cannot win
        from ..graph.convert import as_own_rows

        run(generate(64, degree=1), Communicator(), Options(algorithm), False, True)
        for shape in ((2, 64), (64, 2)):
            lopsided = as_own_rows(np.arange(128).reshape(shape), Communicator(), None)
            run(lopsided, Communicator(), Options(algorithm))


def _places() -> None:
    from ..readers.capacities import with_capacities

    roomy = with_capacities(generate(4), 100, None, Communicator())
    run(Placing(roomy, Communicator(), True).graph, Communicator(), Options("auction", 1))


def _written() -> None:
    for interprets in (False, True):
        run(
            generate(2),
            Communicator(),
            Options(Script("start", function=start.protocol, interprets=interprets)),
        )
    compile_for(
        sound_alarm, (network := Network(Communicator(), 2, {"any": 0})).net, network.run_counters
    )


def _callers_of_merges() -> None:
    """Compile the kernels that call a merge, for each kind of its memory. Ours share one kind."""
    script = Script("start", function=start.protocol)
    run(generate(2), Communicator(), Options(script, merge="doubling"))
    # This protocol has no merge.
    failing = Options("qps-1", down=0.0001).loaded(None, False, Communicator())
    run(generate(2), Communicator(), failing)
    count_pairs_that_are_down(new_outage_model(None, 0), 0, np.zeros(1, np.int32), 0)
    _switch("qps-serenade", merge="doubling")
    for merge in ("exact", "doubling"):
        _switch(script, merge=merge)


def _gallery() -> None:
    for name in gallery.FILES:
        _switch(name)


def _assign() -> None:
    from scipy.sparse import eye_array

    from ..assignment.solver import solve_dense, solve_sparse

    solve_dense(np.outer(range(300), range(300)).astype(float), False)
    solve_sparse(eye_array(4, format="csr"), False)


def _switch(scheduler: Any, **options: Any) -> None:
    sweep = Sweep(ports=2, scheduler=scheduler, slots=1, **options)
    simulate(jobs_of(sweep, Communicator())[0], RunContext(Communicator()), lambda share: None)


def _read() -> None:
    from ..readers import Hints, read_file
    from ..readers.grammar import is_plain

    is_plain(b"1 1 1\n", 2, 1)
    lines = "".join(f"w{k % 200},j{k // 200},1\n" for k in range(40_000))
    with tempfile.TemporaryDirectory() as folder:
        (unsorted := Path(folder, "edges.csv")).write_text(lines)
        read_file(unsorted, Hints(), Communicator())


_PARTS: dict[str, Callable[[], None]] = {
    **{name: partial(_solve, name) for name in ALGORITHMS},
    **{f"switch {name}": partial(_switch, name) for name in _SCHEDULERS},
    "places": _places,
    "written": _written,
    "callers of merges": _callers_of_merges,
    "gallery": _gallery,
    "flows": partial(_switch, "mwm", flows="websearch", speedup=2),
    "assignment": _assign,
    "readers": _read,
}


def do(parts: Sequence[str]) -> None:
    for part in parts:
        (_PARTS | precompile.SHARED)[part]()


def compile_all() -> None:
    """Compile every kernel.

    Helpers work from one end of the list, and this process from the other.
    """
    parts = ["exact", *OUR_MERGES, "crossing", *reversed(_PARTS)]
    with precompile.helpers(__name__, parts):
        do(["network", "populate"])
        do(parts[::-1])
