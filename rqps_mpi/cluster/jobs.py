"""Independent jobs, each done by whichever rank is free first.

Rank 0 hands them out. It does jobs too, since a laptop has no core to spare, so it can answer the
others only when its own job calls `tick`.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from .communicator import Communicator, portable

Job = TypeVar("Job")
Result = TypeVar("Result")
Tick = Callable[[float], None]  # a job calls this often, with the share of itself that is done


class _Report(NamedTuple):
    job: int
    result: Any
    error: Exception | None


class _Dealer:
    """Rank 0's record of the jobs. Each rank has begun with the job at its own place in `order`."""

    def __init__(self, order: list[int], comm: Communicator, show: Callable[[float], None]) -> None:
        self._comm = comm
        self._show = show
        self._waiting = deque(order[comm.size :])
        self._busy_ranks = len(order[1 : comm.size])
        self.reports: list[_Report] = []

    def next_after(self, report: _Report) -> int | None:
        """Keep a report, and return the next job for the rank that made it."""
        self.reports.append(report)
        if report.error:
            self._waiting.clear()
        return self._waiting.popleft() if self._waiting else None

    def tick(self, share: float) -> None:
        while self._busy_ranks and (rank := self._comm.next_sender(waits=False)) is not None:
            self._answer(rank)
        self._show(len(self.reports) + share)

    def await_the_others(self) -> None:
        while self._busy_ranks:
            self._answer(self._comm.next_sender(waits=True))
            self._show(len(self.reports))

    def _answer(self, rank: Any) -> None:
        job = self.next_after(self._comm.receive(rank))
        self._comm.send(job, rank)
        if job is None:
            self._busy_ranks -= 1


def do_jobs(
    jobs: Sequence[Job],
    work: Callable[[Job, Tick], Result],
    comm: Communicator,
    effort: Callable[[Job], float] = lambda job: 1,
    show: Callable[[float], None] = lambda done: None,
) -> list[Result]:
    """Return every job's result, in order, on rank 0, and an empty list elsewhere. Collective.

    The jobs of most `effort` are begun first. On rank 0, `show` hears how many are done. After an
    error no more are begun, and it is raised on every rank.
    """
    order = sorted(range(len(jobs)), key=lambda k: -effort(jobs[k]))
    dealer = _Dealer(order, comm, show)

    def attempt(k: int, tick: Tick) -> _Report:
        try:
            return _Report(k, work(jobs[k], tick), None)
        except Exception as error:
            return _Report(k, None, error if comm.size == 1 else portable(error))

    job = order[comm.rank] if comm.rank < len(order) else None
    while job is not None:
        if comm.is_root:
            job = dealer.next_after(attempt(job, dealer.tick))
            dealer.tick(0)
        else:
            comm.send(attempt(job, lambda share: None), 0)
            job = comm.receive(0)
    if comm.is_root:
        dealer.await_the_others()
    reports = sorted(dealer.reports, key=lambda report: report.job)
    with comm.together():
        for report in reports:
            if report.error:
                raise report.error
    return [report.result for report in reports]
