"""The drivers of the four studies. Each checks its folder, runs, and writes its files there."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..cluster.communicator import Communicator
from ..errors import InputError
from ..options.run import Options
from ..options.studies import (
    CompareOptions,
    ConvergenceOptions,
    ManyRunsOptions,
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
from ..studies.study import Study, StudyContext
from ..studies.time_model import Link
from .caller import Caller
from .inputs import outages_on


def run_study(
    options: StudyOptions, comm: Communicator, caller: Caller
) -> tuple[Study | None, list[str]]:
    """Run the study whose options these are. Collective.

    Return it on rank 0, with the names of the files that were written.
    """
    figures = options.figures or "png"
    with comm.together():
        if comm.is_root:
            require_room_for_study(options.out, options.name, figures)
    study = _STUDIES[options.name](options, comm, caller)
    with comm.together():
        if study and comm.is_root:
            return study, write_study(study, options.out, figures)
    return None, []


@contextlib.contextmanager
def _context_for(
    options: ManyRunsOptions, comm: Communicator, caller: Caller
) -> Iterator[StudyContext]:
    with caller.progress_bar("per cent", 100, comm.is_root) as show:

        def progress(share: float, remark: str) -> None:
            show(100 * share, remark)

        must_stop = caller.defer_signals()
        yield StudyContext(comm, options.checkpoint, must_stop, caller.on_failure, progress)


def _scaling(options: ScalingOptions, comm: Communicator, caller: Caller) -> Study:
    engine_options = options.for_engine().loaded(options.settings, options.interpret, comm)
    with _context_for(options, comm, caller) as context:
        return scaling(options, engine_options, context)


def _convergence(options: ConvergenceOptions, comm: Communicator, caller: Caller) -> Study | None:
    algorithms = all_loaded(options.algorithms, options.settings, options.interpret, comm)
    with comm.together():
        graph = load_graph(options, Communicator()) if options.file and comm.is_root else None
    graph = comm.broadcast(graph)
    sizes = [max(graph.shape)] if graph else [options.random] if options.random else options.sizes
    lists = options.lists()
    lists["outages"] = [each and outages_on(comm, each, sizes[0]) for each in lists["outages"]]
    with comm.together():
        plan = Plan(options, algorithms, sizes, lists, graph)
        if comm.is_root and (advice := plan.advice()):
            caller.warn(advice)
    with _context_for(options, comm, caller) as context:
        return convergence(plan, context)


def _compare(options: CompareOptions, comm: Communicator, caller: Caller) -> Study | None:
    loaded = all_loaded(options.algorithms, options.settings, options.interpret, comm)
    added = [each for each in loaded if isinstance(each, Script)]  # the rest are among the rivals
    with _context_for(options, comm, caller) as context:
        return compare(options, added, context)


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


_STUDIES: dict[str, Callable[[Any, Communicator, Caller], Study | None]] = {
    "scaling": _scaling,
    "convergence": _convergence,
    "compare": _compare,
    "projection": _projection,
}
