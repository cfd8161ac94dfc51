"""The work a port needs to reach a given ratio, for the paper's algorithm and its rivals."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..choices import merge_label
from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick
from ..graph.generators import generate
from ..options.studies import CompareOptions
from ..ports.script import Script, all_loaded, named
from ..run.kept_runs import Run
from ..run.many_runs import Keeping, Outcome, run_all
from ..run.optimum import optimum
from ..spelling import counted
from . import packing_lp
from .efforts import LP, LP_ON_EDGES, MOST_ITERATIONS, MOST_SLOTS, OVERHEARD, Trial
from .rivals import Effort
from .study import Study, StudyContext, Table, identity_of, settings_of

MEASURES = ("ops_a_port", "busiest_port_ops", "rounds", "span")
_SAME_RUN_AS = {OVERHEARD: "auction", LP_ON_EDGES: LP}  # each is that run, charged in another way
_EXPLANATIONS = {
    "priced": "priced is our variant.",
    OVERHEARD: "auction+prices also charges every input for every price that it overhears.",
    "multiplicative": "multiplicative is Zheng and Henzinger's sequential auction, in place of "
    "Duan and Pettie's algorithm, which has the same guarantee.",
    LP: "lp is the parallel LP solver charged to the ports, and lp-N^2 is the same with a "
    "processor for each edge. Its matching is fractional, and it is restated from memory. "
    f"It runs up to N = {packing_lp.LARGEST}, for at most "
    f"{packing_lp.MOST_ITERATIONS:,} iterations.",
}


class Job(NamedTuple):
    size: int
    seed: int  # of the graph and of the run
    algorithm: str | Script


def _median_line(workers: int, found: list[tuple[float, Effort | None]]) -> dict[str, Any]:
    """Return the median run by its work, counting one that never got there as endless."""
    ranked = sorted(found, key=lambda each: (each[1].ops if each[1] else math.inf, each[0]))
    ratio, effort = ranked[len(ranked) // 2] if ranked else (0, None)
    measures = (round(effort.ops / workers, 1), *effort[2:]) if effort else (None,) * 4
    return {"ratio": round(ratio, 4)} | dict(zip(MEASURES, measures, strict=True))


def _against_n_log_n(data: Table) -> str:
    """Say how serenade's span compares with N log N.

    The paper's claim is that this does not grow.
    """
    quotients: dict[float, list[str]] = {}
    for line in data:
        if line["algorithm"] == "serenade":
            span, n = line["span"], line["n"]
            text = "-" if span is None else f"{span / (n * math.log2(n)):,.1f}"
            quotients.setdefault(line["target"], []).append(text)
    listed = "".join(f"\n  to {target}: {'  '.join(each)}" for target, each in quotients.items())
    return f"\nserenade's span over N log2 N, from the least size to the greatest:{listed}"


def compare(given: CompareOptions, added: Sequence[Script], context: StudyContext) -> Study | None:
    """Run the study, and return it on rank 0. Each run has a rank to itself. Collective."""
    targets = sorted(set(given.ratios))
    names = list(dict.fromkeys(["serenade", *given.rivals, *map(str, added)]))
    (belief,) = all_loaded([named("belief", (), "")], None, False, context.comm)
    protocols = {str(each): each for each in [belief, *added]}
    to_run = dict.fromkeys(_SAME_RUN_AS.get(name, name) for name in names)
    jobs = [
        Job(size, (given.seed + k) % 2**63, protocols.get(name, name))
        for size, k, name in itertools.product(given.sizes, range(given.runs), to_run)
    ]

    @functools.lru_cache(maxsize=1)
    def trial_on(size: int, seed: int, alone: Communicator) -> Trial:
        graph = generate(size, given.family, seed=seed)
        best = optimum(graph, alone, True)
        return Trial(graph, best, targets, seed, given.merge, context, alone)

    def work(job: Job, alone: Communicator, tick: Tick) -> Run:
        context.check_for_a_stop(alone)
        trial = trial_on(job.size, job.seed, alone)
        attempts = []
        for name, target, effort in trial.attempts(job.algorithm):
            counts = [int(count) for count in effort[1:]]
            attempts.append([name, target, float(effort.weight), *counts])
            tick(0)
        return {"best": trial.best, "attempts": attempts}

    def facts_of(job: Job) -> Any:
        algorithm = str(job.algorithm), identity_of(job.algorithm, job.size)
        facts = {"study": "compare", "n": job.size, "seed": job.seed, "algorithm": algorithm}
        return facts | {"family": given.family, "merge": given.merge, "targets": targets}

    outcomes = run_all(
        jobs,
        work,
        context.comm,
        Keeping(context.checkpoint, facts_of),
        context.on_failure,
        effort=lambda job: job.size,
        show=functools.partial(context.show_runs_done, len(jobs)),
    )
    if not outcomes:
        return None
    missing = [
        {"n": job.size, "seed": job.seed, "algorithm": str(job.algorithm), "reason": str(error)}
        for job, (run, error) in zip(jobs, outcomes, strict=True)
        if not run
    ]
    data = _data_of(list(zip(jobs, outcomes, strict=True)), given.sizes, targets, names)
    return _study_of(data, given, names, settings_of(added)).lacking(missing)


def _data_of(
    done: list[tuple[Job, Outcome]], sizes: list[int], targets: list[float], names: list[str]
) -> Table:
    """Return a line for each size, target and algorithm, unless all of its runs are missing."""
    finished = set()
    found: dict[tuple[int, float, str], list[tuple[float, Effort | None]]] = {}
    for job, (run, _) in done:
        if not run:
            continue
        finished.add((job.size, str(job.algorithm)))
        for name, target, *figures in run["attempts"]:
            effort = Effort(*figures)
            reached = effort if effort.weight >= target * run["best"] else None
            found.setdefault((job.size, target, name), []).append(
                (effort.weight / run["best"], reached)
            )
    return [
        {"n": size, "target": target, "algorithm": name}
        | _median_line(
            size**2 if name == LP_ON_EDGES else 2 * size, found.get((size, target, name), [])
        )
        for size, target, name in itertools.product(sizes, targets, names)
        if (size, _SAME_RUN_AS.get(name, name)) in finished
    ]


def _study_of(data: Table, given: CompareOptions, names: list[str], more: dict[str, Any]) -> Study:
    ops = {(line["target"], line["n"], line["algorithm"]): line["ops_a_port"] for line in data}
    digest: Table = [
        {"target": target, "n": size}
        | {name: ops.get((target, size, name), "missing") for name in names}
        for target, size in itertools.product(sorted(set(given.ratios)), given.sizes)
    ]
    explained = dict.fromkeys(LP if name == LP_ON_EDGES else name for name in names)
    sentences = [
        "These are the ops that a port needs to reach each ratio, with its set-up. Each is the "
        f"median over {counted(given.runs, 'graph')}. A dash means that the ratio was not reached "
        f"within {MOST_SLOTS}N slots or {MOST_ITERATIONS} iterations.",
        "serenade is the paper's.",
        *(_EXPLANATIONS[name] for name in explained if name in _EXPLANATIONS),
        "The table shows the largest size, and the CSV all of them.",
    ]
    if given.merge != "exact":
        sentences.append(f"All that run MERGE use {merge_label(given.merge)}.")
    conclusion = " ".join(sentences) + _against_n_log_n(data)
    settings = {
        "family": given.family,
        "runs": given.runs,
        "seed": given.seed,
        "merge": given.merge,
    }
    settings |= {"rivals": list(given.rivals)} | more
    ran = [
        x for x in data if x["algorithm"] not in (LP, LP_ON_EDGES) or x["n"] <= packing_lp.LARGEST
    ]
    largest = {line["algorithm"]: line["n"] for line in ran}
    screen = [
        {name: value for name, value in line.items() if name != "busiest_port_ops"}
        for line in ran
        if line["n"] == largest[line["algorithm"]]
    ]
    return Study("compare", settings, conclusion, digest, data, [screen])
