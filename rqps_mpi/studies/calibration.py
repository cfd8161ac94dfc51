"""The runs from which the time model takes its figures, and those that it is checked against."""

import contextlib
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

from ..cluster.communicator import Communicator
from ..compiled.compiling import clock
from ..errors import InputError
from ..graph.block import Graph
from ..graph.generators import generate
from ..options.run import Options
from ..run.loop import run
from ..run.result import Result
from .time_model import Link, Pace, Workload, fit_link

MakeGraph = Callable[[Communicator], Graph]
_SMALL = 64  # ports, at which latency is all that two ranks add
_FEWEST_REPEATS = 3
_MOST_REPEATS = 15
_SECONDS = 20


class Calibration(NamedTuple):
    work: Workload
    pace: Pace
    link: Link
    measured: dict[int, float]  # seconds, by ranks


@dataclass
class _Trial:
    """A run to be timed. A rank that takes no part has no communicator."""

    comm: Communicator | None
    graph: Graph | None
    options: Options
    samples: list[float] = field(default_factory=list)
    result: Result | None = None  # the latest; counts are the same in every run

    @property
    def seconds(self) -> float:
        return statistics.median(self.samples)


class _Bench:
    def __init__(self, comm: Communicator, options: Options) -> None:
        self._comm = comm
        self._options = options
        self._trials = list[_Trial]()

    def add(self, part: Communicator | None, make_graph: MakeGraph) -> _Trial:
        self._trials.append(_Trial(part, make_graph(part) if part else None, self._options))
        return self._trials[-1]

    def add_workload(
        self, alone: Communicator | None, make_graph: MakeGraph
    ) -> Callable[[], Workload]:
        """Time a run and its set-up. The function that this returns has both, afterwards."""
        whole = self.add(alone, make_graph)
        self._trials.append(setup := _Trial(alone, whole.graph, replace(self._options, slots=0)))

        def counted() -> Workload:
            assert whole.result
            return Workload.of(whole.result, whole.seconds, setup.seconds)

        return counted

    def time_all(self) -> None:
        """Time the trials in turn, so that a slow spell hits them all.

        The slowest rank's time counts.
        """
        deadline = clock() + _SECONDS
        for done in range(1, 1 + (_MOST_REPEATS if self._comm.size > 1 else _FEWEST_REPEATS)):
            for each in self._trials:
                if each.graph and each.comm:
                    each.result = run(each.graph, each.comm, each.options)
                each.samples.append(
                    float(self._comm.max(each.result.seconds if each.result else 0.0))
                )
            if done >= _FEWEST_REPEATS and self._comm.max(clock() > deadline):
                break


def calibrate(
    make_graph: MakeGraph, options: Options, told: Link, comm: Communicator
) -> Calibration:
    """Measure what a projection needs. A field of `told` that is None is measured on two ranks.

    This is collective.
    """
    ports = entries = 0
    is_implicit = False
    with comm.together():
        if alone := Communicator() if comm.is_root else None:
            graph = make_graph(alone)
            ports = max(graph.shape)
            entries = int(graph.rows.offsets[-1])
            is_implicit = graph.is_implicit
    ports, entries, is_implicit = comm.broadcast((ports, entries, is_implicit))
    if not entries or not (slots := options.slots_for(ports)):
        raise InputError("a projection needs a graph with edges, and at least one slot")

    def like_it(size: int) -> MakeGraph:
        if is_implicit:
            return lambda part: generate(size, seed=1, comm=part, implicit=True)
        degree = -(-entries // ports) if entries < ports * (size - 1) else None
        return lambda part: generate(size, degree=degree, seed=1, comm=part)

    # A rank of P plays N/P ports, so it has less to keep in cache, and the other cores are busy.
    paired = [_SMALL, max(ports // 2, 8 * _SMALL)] if None in told else []
    sizes = {max(2, ports >> k) for k in (1, 2, 3, 5, 7, 10, 30)}
    sizes |= {size // part for size in paired for part in (1, 2)}
    busy = Communicator() if comm.rank < (comm.ranks_on_host if comm.spin else 2) else None
    bench = _Bench(comm, replace(options, slots=slots))
    whole = bench.add_workload(alone, lambda _: graph)
    smaller = {size: bench.add_workload(busy, like_it(size)) for size in sorted(sizes)}
    most = min(comm.size, ports)
    checked = {*(2**k for k in range(1, most.bit_length())), most} - {1}
    with contextlib.ExitStack() as stack:
        counts = {*checked, 2} if paired else set(checked)
        parts = {count: stack.enter_context(comm.first(count)) for count in sorted(counts)}
        real = {ranks: bench.add(parts[ranks], make_graph) for ranks in sorted(checked)}
        pairs = {size: bench.add(parts[2], like_it(size)) for size in paired}
        bench.time_all()

    found: Any = None
    with comm.together():
        if comm.is_root:
            work = whole()
            known = {size: counted() for size, counted in smaller.items()}
            pace = Pace(list(known.values()))
            link = told
            if pairs:
                fitted = fit_link(pace, *((known[size], pairs[size].seconds) for size in paired))
                link = Link(told.latency or fitted.latency, told.bandwidth or fitted.bandwidth)
            measured = {ranks: trial.seconds for ranks, trial in real.items()}
            found = Calibration(work, pace, link, {1: pace.computing(work, 1)} | measured)
    return cast(Calibration, comm.broadcast(found))
