"""What a sweep's kept runs are named for, and which of them can still be used."""

from collections.abc import Callable
from typing import Any

from ...choices import CHEAPER_MERGES
from ...network.net import FAILURE_COUNTS
from ...ports.program import Program
from ...ports.script import Script
from ...run.kept_runs import Run, digest
from ..jobs import Job
from ..point import SCHEDULERS, Point
from ..statistics.details import COLUMNS, PORT_COSTS, TABLES
from ..statistics.verdict import STILL_GROWING, throughput_to_drain

_NO_PORT_COSTS = (
    "This run was kept by a release that had no per-port costs, so ports.csv leaves it out."
)


def facts_of_jobs(clock: bool) -> Callable[[Job], Any]:
    """Return a function that gives all that decides a job's result.

    Defaults are left out, so that a new option does not rename the runs that are kept.
    """
    defaults = Point().record()
    digests: dict[object, Any] = {}

    def facts_of(job: Job) -> Any:
        point, chosen, traffic, sizes, drains, _ = job
        data = traffic.rates, traffic.packets, sizes
        if (source := tuple(map(id, data))) not in digests:
            digests[source] = digest(data[0], *(data[1] or ()), *(sizes or ())[1:])
        if isinstance(chosen, Script) and (id(chosen), point.ports) not in digests:
            code = Program(chosen, point.ports).identity["code"]
            digests[id(chosen), point.ports] = code, chosen.interprets
        own = {name: value for name, value in point.record().items() if value != defaults[name]}
        if point.outages:
            own["outages"] = point.outages.name, point.outages.digest
        return own, digests[source], digests.get((id(chosen), point.ports)), drains, bool(clock)

    return facts_of


def usable(run: Run, details: bool) -> Run | None:
    """Return a kept run as today's release has it, or None if it must be run again.

    A run is run again if it lacks the wanted details, or if its verdict is known to be wrong.
    """
    wanted = ["series"]
    if details:
        wanted += ["pairs", "each_flow"] if run["flows"] else ["pairs"]
    if not all(run.get(table, {}).keys() >= set(COLUMNS[table]) for table in wanted):
        return None
    run = {name: value for name, value in run.items() if name in wanted or name not in TABLES}
    if "throughput_to_drain" not in run:  # it was kept before that key, and today's verdicts
        if _was_misjudged(run):
            return None
        run["throughput_to_drain"] = throughput_to_drain(run)
    if "loss" not in run:  # it was kept before anything could fail
        run |= dict.fromkeys(("loss", "down", "outage", "outages"))
        if run["costs"]:
            run["costs"] |= dict.fromkeys(FAILURE_COUNTS, 0)
            run["costs"] |= dict.fromkeys(("max_message_words", "busiest_port"))
    if run["costs"] and PORT_COSTS not in run:
        run["notes"].append(_NO_PORT_COSTS)
    return run


def _was_misjudged(run: Run) -> bool:
    """Tell whether an earlier release gave this run a verdict that is known to be wrong."""
    if run["verdict"] == "settled":
        return not (run["arrived"] or run["sent"])
    is_provably_stable = (
        run["scheduler"] in SCHEDULERS
        and run["merge"] not in CHEAPER_MERGES
        and run["load"] < 1
        and not run["reconfigure"]
    )
    return is_provably_stable and STILL_GROWING in run["notes"]
