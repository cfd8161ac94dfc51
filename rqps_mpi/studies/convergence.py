"""The paper's Figure 1: the ratio to the optimum against slots, over many seeded runs.

`serenade` runs on the serial engine, whose matching is the same after every slot. `priced` stops
once it has proven its default gap, and keeps that weight from then on.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.extremes import bound_from_extremes
from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick, do_jobs
from ..compiled.exact import rounded_up
from ..compiled.jit import Array
from ..errors import InputError
from ..graph.block import Graph
from ..graph.families import LOOSE_BOUND, LOOSELY_BOUNDED
from ..graph.problem import pose
from ..options.run import Options
from ..ports.script import Script
from ..run.engines import refuse_implicit_graph
from ..run.loop import Extras, run_in_shares
from ..run.memory import Wanted, require_room
from ..run.optimum import optimum, require_room_for_optimum
from ..spelling import counted
from .study import Progress, Study, Table, columns_of, settings_of

MULTIPLES = (0.1, 1, 3, 10, 30, 100)
TARGETS = (0.9, 0.95, 0.98)
SLOT_TARGETS = (0.95, 0.99)
PAPER = "serenade"
_POINTS_A_DECADE = 12


class Plan(NamedTuple):
    algorithms: Sequence[str | Script]
    runs: int
    slots: str | None
    seed: int
    merge: str = "exact"

    def slots_for(self, algorithm: str | Script, size: int) -> int:
        if self.slots is None:
            return 100 * size if algorithm == PAPER else max(size, 1000)
        return Options(slots=self.slots).slots_for(size)


def ratios_after(
    graph: Graph,
    algorithm: str | Script,
    best: float,
    seed: int,
    marks: Array,
    merge: str = "exact",
    tick: Tick = lambda share: None,
) -> Array:
    """Return the ratio to `best` after each of these slot counts, in one run in this process."""
    engine = "serena" if algorithm == PAPER else algorithm
    options = Options(engine, int(marks[-1]), seed, merge=merge)
    extras = Extras(progress=lambda slots, gap: tick(slots / marks[-1]))
    history = run_in_shares(graph, Communicator(), options, extras=extras).history
    return np.asarray(
        history["weight"][np.searchsorted(history["slot"], marks, side="right") - 1] / best
    )


def _study_graph(
    graph: Graph,
    best: float,
    algorithm: str | Script,
    plan: Plan,
    comm: Communicator,
    show: Callable[[float], None],
) -> tuple[dict[str, Any], Table]:
    size = max(graph.shape)
    runs = plan.runs
    last = plan.slots_for(algorithm, size)
    if not (0 < best < np.inf and last):
        raise InputError("a ratio needs at least one slot, and a graph whose optimum is above 0")
    named = {m: slot for m in MULTIPLES if (slot := max(1, round(m * size))) <= last}
    decades = np.log10(last)
    drawn = {
        *np.logspace(0, decades, 2 + int(_POINTS_A_DECADE * decades)).round().astype(int).tolist(),
        *named.values(),
    }
    marks = np.array(sorted(drawn | {*np.logspace(0, decades, 2000).round().astype(int).tolist()}))

    def ratios_of(k: int, tick: Tick) -> Array:
        return ratios_after(
            graph, algorithm, best, (plan.seed + k) % 2**63, marks, plan.merge, tick
        )

    ratios = np.array(comm.broadcast(do_jobs(range(runs), ratios_of, comm, show=show)))
    mean = ratios.mean(axis=0)
    low, high = np.percentile(ratios, [5, 95], axis=0)

    line: dict[str, Any] = {"n": size}
    line |= {
        f"at_{m:g}N": float(mean[marks == named[m]][0]) if m in named else None for m in MULTIPLES
    }
    for target in TARGETS:
        reached = marks[mean >= target]
        line[f"N_slots_to_{target}"] = float(reached[0] / size) if len(reached) else None
    for target in SLOT_TARGETS:
        line[f"slots_to_{target}"] = next(iter(marks[mean >= target].tolist()), None)
    line["algorithm"] = str(algorithm)
    curve = [
        {
            "n": size,
            "slots": slot,
            "mean": round(float(mean[k]), 5),
            "p5": round(float(low[k]), 5),
            "p95": round(float(high[k]), 5),
            "algorithm": str(algorithm),
        }
        for k, slot in enumerate(marks.tolist())
        if slot in drawn
    ]
    return line, curve


def _best_of(graph: Graph) -> float:
    """Return the optimum, or for an implicit graph a proven bound on it."""
    alone = Communicator()
    if graph.is_implicit:
        return rounded_up(bound_from_extremes(pose(graph, alone, True, False)))
    require_room_for_optimum(graph, alone)
    return optimum(graph, alone, True)


def convergence(
    graphs: Sequence[Callable[[], Graph]],
    plan: Plan,
    comm: Communicator,
    progress: Progress,
) -> Study:
    """Run the study.

    Every rank makes each whole graph in turn, and takes its share of the runs. Collective.
    """
    digest: Table = []
    data = []
    sources = []

    def show(done: float) -> None:
        progress(len(digest) * plan.runs + done, "")

    for make in graphs:
        graph = make()
        require_room(graph, Communicator(), Options(PAPER), Wanted())
        for algorithm in plan.algorithms:
            refuse_implicit_graph(graph, Options(algorithm))
        best = _best_of(graph)
        for algorithm in plan.algorithms:
            line, curve = _study_graph(graph, best, algorithm, plan, comm, show)
            digest.append(line)
            data += curve
        sources.append(graph.source)
    papers_only = list(plan.algorithms) == [PAPER]
    slots = plan.slots or ("100N" if papers_only else None)
    ratio_to = "proven bound" if graph.is_implicit else "optimum"
    conclusion = (
        f"Mean ratio to the {ratio_to} over {counted(plan.runs, 'run')}, and the "
        f"{'multiple of N slots' if papers_only else 'slot'} at which it reaches each target "
        f"(- if not within {slots or 'the slots run'})."
    )
    if graph.recipe.family in LOOSELY_BOUNDED:
        conclusion += f" {LOOSE_BOUND}"
    settings = {"graph": sources[0], **plan._asdict(), "slots": slots, "ratio_to": ratio_to}
    settings |= {"algorithms": list(map(str, plan.algorithms))} | settings_of(plan.algorithms)
    shown = ["n", *(name for name in digest[0] if name.startswith(("at_", "N_")))]
    if not papers_only:
        if "priced" in plan.algorithms:
            conclusion += " serenade is the paper's algorithm, and priced is our variant."
        shown = ["n", "algorithm", "at_0.1N", "at_1N", *(f"slots_to_{t}" for t in SLOT_TARGETS)]
    return Study("convergence", settings, conclusion, digest, data, [columns_of(digest, shown)])
