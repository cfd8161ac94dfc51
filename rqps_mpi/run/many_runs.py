"""The runs of a sweep or a study, spread over the ranks. One that fails loses no other."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..cluster.communicator import Communicator
from ..cluster.jobs import Tick, do_jobs
from ..errors import InputError, RqpsError
from ..spelling import spelled
from .files import require_writable
from .kept_runs import Run, keep, kept, path_for

Job = TypeVar("Job")


class Outcome(NamedTuple):
    run: Run | None
    error: RqpsError | None = None  # why there is no run, or why it could not be kept


class Keeping(NamedTuple):
    """Where finished runs are kept, if anywhere. Only rank 0 calls the two functions."""

    folder: Path | None
    facts_of: Callable[[Any], Any]  # all that decides a job's result, as JSON can hold it
    usable: Callable[[Run], Run | None] = lambda run: run  # a kept run, or None to run it again


def run_all(
    jobs: Sequence[Job],
    work: Callable[[Job, Communicator, Tick], Run],
    comm: Communicator,
    keeping: Keeping,
    on_failure: Callable[[RqpsError], None],
    *,
    takes_all_ranks: bool = False,
    effort: Callable[[Job], float] = lambda job: 1,
    show: Callable[[float], None] = lambda done: None,
) -> list[Outcome]:
    """Run the jobs that are not kept. Return all outcomes on rank 0, and none elsewhere.

    Each job has a rank to itself, unless it `takes_all_ranks`. If none finishes, the first error is
    raised. If only some do, `on_failure` hears of it. `show` hears how many are done. Collective.
    """
    paths, outcomes = _from_checkpoint(jobs, keeping, comm)
    paths, waiting = comm.broadcast((paths, [k for k in range(len(jobs)) if k not in outcomes]))
    alone = Communicator()
    alone.ranks_on_host = min(comm.ranks_on_host, len(waiting))
    players, dealer = (comm, alone) if takes_all_ranks else (alone, comm)

    def attempt(k: int, tick: Tick) -> Outcome:
        run = None
        try:
            run = work(jobs[k], players, tick)
            with players.together():
                if paths and players.is_root:
                    keep(run, paths[k])
        except Exception as error:
            if len(jobs) == 1 and not run:
                raise
            return Outcome(run, _as_ours(error))
        return Outcome(run)

    done = do_jobs(
        waiting, attempt, dealer, lambda k: effort(jobs[k]), lambda x: show(len(outcomes) + x)
    )
    in_order = []
    failure = None
    with comm.together():
        if comm.is_root:
            outcomes |= zip(waiting, done, strict=True)
            in_order = [outcomes[k] for k in range(len(jobs))]
            failure = failure_among(in_order)
    if failure := comm.broadcast(failure):
        on_failure(failure)
    return in_order


def failure_among(outcomes: Sequence[Outcome]) -> RqpsError | None:
    """Return one error that stands for all that went wrong. Raise it if no run is left."""
    errors = [error for _, error in outcomes if error]
    missing = [error for run, error in outcomes if error and not run]
    if len(missing) == len(outcomes):
        raise missing[0]
    if missing:
        count = f"{len(missing)} of {len(outcomes)} runs are missing"
        return type(missing[0])(f"{count}. The first: {missing[0]}")
    return errors[0] if errors else None


def _as_ours(error: Exception) -> RqpsError:
    """Return the error as one of ours, which can be sent to another rank."""
    kind = InputError if isinstance(error, InputError) else RqpsError
    return kind(str(error) if isinstance(error, RqpsError) else f"{type(error).__name__}: {error}")


def _from_checkpoint(
    jobs: Sequence[Any], keeping: Keeping, comm: Communicator
) -> tuple[list[Path], dict[int, Outcome]]:
    """Return, on rank 0, each job's file and the outcomes that are kept."""
    paths: list[Path] = []
    runs: list[Run | None] = []
    with comm.together():
        if keeping.folder is not None and comm.is_root:
            require_writable(keeping.folder, spelled("checkpoint"))
            paths = [path_for(keeping.facts_of(job), keeping.folder) for job in jobs]
            runs = [run and keeping.usable(run) for run in map(kept, paths)]
    return paths, {k: Outcome(run) for k, run in enumerate(runs) if run}
