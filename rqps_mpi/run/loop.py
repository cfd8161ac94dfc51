"""Run an engine until its slots are done, its gap is met, or it is told to stop."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..algorithms.engine import Engine, Start
from ..choices import CHEAPER_MERGES
from ..cluster.communicator import Communicator
from ..compiled.compiling import clock
from ..compiled.exact import forbidden_terms, nearest
from ..errors import InfeasibleError, InputError, RqpsError
from ..graph.block import Graph, dense_rows
from ..graph.problem import Problem, pose
from ..network.instruments import Instruments
from ..network.recording import Recording
from ..network.trace import Trace
from ..options.run import Options
from ..paper.matching import new_slot_log, set_green
from ..spelling import spelled
from . import precompile
from .checkpoint import Checkpoints
from .engines import new_engine, refuse_implicit_graph
from .feasibility import full_assignment, refuse_ports_that_are_down, refuse_stranded_rows
from .history import History
from .memory import Wanted, require_room
from .result import Result, Share, from_shares, matched_edges, relative_gap, require_true_bound
from .rounding import notes_on_rounding


def _raise(error: RqpsError) -> None:
    raise error


@dataclass(frozen=True)
class Extras:
    """What a caller may add to a run."""

    start: Start | None = None
    pauses: Sequence[int] = ()  # slots after which `on_pause` is sure to be called
    on_pause: Callable[[int, Engine], None] = lambda slots, engine: None
    trace: Trace | None = None
    recording: Recording | None = None
    finish: Callable[[Share], Share] = lambda share: share  # before the shares are joined
    checkpoint: Path | None = None
    checkpoint_interval: float | None = None
    signalled: Callable[[], bool] = lambda: False
    progress: Callable[[int, float], None] = lambda slots, gap: None
    wanted: Wanted = field(default_factory=Wanted)  # of the shares afterwards
    on_failure: Callable[[RqpsError], None] = _raise  # to save the last checkpoint


def run(
    graph: Graph,
    comm: Communicator,
    options: Options,
    maximize: bool = True,
    full: bool = False,
    extras: Extras | None = None,
) -> Result:
    """Solve a graph of which each rank holds its own rows. Collective."""
    return from_shares(run_in_shares(graph, comm, options, maximize, full, extras), comm)


def run_in_shares(
    graph: Graph,
    comm: Communicator,
    options: Options,
    maximize: bool = True,
    full: bool = False,
    extras: Extras | None = None,
) -> Share:
    """Solve a graph as `run` does, but leave each rank only its own part of the result."""
    refuse_implicit_graph(graph, options)
    extras = extras or Extras()
    load_kernels(options, comm)
    require_room(graph, comm, options, extras.wanted._replace(full=full))
    return _run(graph, comm, options, (maximize, full), extras)


def _run(
    graph: Graph, comm: Communicator, options: Options, goal: tuple[bool, bool], extras: Extras
) -> Share:
    started = clock()
    problem = pose(graph, comm, *goal)
    refuse_stranded_rows(problem)
    with comm.scoped_windows():
        share = _Run(problem, options, extras, started).finish()
    return extras.finish(share)


_loaded: set[tuple[object, ...]] = set()


def load_kernels(options: Options, comm: Communicator) -> None:
    """Load the kernels by making a tiny run on this rank alone.

    Otherwise a rank's clock would run while it waited for the others to load theirs.
    """
    algorithm, merge = options.algorithm, options.merge
    is_timed = options.timing is not None
    key = algorithm, options.accept.partition(":")[0], merge, comm.size > 1, is_timed
    if isinstance(algorithm, str) and key not in _loaded and options.traits.on_ports:
        tiny = Graph((2, 2), dense_rows(0, np.eye(2)[::-1]))
        one_slot = Options(algorithm, slots=1, accept=options.accept, merge=merge, clock=is_timed)
        with precompile.sharing_the_compilation(comm, merge):
            _run(tiny, Communicator(), one_slot, (True, False), Extras())
        if comm.size > 1:
            precompile.do(["crossing"])
        _loaded.add(key)
    comm.barrier()


class _Run:
    def __init__(self, problem: Problem, options: Options, extras: Extras, started: float) -> None:
        self.problem = problem
        self.comm = problem.comm
        self.options = options
        self.extras = extras
        self.started = started
        self.engine: Engine = new_engine(
            problem, options, Instruments(extras.trace, options.timing, extras.recording)
        )
        if extras.start:
            self.engine.begin_with(extras.start)
        self.history = History(problem)
        self.slot = 0
        self.horizon = options.slots_for(problem.ports)
        self.checkpoints: Checkpoints | None = None
        self.notes = [*self.engine.notes, *(extras.start.notes if extras.start else ())]
        if extras.checkpoint:
            self.checkpoints = Checkpoints(
                extras.checkpoint, self.engine, options, extras.start, extras.checkpoint_interval
            )
            self.slot = self.checkpoints.resume(self.engine, self.history)
            self.notes += self.checkpoints.notes
            if self.slot > self.horizon:
                raise InputError(
                    f"the checkpoint in {extras.checkpoint} is already at slot {self.slot}; give "
                    f"{spelled('slots', self.slot)} or more, or name another folder"
                )
        self._note_green()

    def _note_green(self) -> None:
        if self.history.lines:
            self.history.note_total(self.comm.sum(self.engine.green.total))
        else:
            log = new_slot_log(1)
            log.totals[0] = self.engine.green.total
            self.history.extend(0, log, self.engine.bound)

    def _gap(self) -> Fraction | float:
        value = self.history.value
        return math.inf if value is None else relative_gap(self.engine.bound, value)

    def _loop(self) -> str:
        """Run slots, and return the reason for stopping."""
        engine = self.engine
        extras = self.extras
        enough = self.options.target_gap
        target = enough if engine.stop_gap is None else engine.stop_gap
        time_limit = math.inf if self.options.time_limit is None else self.options.time_limit
        deadline = self.started + time_limit  # `self` would make a cycle, which delays freeing
        engine.must_stop = lambda: extras.signalled() or clock() >= deadline
        proven_feasible = False
        while True:
            if target is not None and self._gap() <= target:
                return "gap"
            if self.slot >= self.horizon or not min(self.problem.graph.shape):
                return "slots"
            if engine.exhausted:
                return "gap" if enough is not None and self._gap() <= enough else "precision"
            now = clock()
            due = self.checkpoints is not None and self.checkpoints.is_due()
            signalled, late, due = self.comm.max([extras.signalled(), now >= deadline, due])
            if signalled or late:
                return "signal" if signalled else "time limit"
            if due and self.checkpoints:
                self.checkpoints.save(engine, self.history, self.slot)
            if engine.doubts_feasibility and self.history.value is None and not proven_feasible:
                full_assignment(self.problem, engine.green, self.options.merge)
                proven_feasible = True

            self._advance_to(min(self.horizon, (self.slot // engine.stretch + 1) * engine.stretch))
            extras.progress(self.slot, float(self._gap()))

    def _advance_to(self, end: int) -> None:
        pauses = [slot for slot in self.extras.pauses if self.slot < slot < end]
        for start, stop in itertools.pairwise([self.slot, *pauses, end]):
            log = self.engine.advance(range(start, stop), self.horizon)
            self.history.extend(start + 1, log, self.engine.bound)
            self.extras.on_pause(stop, self.engine)
        self.slot = end

    def _complete_assignment(self, stopped: str) -> None:
        """Rid green of its forbidden edges, or raise the error that says why there is no answer."""
        green = self.engine.green
        if stopped in ("signal", "time limit"):
            raise InfeasibleError(
                f"no full assignment was found before the {stopped} at slot {self.slot}, though "
                f"one may exist; allow more time, or use {spelled('algorithm', 'auction')}"
            )
        lacking = forbidden_terms(self.comm.sum(green.total))
        set_green(
            green, self.problem.edges, full_assignment(self.problem, green, self.options.merge)
        )
        refuse_ports_that_are_down(self.problem, green, self.options, self.slot - 1)
        self._note_green()
        self.notes.append(
            f"After {self.slot} slots, {lacking} rows still had no allowed edge. They were placed "
            "by a search that ignores cost and is not in the counts or the history. For a good "
            f"assignment use {spelled('algorithm', 'auction')}."
        )

    def finish(self) -> Share:
        stopped = self._loop()
        engine = self.engine
        history = self.history
        if self.checkpoints:
            try:
                self.checkpoints.save(engine, history, self.slot)
            except RqpsError as error:
                self.extras.on_failure(error)
        engine.retire()
        self.notes += notes_on_rounding(engine)
        if history.value is None:
            self._complete_assignment(stopped)
        weight = self.problem.edges.sign * nearest(history.value or Fraction(0)) + 0.0
        bound = history.lines[-1][2]
        gap = self._gap()
        target = self.options.target_gap
        require_true_bound(bound, weight, self.problem.edges.sign > 0)
        if target is not None and gap > target:
            is_merge = stopped == "precision" and self.options.merge in CHEAPER_MERGES
            why = _WHY[stopped]
            if is_merge:
                why = f"the {self.options.merge} merge kept the matching that it had"
            self.notes.append(f"The gap {target:g} was not reached: {why}.")
        if self.options.merge == "opportunistic":
            self.notes.append(
                "The opportunistic merge can make the matching lighter from one slot to the next."
            )
        if math.isfinite(bound) and math.isfinite(weight):
            gap = relative_gap(Fraction(bound), Fraction(weight))
        row_ind, col_ind, weights = matched_edges(self.problem, engine.green)
        counts = engine.counts()
        return Share(
            row_ind=row_ind,
            col_ind=col_ind,
            weights=weights,
            weight=weight,
            bound=bound,
            gap=float(gap),
            prices=engine.prices(),
            slots=self.slot,
            stopped=stopped,
            notes=tuple(self.notes),
            history=history.to_array(),
            costs=counts.costs if counts else None,
            counters=counts.ports if counts else None,
            traffic=counts.traffic if counts else None,
            overhead=counts.overhead if counts else None,
            seconds=float(self.comm.max(clock() - self.started)),
        )


_WHY = {
    "slots": "the slots ran out",
    "time limit": "the time ran out",
    "signal": "the run was interrupted",
    "precision": "64-bit prices cannot prove a smaller one on these weights",
}
