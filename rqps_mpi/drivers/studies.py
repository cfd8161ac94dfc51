"""The drivers of the four studies. Each checks its folder, runs, and writes its files there."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..cluster.communicator import Team
from ..errors import InputError
from ..graph.block import Graph
from ..options.graphs import GraphOptions
from ..options.run import Options
from ..options.studies import (
    CompareOptions,
    ConvergenceOptions,
    ProjectOptions,
    ScalingOptions,
    StudyOptions,
)
from ..ports.script import Script, all_loaded
from ..readers.graphs import load_graph
from ..report.study_folder import require_room_for_study, write_study
from ..studies import simgrid
from ..studies.calibration import calibrate
from ..studies.compare import compare
from ..studies.convergence import Plan, convergence
from ..studies.projection import projection
from ..studies.scaling import scaling
from ..studies.study import Study
from ..studies.time_model import Link
from .caller import Caller


def run_study(options: StudyOptions, team: Team, caller: Caller) -> tuple[Study, list[str]]:
    """Run the study whose options these are. Collective.

    Return it, and on rank 0 the names of the files that were written.
    """
    with team.together():
        if team.leads:
            require_room_for_study(options.out, options.name, options.figures or "png")
    study = _STUDIES[options.name](options, team, caller)
    with team.together():
        names = write_study(study, options.out, options.figures or "png") if team.leads else []
    return study, names


def _scaling(options: ScalingOptions, team: Team, caller: Caller) -> Study:
    engine_options = options.for_engine().loaded(options.settings, options.interpret, team)
    with caller.progress_bar("sizes", len(options.sizes), team.leads) as show:
        return scaling(options, engine_options, team, show)


def _convergence(options: ConvergenceOptions, team: Team, caller: Caller) -> Study:
    def whole_graph(source: GraphOptions) -> Graph:
        with team.together():
            graph: Any = load_graph(source, Team()) if team.leads else None
        whole: Graph = team.broadcast(graph)
        return whole

    sources = [options]
    if not (options.file or options.random):
        sources = [replace(options, random=size) for size in options.sizes]
    algorithms = all_loaded(options.algorithms, options.settings, options.interpret, team)
    plan = Plan(algorithms, options.runs, options.slots, options.seed, options.merge)
    runs = len(sources) * len(algorithms) * plan.runs
    with caller.progress_bar("runs", runs, team.leads) as show:
        return convergence([partial(whole_graph, source) for source in sources], plan, team, show)


def _compare(options: CompareOptions, team: Team, caller: Caller) -> Study:
    loaded = all_loaded(options.algorithms, options.settings, options.interpret, team)
    added = [each for each in loaded if isinstance(each, Script)]  # the rest always take part
    with caller.progress_bar("graphs", len(options.sizes) * options.runs, team.leads) as show:
        return compare(options, added, team, show)


def _projection(options: ProjectOptions, team: Team, caller: Caller) -> Study:
    link = Link(options.latency, options.bandwidth)  # type: ignore[arg-type]
    if None in link and team.size == 1:
        raise InputError("give --latency and --bandwidth, or --ranks 2 to measure them")
    simulates = bool(options.simgrid or options.platform) and team.leads
    with team.together():
        if simulates:
            simgrid.require_simgrid(min(options.max_ranks, options.random or options.max_ranks))
            if options.platform:
                simgrid.host_names(options.platform)
    engine_options: Options = options.for_engine()
    calibration = calibrate(partial(load_graph, options), engine_options, link, team)
    simulated: dict[int, float] = {}
    with team.together():
        if simulates:
            graph = load_graph(options, Team())
            simulated = simgrid.seconds_by_ranks(graph, calibration, options, caller.progress_bar)
    return projection(calibration, options.accept, simulated)


_STUDIES: dict[str, Callable[[Any, Team, Caller], Study]] = {
    "scaling": _scaling,
    "convergence": _convergence,
    "compare": _compare,
    "projection": _projection,
}
