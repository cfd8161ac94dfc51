"""One run of the switch: a scheduler under some traffic."""

from collections.abc import Callable
from typing import Any

from ..compiled.compiling import clock
from ..errors import InputError, RqpsError
from .jobs import Job
from .point import MOST_SLOTS
from .schedulers.base import RunContext
from .statistics.details import Details
from .statistics.flow_times import FlowTimes
from .statistics.totals import Statistics
from .statistics.verdict import Ending, judged, long_queue
from .switch import Switch
from .traffic.packets import arrivals_of

_PATIENCE = 10_000  # the fewest slots with no departure that show that a trace will not drain


def simulate(job: Job, context: RunContext, show: Callable[[float], None]) -> dict[str, Any]:
    """Run one job, and return its figures. `show` hears the share that is done. Collective."""
    comm = context.comm
    started = clock()

    def check_for_a_stop() -> None:
        if comm.max(context.must_stop()):
            raise RqpsError("interrupted")

    check_for_a_stop()
    with comm.scoped_windows():
        run = _Run(job, context)
        while slots := run.next_slots():
            check_for_a_stop()
            run.advance(slots)
            show(min(1, run.slot / job.point.slots))
        record = job.point.record()
        figures, notes = run.figures()
        costs = run.switch.scheduler.costs()
        tables = run.tables()
    found = {name: record.pop(name) for name in ("scheduler", "traffic", "load")} | figures | record
    found |= {"slots": run.slot, "ranks": comm.size, "seconds": float(comm.max(clock() - started))}
    return found | {"notes": notes} | costs | tables


class _Run:
    """One run of the switch, while it is under way. Every method is collective."""

    def __init__(self, job: Job, context: RunContext) -> None:
        point = job.point
        comm = context.comm
        self._job = job
        self._point = point
        self._comm = comm
        self.switch = Switch(job, context)
        peak, busiest = job.traffic.peak_load(point.slots)
        if point.is_overloaded and point.burst:
            raise InputError(f"bursts need a load of at most 1, and {busiest} has {point.load:.4g}")
        scale = point.load / (peak or 1)
        block = self.switch.block
        self._arrivals = arrivals_of(
            job.traffic, scale, point.burst, job.sizes, point.seed, block, comm
        )
        self._statistics = Statistics(point)
        self._flows = FlowTimes(point.warmup) if job.has_flows else None
        self._details = job.details and Details(block, point.ports, point.warmup, job.has_flows)
        self.slot = 0
        self._cut_short = ""  # why, if it was

    def next_slots(self) -> range:
        slot, point = self.slot, self._point
        longest = max(1, int(self._arrivals.stretch / self.switch.point.speedup))
        if self._cut_short or (slot >= point.slots and not self._job.drains):
            return range(0)
        if slot < point.slots:
            cut = point.warmup if slot < point.warmup else point.slots
            return range(slot, min(slot + longest, cut))
        fewest, last = self._comm.max(
            [self.switch.fewest_slots_to_drain(slot), self._statistics.last_departure]
        ).tolist()
        idle = slot - max(last, point.slots)
        patience = max(_PATIENCE, 10 * self.switch.reaction_slots)
        if fewest and (idle >= patience or slot == MOST_SLOTS):
            self._cut_short = (
                f"The scheduler stopped sending at slot {last:,}, so the queues never drained."
            )
        if self._cut_short or not fewest:
            return range(0)
        return range(slot, min(slot + min(max(fewest, idle // 8), longest), MOST_SLOTS))

    def advance(self, slots: range) -> None:
        stretch = self._arrivals.during(slots)
        if (outcome := self.switch.advance(stretch)) is None:
            self._cut_short = (
                f"The queues would outgrow memory, so the run ended at slot {self.slot:,}."
            )
            return
        sent, lost = outcome
        self._statistics.add(stretch, lost, sent)
        if self._flows:
            self._flows.add(stretch, sent)
        if self._details:
            self._details.add(stretch, sent)
        self.slot = slots.stop

    def figures(self) -> tuple[dict[str, Any], list[str]]:
        """Return the run's figures and its notes."""
        statistics = self._statistics
        comm = self._comm
        switch = self.switch
        statistics.finish(comm)
        found = statistics.summary()
        waits = (self.slot - int(part["arrived"].min()) for part in switch.waiting() if len(part))
        found["longest_wait"] = max(statistics.longest_delay, int(comm.max(max(waits, default=0))))
        found["flows"] = self._flows and self._flows.summary(comm)
        job = self._job._replace(point=switch.point)
        found = found | switch.figures()
        starved = switch.starved(self.slot) if 2 * found["longest_wait"] >= self.slot else None
        passes_a_run = self.slot * job.point.speedup / max(1, found["scheduler_runs"])
        in_long_queues = switch.in_queues_from(long_queue(job, passes_a_run))
        ending = Ending(
            job, statistics, found, self._cut_short, starved, switch.reaction_slots, in_long_queues
        )
        found, notes = judged(ending)
        return found, [*self._job.traffic.notes, *switch.scheduler.notes, *notes]

    def tables(self) -> dict[str, Any]:
        found = {"series": self._statistics.series()}
        if self._details:
            found |= self._details.tables(self.switch.waiting(), self.slot, self._comm)
        return found
