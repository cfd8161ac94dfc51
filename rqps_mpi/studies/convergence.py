"""The paper's Figure 1: the ratio to the optimum against slots, over many graphs and seeds.

`priced` stops once it has proven its default gap, and keeps that weight from then on.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.engine import Engine
from ..algorithms.extremes import bound_from_extremes
from ..choices import DEFAULT_OUTAGE, FAMILIES, require_merge
from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick
from ..compiled.exact import rounded_up
from ..errors import InputError
from ..graph.block import Graph
from ..graph.families import LOOSE_BOUND, LOOSELY_BOUNDED
from ..graph.problem import pose
from ..options.graphs import GraphOptions
from ..options.lists import combinations, variants_of
from ..options.run import Options
from ..options.studies import ConvergenceOptions
from ..ports.program import Program
from ..ports.script import Script, plain_settings
from ..readers.graphs import load_graph
from ..run.checkpoint import digest_of
from ..run.engines import refuse_implicit_graph
from ..run.kept_runs import Run
from ..run.loop import Extras
from ..run.many_runs import Keeping, Outcome, run_all
from ..run.optimum import optimum, require_room_for_optimum
from ..spelling import counted
from .curves import PAPERS, marks_for, named_by_differences, ratios_of, screen_of, summed_up
from .study import Study, StudyContext, Table, identity_of, settings_of

# Each graph has seeds of its own. Shared ones would lose the same messages on every graph, and the
# graphs' means would then not be independent.
_SEEDS_A_GRAPH = 1_000_000
_LONG_STUDY = 10**8  # slots times ports, which is about a minute on ports


class Curve(NamedTuple):
    """One algorithm, with one value of each option, on one kind of graph."""

    size: int
    family: str
    options: Options

    @property
    def slots(self) -> int:
        return self.options.slots_for(self.size)


class Job(NamedTuple):
    curve: Curve
    graph_seed: int
    seed: int


class Plan:
    """The curves and runs of a study. It refuses what it can before the first run.

    `graph` is the user's own, if there is one.
    """

    def __init__(
        self,
        given: ConvergenceOptions,
        algorithms: Sequence[str | Script],
        sizes: list[int],
        lists: dict[str, list[Any]],
        graph: Graph | None,
    ) -> None:
        self.given = given
        self.algorithms = algorithms
        self.lists = lists
        self.graph = graph
        if graph:
            require_room_for_optimum(graph, Communicator())
        self._digest = graph and (graph.shape, digest_of(graph, Communicator()))
        runs = len(sizes) * given.graphs * given.runs * math.prod(map(len, lists.values()))
        variants = variants_of(algorithms, runs)
        self.curves = [
            Curve(size, family, options)
            for family, size in itertools.product(lists["family"], sizes)
            for algorithm in variants
            for options in self._options_for(algorithm, size)
        ]
        for merge in lists["merge"]:
            is_used = any(curve.options.merge == merge for curve in self.curves)
            require_merge(merge, is_used, str(algorithms[0]))
        if given.implicit:
            for curve in self.curves:
                refuse_implicit_graph(self.graph_at(curve.size, curve.family, 0), curve.options)

    def _options_for(self, algorithm: str | Script, size: int) -> list[Options]:
        slots = 100 * size if algorithm in PAPERS else max(size, 1000)
        if self.given.slots is not None:
            slots = Options(slots=self.given.slots).slots_for(size)
        if not slots:
            raise InputError("a ratio needs at least one slot")
        merges = isinstance(algorithm, str) or Program(algorithm, size).merges
        lists = {name: values for name, values in self.lists.items() if name != "family"}
        if not merges:
            lists["merge"] = ["exact"]
        found = [Options(algorithm, slots, **values) for values in combinations(lists)]
        for options in found:
            if options.failures and merges:
                options.failures.refuse_for(algorithm)
        return found

    @property
    def has_only_the_papers(self) -> bool:
        return all(algorithm in PAPERS for algorithm in self.algorithms)

    def advice(self) -> str:
        """Return how a long study could be made much quicker, if it could."""
        on_ports = [curve for curve in self.curves if curve.options.algorithm == "serenade"]
        a_run = sum(curve.size * curve.slots for curve in on_ports)
        if a_run * self.given.graphs * self.given.runs < _LONG_STUDY:
            return ""
        return (
            "Note: most of this study's time will go to counting messages. "
            "--algorithm serena gives the same ratios several times as fast, with no counts."
        )

    def jobs(self) -> list[Job]:
        """Return the runs with each graph's together, so that a rank makes a graph only once."""
        given = self.given
        jobs = []
        for _, alike in itertools.groupby(self.curves, lambda curve: curve[:2]):
            for number, curve, k in itertools.product(
                range(given.graphs), alike, range(given.runs)
            ):
                seed = given.seed + number * _SEEDS_A_GRAPH + k
                jobs.append(Job(curve, (given.graph_seed + number) % 2**63, seed % 2**63))
        return jobs

    def graph_at(self, size: int, family: str, graph_seed: int) -> Graph:
        if self.graph:
            return self.graph
        chosen: dict[str, Any] = {"random": size, "family": family, "graph_seed": graph_seed}
        return load_graph(
            GraphOptions(**self.given.values_for(GraphOptions) | chosen), Communicator()
        )

    def values_of(self, curve: Curve) -> dict[str, Any]:
        """Return the value of each option that `rqps solve` would need to repeat a curve's runs."""
        options = curve.options
        algorithm = options.algorithm
        return {
            "n": curve.size,
            "family": None if self.graph else curve.family,
            "degree": self.given.degree,
            "implicit": self.given.implicit,
            "algorithm": str(algorithm),
            "settings": plain_settings(algorithm.settings) if isinstance(algorithm, Script) else {},
            "merge": options.merge,
            "loss": options.loss,
            "down": options.down,
            "outage": None if options.down is None else options.outage or DEFAULT_OUTAGE,
            "outages": options.outages and str(options.outages),
        }

    def facts_of(self, job: Job) -> Any:
        """Return all that decides a run's result. A new option must be left out at its default."""
        curve = job.curve
        facts = self.values_of(curve) | {"graph_seed": job.graph_seed, "seed": job.seed}
        facts |= {"study": "convergence", "slots": curve.options.slots}
        facts |= {"file": self._digest, "log": self.given.log}
        facts["algorithm"] = identity_of(curve.options.algorithm, curve.size)
        facts["outages"] = curve.options.outages and curve.options.outages.digest
        return facts


def _best_of(graph: Graph, alone: Communicator) -> float:
    """Return the optimum, or for an implicit graph a proven bound on it."""
    if graph.is_implicit:
        return rounded_up(bound_from_extremes(pose(graph, alone, True, False)))
    require_room_for_optimum(graph, alone)
    best = optimum(graph, alone, True)
    if not 0 < best < np.inf:
        raise InputError("a ratio needs a graph whose optimum is above 0")
    return best


def _one_run(
    job: Job, graph: Graph, best: float, context: StudyContext, alone: Communicator, tick: Tick
) -> Run:
    """Return a run's ratio after each of its marks, and its messages after each drawn one."""
    marks = marks_for(job.curve.size, job.curve.slots)
    sent: dict[int, int | None] = {}

    def note_messages(slots: int, engine: Engine) -> None:
        sent[slots] = engine.messages_sent()

    extras = Extras(
        pauses=marks.drawn,
        on_pause=note_messages,
        progress=lambda slots, gap: tick(slots / marks.drawn[-1]),
    )
    share = context.run(graph, alone, replace(job.curve.options, seed=job.seed), extras)
    lines = np.searchsorted(share.history["slot"], marks.searched, side="right") - 1
    in_all = share.costs and share.costs["messages"]
    return {
        "source": graph.source,
        "weight": share.weight,
        "best": best,
        "messages": [sent.get(slot, in_all) for slot in marks.drawn],  # it may have stopped early
        "history": {"ratio": share.history["weight"][lines] / best},
    }


def convergence(plan: Plan, context: StudyContext) -> Study | None:
    """Run the study, and return it on rank 0. Each run has a rank to itself. Collective."""
    jobs = plan.jobs()

    @functools.lru_cache(maxsize=1)
    def graph_and_best(
        size: int, family: str, seed: int, alone: Communicator
    ) -> tuple[Graph, float]:
        graph = plan.graph_at(size, family, seed)
        return graph, _best_of(graph, alone)

    def work(job: Job, alone: Communicator, tick: Tick) -> Run:
        context.check_for_a_stop(alone)
        graph, best = graph_and_best(job.curve.size, job.curve.family, job.graph_seed, alone)
        return _one_run(job, graph, best, context, alone, tick)

    outcomes = run_all(
        jobs,
        work,
        context.comm,
        Keeping(context.checkpoint, plan.facts_of, lambda run: run if "history" in run else None),
        context.on_failure,
        effort=lambda job: job.curve.size,
        show=functools.partial(context.show_runs_done, len(jobs)),
    )
    return _study_of(plan, jobs, outcomes) if outcomes else None


def _study_of(plan: Plan, jobs: list[Job], outcomes: list[Outcome]) -> Study:
    described = named_by_differences([plan.values_of(curve) for curve in plan.curves])
    by_curve: dict[int, list[tuple[Job, Outcome]]] = {id(curve): [] for curve in plan.curves}
    for job, outcome in zip(jobs, outcomes, strict=True):
        by_curve[id(job.curve)].append((job, outcome))

    digest: Table = []
    data: Table = []
    lines: Table = []
    missing: Table = []
    for curve, values in zip(plan.curves, described, strict=True):
        marks = marks_for(curve.size, curve.slots)
        by_graph: dict[int, list[Run]] = {}
        for job, (run, error) in by_curve[id(curve)]:
            line = values | {
                "slots": curve.options.slots,
                "graph_seed": job.graph_seed,
                "seed": job.seed,
            }
            if run:
                by_graph.setdefault(job.graph_seed, []).append(run)
                lines.append(line | ratios_of(run, marks))
            else:
                missing.append(line | {"reason": str(error)})
        if by_graph:
            summary, points = summed_up(
                list(by_graph.values()), marks, values, plan.given.graphs > 1
            )
            digest.append(summary)
            data += points

    source = next(run["source"] for run, _ in outcomes if run)
    settings = _settings_of(plan, source)
    conclusion = _conclusion(plan, settings)
    return Study(
        "convergence", settings, conclusion, digest, data, [screen_of(digest)], lines
    ).lacking(missing)


def _settings_of(plan: Plan, source: str) -> dict[str, Any]:
    given = plan.given
    families = plan.lists["family"]
    merges = plan.lists["merge"]
    if given.graphs > 1 or len(families) > 1:
        kind = f"graphs of degree {given.degree}" if given.degree else "complete graphs"
        source = f"{kind} with {' or '.join(families)} weights"
    return {
        "graph": source,
        "algorithms": list(map(str, plan.algorithms)),
        "graphs": given.graphs,
        "runs": given.runs,
        "slots": given.slots or ("100N" if plan.has_only_the_papers else None),
        "graph_seed": given.graph_seed,
        "seed": given.seed,
        "merge": merges if len(merges) > 1 else merges[0],
        "ratio_to": "proven bound" if given.implicit else "optimum",
    } | settings_of(plan.algorithms)


def _conclusion(plan: Plan, settings: dict[str, Any]) -> str:
    given = plan.given
    unit = "multiple of N slots" if plan.has_only_the_papers else "slot"
    runs = counted(given.runs, "run")
    if given.graphs > 1:
        runs += f" on each of {given.graphs:,} graphs"
    sentences = [
        f"Mean ratio to the {settings['ratio_to']} over {runs}, and the "
        f"{unit} at which it reaches each target "
        f"(- if not within {settings['slots'] or 'the slots run'})."
    ]
    if given.graphs > 1:
        sentences.append("± is half of a 95% interval over the graphs.")
    elif given.runs > 1 and not plan.graph:
        sentences.append(
            "That is on one graph of each size; --graphs gives intervals over several."
        )
    if given.implicit and any(FAMILIES.index(x) in LOOSELY_BOUNDED for x in plan.lists["family"]):
        sentences.append(LOOSE_BOUND)
    if "priced" in plan.algorithms:
        sentences.append("serenade is the paper's algorithm, and priced is our variant.")
    return " ".join(sentences)
