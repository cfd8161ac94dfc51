"""The driver of `rqps switch` and of `simulate_switch`: check, load, run the sweep, and write."""

from typing import Any

from ..cluster.communicator import Communicator
from ..errors import RqpsError
from ..loading import loading
from ..network.instruments import Instruments
from ..report.replay import recording_switch
from ..switch.jobs import Job, jobs_of, require_one_on_ports
from ..switch.options import Sweep
from ..switch.schedulers.base import RunContext, class_of
from ..switch.sweeps.sweep import run_sweep
from .caller import Caller
from .outputs import check_targets, paths_among, tracing


def run_switch(sweep: Sweep, comm: Communicator, caller: Caller) -> dict[str, Any]:
    """Return the sweep's runs on rank 0, and write what it asks for. Collective."""
    comm.require_agreement([bool(path) for path in (sweep.trace, sweep.replay)], "options")
    jobs = jobs_of(sweep, comm)
    with comm.together():
        if comm.is_root:
            _check_outputs(sweep, jobs)
    if sweep.trace:
        require_one_on_ports(jobs, "trace")
    found = _run(sweep, jobs, comm, caller)
    try:
        with comm.together():
            if comm.is_root:
                _present(found, sweep, caller)
    except RqpsError as error:
        caller.on_failure(error)
    return found


def _check_outputs(sweep: Sweep, jobs: list[Job]) -> None:
    names = _optional_files(sweep, jobs)
    in_folder = ["switch.json", "switch.csv", "report.html", *names]
    check_targets(sweep, in_folder, paths_among(sweep.files()))
    if sweep.out:
        with loading():
            from ..report.switch.folder import require_room_for
        require_room_for(sweep.out, names)


def _optional_files(sweep: Sweep, jobs: list[Job]) -> list[str]:
    """Return the files that this sweep's folder will hold, besides those that every one has."""
    figures = sweep.figures or "png"
    names = ["series.csv", f"switch.{figures}", f"series.{figures}"]
    if sweep.details:
        names.append("pairs.csv")
    if any(job.has_flows for job in jobs):
        names += ["flows.csv", f"flows.{figures}"]
        if sweep.details:
            names.append("each_flow.csv")
    if sweep.seeds or len({job.point.seed for job in jobs}) > 1:
        names.append("pooled.csv")
    return names


def _run(sweep: Sweep, jobs: list[Job], comm: Communicator, caller: Caller) -> dict[str, Any]:
    point = jobs[0].point  # a trace or a replay is of a sweep that has only this one
    messages_a_slot = point.ports * class_of(jobs[0].scheduler).messages_a_port
    fewest_slots = 1 if point.packet_time else int(point.slots * point.speedup / point.hold)
    signalled = caller.defer_signals()
    with (
        recording_switch(
            sweep.replay_wanted(), jobs, comm, caller.warn, caller.on_failure
        ) as recording,
        tracing(sweep.trace, messages_a_slot, fewest_slots, bool(point.failures), comm) as trace,
        caller.progress_bar("runs", len(jobs), comm.is_root) as show,
    ):

        def show_done(done: float) -> None:
            show(done, f"{done / len(jobs):.0%}")

        context = RunContext(comm, Instruments(trace=trace, recording=recording), signalled)
        return run_sweep(sweep, jobs, context, caller.on_failure, show_done)


def _present(found: dict[str, Any], sweep: Sweep, caller: Caller) -> None:
    if caller.show:  # first, so that a full disk does not lose the answer
        caller.show(found)
    if sweep.out:
        with loading():
            from ..report.switch.folder import write_folder

            caller.on_written(write_folder(sweep.out, found, sweep.figures or "png"))
