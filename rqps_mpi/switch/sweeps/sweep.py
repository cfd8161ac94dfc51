"""A sweep's runs, spread over the ranks. One that fails or is stopped loses no other."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...choices import Timing
from ...cluster.communicator import Communicator
from ...cluster.jobs import Tick, do_jobs
from ...errors import InputError, RqpsError
from ...run.files import require_writable
from ...run.versions import versions
from ...spelling import spelled
from ..jobs import Job, is_one_on_ports
from ..options import Sweep
from ..schedulers.base import RunContext, class_of
from ..simulation import simulate
from .kept_runs import keep, kept, paths_of
from .pooling import pooled

FORMAT_VERSION = 2
# Otherwise `options` has them, so the same packets give equal runs however they were read or timed.
_ONLY_IF_SWEPT = ("packet_size", "slot_time", "matrix", "hop_time", "op_time")
_SHARED = ("ports", "slots", "warmup", "burst", "seed", "flow_sizes")


class _Outcome(NamedTuple):
    run: dict[str, Any] | None
    error: RqpsError | None = None  # why there is no run, or why it could not be kept


def run_sweep(
    sweep: Sweep,
    jobs: Sequence[Job],
    context: RunContext,
    on_failure: Callable[[RqpsError], None],
    show: Callable[[float], None] = lambda done: None,
) -> dict[str, Any]:
    """Run the jobs that are not kept, and return the sweep on rank 0. Collective.

    A lone run on ports takes all the ranks. Otherwise each run has a rank to itself. If no run
    finishes, the first error is raised. `show` hears how many runs are done.
    """
    comm = context.comm
    alone = Communicator()
    paths, outcomes = _from_checkpoint(sweep, jobs, context)
    paths, waiting = comm.broadcast((paths, [k for k in range(len(jobs)) if k not in outcomes]))
    alone.ranks_on_host = min(comm.ranks_on_host, len(waiting))
    players, dealer = (comm, alone) if is_one_on_ports(jobs) else (alone, comm)
    instruments = context.instruments._replace(timing=Timing() if sweep.clock else None)
    here = RunContext(players, instruments, context.must_stop)

    def work(k: int, tick: Tick) -> _Outcome:
        run = None
        try:
            run = simulate(jobs[k], here, tick)
            with players.together():
                if paths and players.is_root:
                    keep(run, paths[k])
        except Exception as error:
            if len(jobs) == 1 and not run:
                raise
            return _Outcome(run, _as_ours(error))
        return _Outcome(run)

    done = do_jobs(
        waiting, work, dealer, lambda k: _effort(jobs[k]), lambda x: show(len(outcomes) + x)
    )
    found: dict[str, Any] = {}
    failures: list[RqpsError] = []
    with comm.together():
        if comm.is_root:
            outcomes |= zip(waiting, done, strict=True)
            found = _gathered(sweep, jobs, [outcomes[k] for k in range(len(jobs))], failures.append)
    for failure in comm.broadcast(failures):
        on_failure(failure)
    return found


def _effort(job: Job) -> float:
    return float(class_of(job.scheduler).effort * job.point.ports * job.point.slots)


def _as_ours(error: Exception) -> RqpsError:
    """Return the error as one of ours, which can be sent to another rank."""
    kind = InputError if isinstance(error, InputError) else RqpsError
    return kind(str(error) if isinstance(error, RqpsError) else f"{type(error).__name__}: {error}")


def _from_checkpoint(
    sweep: Sweep, jobs: Sequence[Job], context: RunContext
) -> tuple[list[Path], dict[int, _Outcome]]:
    """Return, on rank 0, each job's file and the outcomes that are kept."""
    paths = list[Path]()
    runs = list[Any]()
    with context.comm.together():
        if sweep.checkpoint is not None and context.comm.is_root:
            require_writable(folder := Path(sweep.checkpoint), spelled("checkpoint"))
            paths = list(paths_of(jobs, folder, sweep.clock))
            if not any(context.instruments):  # a trace or a replay needs its run played
                runs = [kept(path, sweep.details) for path in paths]
    return paths, {k: _Outcome(run) for k, run in enumerate(runs) if run}


def _gathered(
    sweep: Sweep,
    jobs: Sequence[Job],
    outcomes: list[_Outcome],
    on_failure: Callable[[RqpsError], None],
) -> dict[str, Any]:
    records = [job.point.record() for job in jobs]
    errors = [x.error for x in outcomes if x.error]
    if not (runs := [run for run, _ in outcomes if run]):
        raise errors[0]
    missing = [
        record | {"reason": str(error)}
        for record, (run, error) in zip(records, outcomes, strict=True)
        if not run
    ]
    if errors:
        first = next((error for run, error in outcomes if error and not run), errors[0])
        count = f"{len(missing)} of {len(jobs)} runs are missing. The first: " if missing else ""
        on_failure(type(first)(f"{count}{first}"))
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
