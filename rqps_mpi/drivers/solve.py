"""The driver of `rqps solve` and of `solve`: check, load, run, compare, and write."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ..algorithms.registry import engine_of
from ..choices import MOST_SLOTS
from ..cluster.communicator import Communicator
from ..cluster.spread import spread
from ..errors import RqpsError
from ..graph.block import Graph
from ..loading import loading
from ..options.run import Options
from ..options.solve import SolveOptions
from ..report.folder import FILE_NAMES
from ..report.pairs import add_own_terms
from ..report.replay import recording_solve
from ..report.summary import summarise
from ..run.answer_notes import notes_on, unassigned_rows
from ..run.engines import refuse_bad_rank_count
from ..run.loop import Extras, run_in_shares
from ..run.memory import Wanted
from ..run.optimum import optimum, require_room_for_optimum
from ..run.ownership import page_in, require_our_folder
from ..run.placing import Placing
from ..run.precompile import sharing_the_compilation
from ..run.result import Share, require_true_bound
from .caller import Caller
from .inputs import outages_on, refuse_start_for, start_on
from .outputs import check_targets, paths_among, tracing

_NO_OPTIMUM = (
    "SciPy's rounding gave it only {:.12g}, which this matching beats, so no optimum is shown."
)


class Solution(NamedTuple):
    placing: Placing  # the graph, as the user gave it and as the ports solved it
    engine_options: Options
    share: Share


def run_solve(
    options: SolveOptions, load_graph: Callable[[], Graph], comm: Communicator, caller: Caller
) -> Solution:
    """Solve the graph that `load_graph` gives, and write what the options ask for. Collective.

    The graph is loaded only once the options and the outputs are known to be sound.
    """
    refuse_bad_rank_count(options.algorithm, comm.size)
    comm.require_agreement(options.to_agree_on(), "options")
    engine_options = options.for_engine().loaded(options.settings, options.interpret, comm)
    with comm.together():
        if comm.is_root:
            _check_outputs(options)

    with contextlib.ExitStack() as stack:
        # Helpers can start compiling while the graph is read. Ranks could not: they are reading it.
        if comm.size == 1 and options.traits.on_ports:
            stack.enter_context(sharing_the_compilation(comm, options.merge))
        placing = Placing(load_graph(), comm, not options.minimize, options.full, options.partial)
        if options.outages is not None:
            outages = outages_on(comm, options.outages, max(placing.graph.shape))
            engine_options = replace(engine_options, outages=outages)
        if options.exact:
            require_room_for_optimum(placing.graph, comm)
        share = _run(options, engine_options, placing, comm, caller)
    share = replace(share, notes=options.notes + share.notes)
    if options.exact and share.stopped != "signal":
        share = _with_optimum(share, placing, comm)

    solution = Solution(placing, engine_options, share)
    if options.out or caller.show:
        _present(solution, options, comm, caller)
    return solution


def _check_outputs(options: SolveOptions) -> None:
    tables = options.capacity, options.row_capacity, options.outages
    inputs = paths_among([options.file, options.algorithm, *tables])
    check_targets(options, FILE_NAMES, inputs)
    if options.out:
        require_our_folder(options.out, FILE_NAMES, "solve")


def _run(
    options: SolveOptions,
    engine_options: Options,
    placing: Placing,
    comm: Communicator,
    caller: Caller,
) -> Share:
    ports = max(placing.graph.shape)
    slots = engine_options.slots_for(ports)
    messages_a_slot = fewest_slots = 0
    if options.trace:
        engine = engine_of(engine_options.algorithm)
        messages_a_slot, fewest_slots = engine.fewest_messages(ports, engine_options)
    start = None
    if options.start is not None:
        with comm.together():
            refuse_start_for(engine_options.algorithm, ports)
        start = start_on(comm, options.start, placing)
    replay = options.replay_wanted(may_be_resumed=bool(options.checkpoint))
    with (
        recording_solve(
            replay, placing, engine_options, start, comm, caller.warn, caller.on_failure
        ) as recording,
        tracing(
            options.trace, messages_a_slot, fewest_slots, bool(options.failures), comm
        ) as trace,
        caller.progress_bar("slots", slots if slots < MOST_SLOTS else None, comm.is_root) as show,
    ):
        extras = Extras(
            start=start,
            trace=trace,
            recording=recording,
            finish=placing.in_users_terms,
            checkpoint=options.checkpoint,
            checkpoint_interval=options.checkpoint_interval,
            signalled=caller.defer_signals(),
            progress=lambda done, gap: show(done, f"gap {gap:.3g}"),
            # A function's caller, which is shown nothing, will join the ranks' shares.
            wanted=Wanted(folder=bool(options.out), whole_result=caller.show is None),
            on_failure=caller.on_failure,
        )
        return run_in_shares(
            placing.graph, comm, engine_options, placing.maximize, placing.full, extras
        )


def _with_optimum(share: Share, placing: Placing, comm: Communicator) -> Share:
    best = optimum(placing.graph, comm, placing.maximize, placing.full)
    require_true_bound(share.bound, best, placing.maximize)
    lead = share.weight - best if placing.maximize else best - share.weight
    if lead > 1e-12 * abs(best):
        return replace(share, notes=(*share.notes, _NO_OPTIMUM.format(best)))
    return replace(share, optimum=best)


def _summary_of(solution: Solution, comm: Communicator) -> dict[str, Any]:
    """Return what `--json` prints, without the matching. Only rank 0's is whole. Collective."""
    placing, engine_options, share = solution
    graph = placing.users
    shares = {"matching": share.pairs, "weights": share.weights}
    with spread(shares, comm) as whole:
        summary = summarise(placing, engine_options, share, comm.size)
        if comm.is_root:
            if placing.partial:
                left_out = unassigned_rows(graph.shape[0], whole["matching"][:])
                summary["unassigned"] = left_out.tolist()
            add_own_terms(summary, graph, whole["matching"], whole["weights"])
    summary["notes"] += notes_on(placing, engine_options, share, comm)
    return summary


def _present(solution: Solution, options: SolveOptions, comm: Communicator, caller: Caller) -> None:
    """Write the run folder, and show the summary even if that fails. Collective."""
    placing, _, share = solution
    summary = _summary_of(solution, comm)
    is_saved = False

    def show() -> None:
        # The others wait here asleep, which they might not in MPI_Finalize.
        with spread({"matching": share.pairs}, comm) as whole:
            if comm.is_root and caller.show:
                caller.show(summary | whole)
            if comm.is_root and is_saved:
                caller.on_written(page_in(options.out, "solve"))

    with comm.followed_by(show):
        try:
            if options.out:
                with loading():
                    from ..report.saving import save_run

                    save_run(options.out, summary, options.plain(), placing, share, comm)
                is_saved = True
        except RqpsError as error:
            caller.on_failure(error)
