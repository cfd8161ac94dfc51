"""The work that one algorithm takes to reach each of some ratios, on one graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..options.run import Options
from ..ports.program import Program
from ..ports.script import Script
from ..run.result import Share
from . import packing_lp
from .multiplicative import multiplicative_auction
from .rivals import Effort, greedy
from .study import StudyContext

MOST_SLOTS = 100  # times N
MOST_ITERATIONS = 1000  # for whatever takes N^2 ops or more in each
OVERHEARD = "auction+prices"
LP = "lp"
LP_ON_EDGES = "lp-N^2"

Attempt = tuple[str, float, Effort]  # the algorithm, its target, and where it stopped


@dataclass(frozen=True)
class Trial:
    """One graph, with its optimum `best`, on which algorithms are run in this process."""

    graph: Graph
    best: float
    targets: Sequence[float]
    seed: int
    merge: str
    context: StudyContext
    alone: Communicator

    def attempts(self, algorithm: str | Script) -> Iterator[Attempt]:
        if isinstance(algorithm, Script):
            return self._written(algorithm)
        if algorithm in ("serenade", "auction", "priced"):
            return self._on_ports(algorithm)
        return self._on_arrays(algorithm)

    def _run(self, options: Options) -> Share:
        return self.context.run(self.graph, self.alone, options)

    def _effort_of(self, options: Options, slots: int) -> tuple[Effort, dict[str, Any]]:
        """Run so many slots on the clock, and return the effort and the run's costs."""
        share = self._run(replace(options, slots=slots, clock=True))
        assert share.counters is not None and share.costs is not None
        setup = share.counters["setup_ops"]
        ops = share.counters["ops"] + setup
        span = share.costs["span"] + int(setup.max())
        effort = Effort(share.weight, int(ops.sum()), int(ops.max()), share.costs["rounds"], span)
        return effort, share.costs

    def _history_up_to(self, options: Options, target: float) -> Array:
        """Return the history of a run that is long enough to reach a ratio, if one can.

        A proof may come long after the weight does, so few slots are tried first.
        """
        ports = max(self.graph.shape)
        slots = 64
        most = MOST_SLOTS * ports
        while True:
            share = self._run(replace(options, slots=min(slots, most)))
            is_quadratic = share.costs and share.costs["ops"] >= share.slots * ports**2
            if is_quadratic and isinstance(options.algorithm, Script):
                most = min(most, MOST_ITERATIONS)
            if share.weight >= target * self.best or share.stopped != "slots" or slots >= most:
                return share.history
            slots *= 8

    def _first_slot_at(self, target: float, history: Array) -> int | None:
        reached = history["slot"][history["weight"] >= target * self.best]
        return int(reached[0]) if len(reached) else None

    def _on_ports(self, algorithm: str) -> Iterator[Attempt]:
        """Find the first slot that reaches each target, then run just that far and count."""
        options = Options(algorithm, seed=self.seed, merge=self.merge)
        if algorithm == "serenade":
            history = self._run(
                replace(options, algorithm="serena", slots=f"{MOST_SLOTS}N")
            ).history
        for target in self.targets:
            if algorithm != "serenade":
                options = replace(options, gap=1 - target)
                history = self._history_up_to(options, target)
            if (slots := self._first_slot_at(target, history)) is None:
                yield algorithm, target, Effort(float(history["weight"][-1]), 0, 0, 0, 0)
                continue
            effort, costs = self._effort_of(options, slots)
            yield algorithm, target, effort
            if algorithm == "auction":  # as if every input had to read every award
                awards = costs["phases"]["award"]["messages"]
                ops = effort.ops + awards * self.graph.shape[0]
                busiest = effort.busiest_ops + awards
                effort = effort._replace(ops=ops, busiest_ops=busiest, span=effort.span + awards)
                yield OVERHEARD, target, effort

    def _written(self, script: Script) -> Iterator[Attempt]:
        merges = Program(script, max(self.graph.shape), self.merge).merges
        options = Options(script, seed=self.seed, merge=self.merge if merges else "exact")
        history = self._history_up_to(options, max(self.targets))
        for target in self.targets:
            if (slots := self._first_slot_at(target, history)) is None:
                yield str(script), target, Effort(float(history["weight"].max()), 0, 0, 0, 0)
            else:
                yield str(script), target, self._effort_of(options, slots)[0]

    def _on_arrays(self, algorithm: str) -> Iterator[Attempt]:
        weights = self.graph.matrix()
        for target in self.targets:
            wanted = target * self.best
            if algorithm == "greedy":
                yield algorithm, target, greedy(weights)
            elif algorithm == "multiplicative":
                yield algorithm, target, multiplicative_auction(weights, 1 - target, wanted)
            elif len(weights) <= packing_lp.LARGEST:
                efforts = packing_lp.packing_lp(weights, 1 - target, wanted, self.seed)
                yield from zip((LP, LP_ON_EDGES), (target, target), efforts, strict=True)
