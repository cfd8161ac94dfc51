"""Independent jobs, each done by one rank alone."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from .communicator import Communicator

Job = TypeVar("Job")
Result = TypeVar("Result")


def do_jobs(
    jobs: Sequence[Job],
    work: Callable[[Job, float, float], Result],
    comm: Communicator,
    effort: Callable[[Job], float] = lambda job: 1,
) -> list[Result]:
    """Return every job's result, in order, on every rank. Collective.

    The longest are dealt first, each to the rank with the least so far. `work` also hears what
    share of this rank's jobs is done before its own, and after it.
    """
    efforts = [0.0] * comm.size
    mine = []
    for k in sorted(range(len(jobs)), key=lambda k: -effort(jobs[k])):
        rank = efforts.index(min(efforts))
        efforts[rank] += effort(jobs[k])
        if rank == comm.rank:
            mine.append(k)
    with comm.together():
        done = {k: work(jobs[k], n / len(mine), (n + 1) / len(mine)) for n, k in enumerate(mine)}
    done = {k: result for hand in comm.allgather(done) for k, result in hand.items()}
    return [done[k] for k in range(len(jobs))]
