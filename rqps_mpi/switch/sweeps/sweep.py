"""A sweep of the switch: its runs, those that are missing, and their means over the seeds."""

from collections.abc import Callable, Sequence
from typing import Any

from ...choices import Timing
from ...cluster.communicator import Communicator
from ...cluster.jobs import Tick
from ...errors import RqpsError
from ...run.kept_runs import Run
from ...run.many_runs import Keeping, Outcome, run_all
from ...run.versions import versions
from ..jobs import Job, is_one_on_ports
from ..options import Sweep
from ..schedulers.base import RunContext, class_of
from ..simulation import simulate
from .kept_runs import facts_of_jobs, usable
from .pooling import pooled

FORMAT_VERSION = 2
# Otherwise `options` has them, so the same packets give equal runs however they were read or timed.
_ONLY_IF_SWEPT = ("packet_size", "slot_time", "matrix", "hop_time", "op_time")
_SHARED = ("ports", "slots", "warmup", "burst", "seed", "flow_sizes")


def run_sweep(
    sweep: Sweep,
    jobs: Sequence[Job],
    context: RunContext,
    on_failure: Callable[[RqpsError], None],
    show: Callable[[float], None] = lambda done: None,
) -> dict[str, Any]:
    """Run the jobs that are not kept, and return the sweep on rank 0. Collective.

    A lone run on ports takes all the ranks. `show` hears how many runs are done.
    """
    comm = context.comm
    instruments = context.instruments._replace(timing=Timing() if sweep.clock else None)

    def work(job: Job, players: Communicator, tick: Tick) -> Run:
        return simulate(job, RunContext(players, instruments, context.must_stop), tick)

    def reused(run: Run) -> Run | None:
        must_be_played = any(context.instruments)  # for a trace or a replay
        return None if must_be_played else usable(run, sweep.details)

    outcomes = run_all(
        jobs,
        work,
        comm,
        Keeping(sweep.checkpoint, facts_of_jobs(sweep.clock), reused),
        on_failure,
        takes_all_ranks=is_one_on_ports(jobs),
        effort=_effort,
        show=show,
    )
    with comm.together():
        return _gathered(sweep, jobs, outcomes) if comm.is_root else {}


def _effort(job: Job) -> float:
    return float(class_of(job.scheduler).effort * job.point.ports * job.point.slots)


def _gathered(sweep: Sweep, jobs: Sequence[Job], outcomes: list[Outcome]) -> dict[str, Any]:
    records = [job.point.record() for job in jobs]
    runs = [run for run, _ in outcomes if run]
    missing = [
        record | {"reason": str(error)}
        for record, (run, error) in zip(records, outcomes, strict=True)
        if not run
    ]
    found: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for name in _SHARED:
        values = {record[name] for record in records}
        found[name] = values.pop() if len(values) == 1 else None
    found |= {"runs": runs, "missing": missing, "pooled": []}
    seeds = len({job.point.seed for job in jobs})  # a point's are next to each other
    for k in range(0, len(jobs) if sweep.seeds or seeds > 1 else 0, seeds):
        if own := [run for run, _ in outcomes[k : k + seeds] if run]:
            found["pooled"].append(pooled(jobs[k].point, own))
    for name in (x for x in _ONLY_IF_SWEPT if len({record[x] for record in records}) == 1):
        for line in (*runs, *missing, *found["pooled"]):
            del line[name]
    return found | {"versions": dict(versions()), "options": sweep.plain()}
