"""The busiest port's cost against N: the test of the O(log N) claim."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..algorithms.registry import engine_of
from ..choices import merge_label
from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick
from ..errors import RqpsError, TooLargeError
from ..graph.generators import generate
from ..options.run import Options
from ..options.studies import LARGEST_STORED, SPARSE_DEGREE, ScalingOptions
from ..paper.phases import is_within, measured, most_steps, whole_slot, written_limits
from ..ports.program import Program
from ..ports.script import Script
from ..run.kept_runs import Run
from ..run.many_runs import Keeping, Outcome, failure_among, run_all
from .study import Study, StudyContext, Table, identity_of, settings_of
from .time_growth import keeps_to_log, time_conclusion, times_of
from .work_growth import WHOLE_SLOT, can_show_growth, fits_by_cost, judged, outgrown_costs

_MOST_FAILURES_IN_A_ROW = 3  # after which the larger sizes, which cost ever more, are not tried
_HEAVY_SLOT = 20_000_000  # messages. Past this, each further size would take minutes or hours.


@dataclass(frozen=True)
class _Graphs:
    """The one kind of graph that a study uses at every size."""

    family: str
    degree: int | None  # None for complete graphs
    seed: int
    implicit: bool = False

    def degree_at(self, size: int) -> int | None:
        return self.degree if self.degree and self.degree < size else None

    @property
    def kind(self) -> str:
        return f"degree {self.degree}" if self.degree else "complete"

    def __str__(self) -> str:
        graphs = f"graphs of degree {self.degree}" if self.degree else "complete graphs"
        return f"{graphs} with {self.family} weights"


def scaling(given: ScalingOptions, options: Options, context: StudyContext) -> Study:
    """Run at each size that fits in memory, and judge how the costs grow. Collective.

    `options` are the engine's, with any written protocol loaded.
    """
    is_written = isinstance(options.algorithm, Script)
    graphs, notes = _graphs_for(given, options)
    data, why_stopped, missing = _measured(given.sizes, graphs, options, context)
    notes += why_stopped
    by_phase = _by_phase(data)
    digest = [judged(lines, is_written) for lines in by_phase.values()]
    failed = [line["phase"] for line in digest[:-1] if line["O(log N)"] is False]
    slots = by_phase[WHOLE_SLOT]
    if _has_too_many_steps(slots):
        failed = failed or [WHOLE_SLOT]  # each of many phases may be short
        notes.append(
            f"A slot went from {slots[0]['steps']:,} steps to {slots[-1]['steps']:,}, and each "
            "step takes time, even if it sends nothing."
        )
    passed: bool | None = not failed
    doubt = "some sizes are missing" if missing else ""
    if is_written and not missing and not can_show_growth([line["n"] for line in slots]):
        doubt = (
            "a written protocol is judged by its growth, which takes three sizes, each at least "
            "twice the one before"
        )
    if passed and doubt:
        passed = None

    settings = {
        "algorithm": str(options.algorithm),
        "family": graphs.family,
        "graph": graphs.kind,
        "implicit": graphs.implicit,
        "graph_seed": graphs.seed,
        "accept": options.accept,
        "merge": options.merge,
        "slots": options.slots,
        "seed": options.seed,
        "passed": passed,
        **settings_of([options.algorithm]),
        "fits": {phase: fits_by_cost(lines) for phase, lines in by_phase.items()},
    }
    conclusion = " ".join([_conclusion(slots, doubt, failed, graphs, options), *notes])
    study = Study("scaling", settings, conclusion, digest, data)
    if options.timing and not missing:
        study = _with_time(study, by_phase, options)
    return study.lacking(missing)


def _graphs_for(given: ScalingOptions, options: Options) -> tuple[_Graphs, list[str]]:
    """Return the study's kind of graph, and a note if that is not the kind that was asked for."""
    largest = given.sizes[-1]
    degree = given.degree if given.degree and given.degree < largest else None
    graphs = _Graphs(given.family, degree, given.graph_seed)
    if degree or largest <= LARGEST_STORED or isinstance(options.algorithm, Script):
        return graphs, []
    if not options.traits.reads_whole_rows:
        return replace(graphs, implicit=True), []
    if given.degree:
        return graphs, []
    note = (
        f"The graphs have degree {SPARSE_DEGREE} at every size, since {options.algorithm} must "
        f"store its graph. For complete graphs, give --max-size {LARGEST_STORED}."
    )
    return replace(graphs, degree=SPARSE_DEGREE), [note]


def _has_too_many_steps(lines: Table) -> bool:
    """Tell whether a written protocol's steps outgrow log N. A built-in one's are not counted."""
    return "steps" in lines[0] and "steps" in outgrown_costs(lines)


def _measured(
    sizes: Sequence[int],
    graphs: _Graphs,
    options: Options,
    context: StudyContext,
) -> tuple[Table, list[str], Table]:
    """Return the lines of the sizes that ran, notes on any early stop, and those that failed."""
    is_written = isinstance(options.algorithm, Script)
    data: Table = []
    notes: list[str] = []
    outcomes: dict[int, Outcome] = {}

    def run_at(size: int) -> Table:
        latest = [error for _, error in outcomes.values()][-_MOST_FAILURES_IN_A_ROW:]
        if len(latest) == _MOST_FAILURES_IN_A_ROW and all(latest):
            outcomes[size] = Outcome(
                None, RqpsError("it was not tried, since the sizes before it failed")
            )
            return []
        try:
            lines = _lines_at(size, graphs, options, context)
        except TooLargeError:
            raise
        except RqpsError as error:
            outcomes[size] = Outcome(None, error)
            return []
        outcomes[size] = Outcome({"lines": lines})
        return lines

    def add_smaller_sizes() -> None:
        """Keep an early stop from leaving too few sizes for a verdict."""
        done = sorted({line["n"] for line in data})
        if can_show_growth(done):
            return
        smaller = [size for size in (done[0] // 4, done[0] // 2) if size > 1]
        for size in reversed(smaller):
            data[:0] = run_at(size)
            notes.append(f"N = {size:,} was added, to show the growth.")

    for count, size in enumerate(sizes):
        context.progress(count / len(sizes), f"N = {size:,}")
        if is_written and data and data[-1]["mean_messages"] * data[-1]["n"] > _HEAVY_SLOT:
            add_smaller_sizes()
            *phases, _ = _by_phase(data).values()
            if any("messages" in outgrown_costs(lines) for lines in phases):
                notes.append(
                    f"The study stopped before N = {size:,}, since the bound was already broken "
                    f"and a slot was sending over {_HEAVY_SLOT:,} messages."
                )
                break
        try:
            data += run_at(size)
        except TooLargeError as error:
            if not data:
                raise
            notes.append(f"The study stopped before N = {size:,}, which does not fit: {error}.")
            break
    if data and sizes[-1] not in outcomes:
        add_smaller_sizes()
    if failure := failure_among(list(outcomes.values())):
        context.on_failure(failure)
    missing = [{"n": size, "reason": str(error)} for size, (_, error) in outcomes.items() if error]
    return data, notes, missing


def _lines_at(size: int, graphs: _Graphs, options: Options, context: StudyContext) -> Table:
    """Return the lines of one size, from its kept run if there is one. Collective."""

    def facts_of(size: int) -> Any:
        names = "accept", "merge", "seed", "clock", "hop_time", "op_time"
        facts = {name: getattr(options, name) for name in names} | {
            "slots": options.slots_for(size)
        }
        algorithm = identity_of(options.algorithm, size)
        return facts | {
            "study": "scaling",
            "n": size,
            "graphs": asdict(graphs),
            "algorithm": algorithm,
        }

    def work(size: int, comm: Communicator, tick: Tick) -> Run:
        context.check_for_a_stop(comm)
        return {"lines": _run_at(size, graphs, options, context)}

    keeping = Keeping(context.checkpoint, facts_of)
    outcomes = run_all(
        [size], work, context.comm, keeping, context.on_failure, takes_all_ranks=True
    )
    run: Any = context.comm.broadcast(outcomes)[0].run
    lines: Table = run["lines"]
    return lines


def _run_at(size: int, graphs: _Graphs, options: Options, context: StudyContext) -> Table:
    """Run at one size, and return a line for each phase and one for the whole slot."""
    comm = context.comm
    degree = graphs.degree_at(size)
    graph = generate(size, graphs.family, degree, graphs.seed, comm, graphs.implicit)
    result = context.run(graph, comm, options)
    costs = result.costs or {}
    steps = None
    if isinstance(options.algorithm, Script):
        limits = written_limits(size, list(costs["phases"]), options.merge)
        steps = _steps_by_phase(Program(options.algorithm, size, options.merge))
    else:
        limits = engine_of(options.algorithm).limits(size, options.accept, options.merge)
    limits[WHOLE_SLOT] = whole_slot(limits)

    lines = []
    for phase, limit in limits.items():
        of_phase = costs["phases"].get(phase, costs)
        peak = measured(of_phase)
        line: dict[str, Any] = {"n": size, "degree": degree or size, "phase": phase}
        line |= peak._asdict()
        line |= {f"{name}_limit": most for name, most in limit._asdict().items()}
        line["within_limits"] = is_within(peak, limit)
        if steps is not None:
            line |= {"steps": steps[phase], "steps_limit": most_steps(size)}
            line["within_limits"] &= steps[phase] <= most_steps(size)
        line["mean_messages"] = of_phase["messages"] / (size * max(result.slots, 1))
        line |= times_of(of_phase, result.slots)
        lines.append(line | {"max_message_words": of_phase["max_message_words"]})
    return lines


def _steps_by_phase(program: Program) -> Counter[str]:
    steps = Counter(program.steps[k].name for k in program.order)
    steps[WHOLE_SLOT] = len(program.order)
    return steps


def _by_phase(data: Table) -> dict[str, Table]:
    """Group the lines by phase, with the whole slot last."""
    by_phase: dict[str, Table] = defaultdict(list)
    for line in data:
        by_phase[line["phase"]].append(line)
    by_phase[WHOLE_SLOT] = by_phase.pop(WHOLE_SLOT)
    return dict(by_phase)


def _conclusion(
    slots: Table, doubt: str, failed: list[str], graphs: _Graphs, options: Options
) -> str:
    scope = f"from N = {slots[0]['n']:,} to {slots[-1]['n']:,}, on {graphs}"
    if options.merge != "exact":
        scope += f" and {merge_label(options.merge)}"
    if failed:
        verdict = f"FAIL: {', '.join(failed)} broke the bound {scope}."
    elif doubt:
        verdict = f"NO VERDICT {scope}: {doubt}."
    else:
        verdict = f"PASS: every phase kept its bound {scope}."
    worst = max(line["messages"] / np.log2(line["n"]) for line in slots)
    sentences = [verdict, f"The busiest port handled up to {worst:,.1f} log2 N messages in a slot."]
    if isinstance(options.algorithm, Script):
        if graphs.degree and not (failed or doubt):
            sentences.append("A step that loops over a port's edges may be O(N) on denser graphs.")
    elif {"propose", "bid"}.intersection(failed) and options.accept != "tree":
        sentences.append("Try --accept tree.")
    return " ".join(sentences)


def _keeps_time(lines: Table) -> bool | None:
    if _has_too_many_steps(lines):
        return False  # a span counts only ops, and a step may have none
    if not can_show_growth([line["n"] for line in lines]):
        return None
    return keeps_to_log(lines)


def _with_time(study: Study, by_phase: dict[str, Table], options: Options) -> Study:
    """Add the verdict on time to a study that has its verdict on work."""
    slots = by_phase[WHOLE_SLOT]
    holds = {phase: _keeps_time(lines) for phase, lines in by_phase.items() if phase != WHOLE_SLOT}
    failed = [phase for phase in holds if holds[phase] is False]
    if not failed and _has_too_many_steps(slots):
        failed = [WHOLE_SLOT]
    if failed:
        holds[WHOLE_SLOT] = False
    else:
        holds[WHOLE_SLOT] = None if None in holds.values() else True
    shown = "phase", "mean_rounds", "mean_span", "max_span_per_slot", "seconds_per_slot"
    times = [
        {key: lines[-1][key] for key in shown if key in lines[-1]} | {"O(log N) time": holds[phase]}
        for phase, lines in by_phase.items()
    ]
    on_time = time_conclusion(slots, holds[WHOLE_SLOT], failed, options)
    return replace(
        study,
        settings=study.settings | {"passed_time": holds[WHOLE_SLOT], "failed_time": failed},
        conclusion=f"{study.conclusion}\n{on_time}",
        digest=[work | time for work, time in zip(study.digest, times, strict=True)],
        screens=[study.digest, times],
    )
