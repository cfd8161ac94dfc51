"""The work a port needs to reach a given ratio, for the paper's algorithm and its rivals."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..choices import merge_label
from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick, do_jobs
from ..compiled.jit import Array
from ..graph.block import Graph
from ..graph.generators import generate
from ..options.run import Options
from ..options.studies import CompareOptions
from ..ports.program import Program
from ..ports.script import Script, all_loaded, named
from ..run.loop import run
from ..run.optimum import optimum
from . import packing_lp
from .multiplicative import multiplicative_auction
from .rivals import Effort, greedy
from .study import Progress, Study, Table, settings_of

MOST_SLOTS = 100  # times N
MOST_ITERATIONS = 1000  # for whatever takes N^2 ops or more in each
LP = "lp"
LP_ON_EDGES = "lp-N^2"
ALGORITHMS = (
    "serenade",
    "auction",
    "auction+prices",
    "belief",
    "greedy",
    "priced",
    "multiplicative",
    LP,
    LP_ON_EDGES,
)
MEASURES = ("ops_a_port", "busiest_port_ops", "rounds", "span")

Attempt = tuple[str, float, Effort]  # the algorithm, its target, and where it stopped


def _effort_of(graph: Graph, options: Options, slots: int) -> tuple[Effort, dict[str, Any]]:
    """Run so many slots on the clock, and return the effort and the run's costs."""
    result = run(graph, Communicator(), replace(options, slots=slots, clock=True))
    assert result.ports is not None and result.costs is not None
    ops = result.ports["ops"] + result.ports["setup_ops"]
    rounds = result.costs["rounds"]
    span = result.costs["span"] + int(result.ports["setup_ops"].max())
    return Effort(result.weight, int(ops.sum()), int(ops.max()), rounds, span), result.costs


def _history_up_to(graph: Graph, options: Options, wanted: float) -> Array:
    """Return the history of a run that is long enough to reach a weight, if one can.

    A proof may come long after the weight does, so few slots are tried first.
    """
    ports = max(graph.shape)
    slots = 64
    most = MOST_SLOTS * ports
    while True:
        result = run(graph, Communicator(), replace(options, slots=min(slots, most)))
        is_quadratic = result.costs and result.costs["ops"] >= result.slots * ports**2
        if is_quadratic and isinstance(options.algorithm, Script):
            most = min(most, MOST_ITERATIONS)
        if result.weight >= wanted or result.stopped != "slots" or slots >= most:
            return result.history
        slots *= 8


def _on_ports(
    graph: Graph, best: float, targets: Sequence[float], common: Options
) -> Iterator[Attempt]:
    """Find the first slot that reaches each target, then run just that far and count."""
    serial = run(
        graph, Communicator(), replace(common, algorithm="serena", slots=f"{MOST_SLOTS}N")
    ).history
    for target, algorithm in itertools.product(targets, ("serenade", "auction", "priced")):
        gap = None if algorithm == "serenade" else 1 - target
        options = replace(common, algorithm=algorithm, gap=gap)
        history = serial if options.gap is None else _history_up_to(graph, options, target * best)
        reached = history["slot"][history["weight"] >= target * best]
        if not len(reached):
            yield algorithm, target, Effort(float(history["weight"][-1]), 0, 0, 0, 0)
            continue
        effort, costs = _effort_of(graph, options, int(reached[0]))
        yield algorithm, target, effort
        if algorithm == "auction":  # as if every input had to read every award
            awards = costs["phases"]["award"]["messages"]
            ops = effort.ops + awards * graph.shape[0]
            busiest = effort.busiest_ops + awards
            effort = effort._replace(ops=ops, busiest_ops=busiest, span=effort.span + awards)
            yield "auction+prices", target, effort


def _written(
    graph: Graph, best: float, targets: Sequence[float], script: Script, common: Options
) -> Iterator[Attempt]:
    merges = Program(script, max(graph.shape), common.merge).merges
    options = replace(common, algorithm=script, merge=common.merge if merges else "exact")
    history = _history_up_to(graph, options, max(targets) * best)
    for target in targets:
        effort = Effort(float(history["weight"].max()), 0, 0, 0, 0)
        for slots in history["slot"][history["weight"] >= target * best][:1].tolist():
            effort = _effort_of(graph, options, slots)[0]
        yield str(options.algorithm), target, effort


def _baselines(graph: Graph, best: float, targets: Sequence[float], seed: int) -> Iterator[Attempt]:
    weights = graph.matrix()
    for target in targets:
        yield "greedy", target, greedy(weights)
        yield "multiplicative", target, multiplicative_auction(weights, 1 - target, target * best)
        if len(weights) <= packing_lp.LARGEST:
            efforts = packing_lp.packing_lp(weights, 1 - target, target * best, seed)
            yield from zip((LP, LP_ON_EDGES), (target, target), efforts, strict=True)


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


def compare(
    study: CompareOptions, added: Sequence[Script], comm: Communicator, progress: Progress
) -> Study:
    """Spread the graphs over the ranks, and solve each in one process. Collective."""
    sizes = study.sizes
    family = study.family
    runs = study.runs
    seed, merge = study.seed, study.merge
    targets = sorted(set(study.ratios))
    options = Options(merge=merge)
    jobs = list(itertools.product(sizes, range(seed, seed + runs)))
    (belief,) = all_loaded([named("belief", (), "")], None, False, comm)
    protocols = {str(each): each for each in [belief, *added] if isinstance(each, Script)}

    def attempts(job: tuple[int, int], tick: Tick) -> list[Any]:
        size = job[0]
        graph_seed = job[1] % 2**63
        graph = generate(size, family, seed=graph_seed)
        best = optimum(graph, Communicator(), True)
        common = replace(options, seed=graph_seed)
        found = []
        for name, target, it in itertools.chain(
            *(_written(graph, best, targets, each, common) for each in protocols.values()),
            _on_ports(graph, best, targets, common),
            _baselines(graph, best, targets, graph_seed),
        ):
            reached = it if it.weight >= target * best else None
            found.append(((size, target, name), it.weight / best, reached))
            tick(0)
        return found

    by_job = do_jobs(jobs, attempts, comm, lambda job: job[0], lambda done: progress(done, ""))
    measured = list(itertools.chain(*comm.broadcast(by_job)))
    data: Table = []
    for size, target, name in itertools.product(
        sizes, targets, dict.fromkeys([*ALGORITHMS, *map(str, added)])
    ):
        found = [(ratio, effort) for key, ratio, effort in measured if key == (size, target, name)]
        data.append(
            {"n": size, "target": target, "algorithm": name}
            | _median_line(size**2 if name == LP_ON_EDGES else 2 * size, found)
        )
    digest: Table = [
        {"target": target, "n": size}
        | {
            line["algorithm"]: line["ops_a_port"]
            for line in data
            if (line["n"], line["target"]) == (size, target)
        }
        for target, size in itertools.product(targets, sizes)
    ]
    changed = "" if merge == "exact" else f" All that run MERGE use {merge_label(merge)}."
    conclusion = (
        f"Operations a port, set-up included, to reach each ratio (median of {runs} graphs; "
        f"- if not within {MOST_SLOTS}N slots or {MOST_ITERATIONS} iterations). serenade is the "
        "paper's, and priced is our variant. auction+prices also charges every input for every "
        "price that it overhears. multiplicative is Zheng and Henzinger's sequential auction, in "
        "place of Duan and Pettie's algorithm, which has the same guarantee. lp is the parallel LP "
        "solver on ports, and lp-N^2 on a processor for each edge. It is fractional, is restated "
        "from "
        f"memory, and runs up to N = {packing_lp.LARGEST} for {packing_lp.MOST_ITERATIONS:,} "
        "iterations. "
        "The table shows the largest size, and the CSV all of them."
        f"{changed}"
        f"{_against_n_log_n(data)}"
    )
    settings = {"family": family, "runs": runs, "seed": seed, "merge": merge} | settings_of(added)
    lp_size = max((size for size in sizes if size <= packing_lp.LARGEST), default=None)
    largest = [
        {name: value for name, value in line.items() if name != "busiest_port_ops"}
        for line in data
        if line["n"] == (lp_size if line["algorithm"] in (LP, LP_ON_EDGES) else sizes[-1])
    ]
    return Study("compare", settings, conclusion, digest, data, [largest])
