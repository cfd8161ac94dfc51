"""The drivers of the four studies. Each checks its folder, runs, and writes its files there."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..cluster.communicator import Communicator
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


def run_study(options: StudyOptions, comm: Communicator, caller: Caller) -> tuple[Study, list[str]]:
    """Run the study whose options these are. Collective.

    Return it, and on rank 0 the names of the files that were written.
    """
    with comm.together():
        if comm.is_root:
            require_room_for_study(options.out, options.name, options.figures or "png")
    study = _STUDIES[options.name](options, comm, caller)
    with comm.together():
        names = write_study(study, options.out, options.figures or "png") if comm.is_root else []
    return study, names


def _scaling(options: ScalingOptions, comm: Communicator, caller: Caller) -> Study:
    engine_options = options.for_engine().loaded(options.settings, options.interpret, comm)
    with caller.progress_bar("sizes", len(options.sizes), comm.is_root) as show:
        return scaling(options, engine_options, comm, show)


def _convergence(options: ConvergenceOptions, comm: Communicator, caller: Caller) -> Study:
    def whole_graph(source: GraphOptions) -> Graph:
        with comm.together():
            graph: Any = load_graph(source, Communicator()) if comm.is_root else None
        whole: Graph = comm.broadcast(graph)
        return whole

    sources = [options]
    if not (options.file or options.random):
        sources = [replace(options, random=size) for size in options.sizes]
    algorithms = all_loaded(options.algorithms, options.settings, options.interpret, comm)
    plan = Plan(algorithms, options.runs, options.slots, options.seed, options.merge)
    runs = len(sources) * len(algorithms) * plan.runs
    with caller.progress_bar("runs", runs, comm.is_root) as show:
        return convergence([partial(whole_graph, source) for source in sources], plan, comm, show)


def _compare(options: CompareOptions, comm: Communicator, caller: Caller) -> Study:
    loaded = all_loaded(options.algorithms, options.settings, options.interpret, comm)
    added = [each for each in loaded if isinstance(each, Script)]  # the rest always take part
    with caller.progress_bar("graphs", len(options.sizes) * options.runs, comm.is_root) as show:
        return compare(options, added, comm, show)


def _projection(options: ProjectOptions, comm: Communicator, caller: Caller) -> Study:
    link = Link(options.latency, options.bandwidth)  # type: ignore[arg-type]
    if None in link and comm.size == 1:
        raise InputError("give --latency and --bandwidth, or --ranks 2 to measure them")
    simulates = bool(options.simgrid or options.platform) and comm.is_root
    with comm.together():
        if simulates:
            simgrid.require_simgrid(min(options.max_ranks, options.random or options.max_ranks))
            if options.platform:
                simgrid.host_names(options.platform)
    engine_options: Options = options.for_engine()
    calibration = calibrate(partial(load_graph, options), engine_options, link, comm)
    simulated: dict[int, float] = {}
    with comm.together():
        if simulates:
            graph = load_graph(options, Communicator())
            simulated = simgrid.seconds_by_ranks(graph, calibration, options, caller.progress_bar)
    return projection(calibration, options.accept, simulated)


_STUDIES: dict[str, Callable[[Any, Communicator, Caller], Study]] = {
    "scaling": _scaling,
    "convergence": _convergence,
    "compare": _compare,
    "projection": _projection,
}
