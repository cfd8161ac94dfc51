"""One run of the switch: a scheduler under some traffic."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..cluster import limits
from ..cluster.team import Team
from ..compiled.compiling import clock
from ..errors import InputError
from ..network.partition import Partition
from ..ports.script import Script, plain_settings
from ..protocol.phases import phases_over
from .queues import DEPARTURE, PACKET, Queues, Stretch, new_queues, with_room
from .scheduler import Scheduler, Switch, scheduler_of
from .statistics import Statistics
from .traffic import GivenArrivals, RandomArrivals, Traffic

_BYTES_A_QUEUE = {"mwm": 80}  # with its rate, and here SciPy's copy
_USUAL_BYTES_A_QUEUE = 64
_MOST_PACKETS = 2**30  # at an input


class Plan(NamedTuple):
    traffic: Traffic
    load: float | None
    burst: float | None
    slots: int
    warmup: int


def _with_room_for(queues: Queues, more: int, team: Team) -> Queues | None:
    """For `more` packets at any input. None, on every rank, if memory is short. Collective."""
    count, ports = queues.lengths.shape
    capacity = queues.packets.shape[1] - ports
    needed = int(queues.held.max(initial=0)) + more
    wanted = min(2 * needed, _MOST_PACKETS) if needed > capacity else 0
    too_many = needed > _MOST_PACKETS
    if not too_many and wanted:  # half of what is free is left for the rest of the machine
        too_many = 2 * count * wanted * PACKET.itemsize > limits.free_memory(team.ranks_on_host)
    if team.max(too_many):
        return None
    return with_room(queues, wanted) if wanted else queues


def simulate(
    switch: Switch, plan: Plan, on_stretch: Callable[[Stretch], bool]
) -> dict[str, Any] | None:
    """Collective. None if `on_stretch` says, on any rank, to give up."""
    (name, ports, seed, team, *_), traffic = switch, plan.traffic
    block, started = Partition.of(ports, team.size).block(team.rank), clock()
    with team.together():
        needed = _BYTES_A_QUEUE.get(str(name), _USUAL_BYTES_A_QUEUE) * len(block) * ports
        limits.require_memory(needed, f"a switch of {ports} ports", team.ranks_on_host)
    peak, busiest = traffic.peak_load(plan.slots)
    load, notes = peak if plan.load is None else plan.load, []
    if overloaded := load > 1 + 1e-9:
        notes.append(f"{busiest.capitalize()} is overloaded, with {load:.4g} packets a slot.")
        if plan.burst:
            raise InputError(f"bursts need a load of at most 1, and {busiest} has {load:.4g}")
    arrivals = (
        RandomArrivals(traffic, load / (peak or 1), plan.burst or 0, seed, block, team)
        if traffic.packets is None
        else GivenArrivals(traffic.packets, ports, block)
    )
    with team.scoped_windows():
        queues, statistics = (
            new_queues(block, ports),
            Statistics(plan.slots, plan.warmup, ports, team),
        )
        scheduler, slot = scheduler_of(name)(switch, queues), 0
        while slot < plan.slots:
            slots = range(slot, min(slot + arrivals.stretch, statistics.next_cut(slot)))
            stretch = Stretch(
                slot, *arrivals.during(slots), np.empty((len(slots), len(block)), DEPARTURE)
            )
            more = scheduler.most_at_a_port(
                stretch, min(len(stretch.arrivals), arrivals.most * len(slots))
            )
            if (roomy := _with_room_for(queues, more, team)) is None:
                notes.append(f"The queues would outgrow memory, so the run ended at slot {slot:,}.")
                break
            scheduler.advance(queues := roomy, stretch)
            statistics.add(stretch)
            slot = slots.stop
            if team.max(on_stretch(stretch)):
                return None
        costs = _costs_of(scheduler)
    seconds = float(team.max(clock() - started))
    found = {"scheduler": str(name), "traffic": traffic.name, "load": load} | statistics.summary(
        slot, overloaded
    )
    found["settings"] = plain_settings(name.settings) if isinstance(name, Script) else {}
    found["merge"] = switch.merge
    return found | {"slots": slot, "ranks": team.size, "seconds": seconds, "notes": notes} | costs


def _costs_of(scheduler: Scheduler) -> dict[str, Any]:
    if (costs := scheduler.costs()) is None:
        return {"costs": None, "over_limit": None}
    return {"costs": costs, "over_limit": phases_over(costs, scheduler.limits())}
