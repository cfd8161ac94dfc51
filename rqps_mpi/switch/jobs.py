"""From a sweep to its runs: files read, protocols loaded, and defaults filled in."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..choices import DEFAULT_OUTAGE, require_merge
from ..cluster.communicator import Communicator
from ..cluster.limits import require_shape
from ..errors import InputError
from ..loading import load
from ..options.kinds import is_path
from ..options.lists import combinations, variants_of
from ..ports.script import Script, all_loaded, plain_settings
from ..spelling import spelled
from .options import Sweep, is_pattern
from .point import DEFAULT_LOAD, DEFAULT_PORTS, DEFAULT_SLOTS, Point
from .schedulers.base import class_of
from .traffic.flows import Sizes
from .traffic.packets import Packets, Traffic

MOST_IDLE = 10**7  # slots of a trace, unless its user has said how many to run
_OF_FILES = ("arrivals", "flows", "ports", "matrix", "slot_time", "packet_size")


class Job(NamedTuple):
    """A point, with what its names stand for."""

    point: Point
    scheduler: Any  # a name or a `Script`
    traffic: Traffic
    sizes: Sizes | None = None  # of Poisson flows
    drains: bool = False  # whether to go on past the point's slots until the queues are empty
    details: bool = False

    @property
    def has_flows(self) -> bool:
        packets = self.traffic.packets
        return self.sizes is not None or (packets is not None and packets.sizes is not None)


def jobs_of(sweep: Sweep, comm: Communicator) -> list[Job]:
    """Return the sweep's jobs on every rank. Only rank 0 needs to see the files. Collective."""
    with comm.together():
        lists = sweep.lists()
    loaded = all_loaded(lists.pop("scheduler"), sweep.settings, sweep.interpret, comm)
    with comm.together():
        schedulers = variants_of(loaded, math.prod(map(len, lists.values())))
        jobs = list(_jobs(sweep, lists, schedulers)) if comm.is_root else []
    return [job._replace(scheduler=schedulers[job.scheduler]) for job in comm.broadcast(jobs)]


def is_one_on_ports(jobs: Sequence[Job]) -> bool:
    return len(jobs) == 1 and class_of(jobs[0].scheduler).is_on_ports


def require_one_on_ports(jobs: Sequence[Job], option: str) -> None:
    if not is_one_on_ports(jobs):
        raise InputError(f"{spelled(option)} takes one run, of a scheduler that sends messages")


def _jobs(sweep: Sweep, lists: dict[str, Any], schedulers: list[str | Script]) -> Iterator[Job]:
    """Yield each job with its scheduler's index, since a function cannot be sent to a rank."""
    rest = {name: values for name, values in lists.items() if name not in (*_OF_FILES, "traffic")}
    merges = False
    details = bool(sweep.details)
    sources = list(_sources(sweep, lists))
    fewest_ports = min(point.ports for point, _, _ in sources)
    rest["outages"] = [_outages_in(each, fewest_ports) for each in rest["outages"]]
    for base, traffic, sizes in sources:
        for k, chosen in enumerate(schedulers):
            settings = plain_settings(chosen.settings) if isinstance(chosen, Script) else {}
            point = replace(base, scheduler=str(chosen), settings=settings)
            # This finds a mistake in the last protocol before the first run.
            runs_merge = class_of(chosen).runs_merge(chosen, point)
            merges |= runs_merge
            for values in combinations(rest if runs_merge else rest | {"merge": ["exact"]}):
                job = Job(replace(point, **values), k, traffic, sizes, details=details)
                if job.point.failures and (runs_merge or isinstance(chosen, str)):
                    job.point.failures.refuse_for(chosen)
                yield _completed(job)
    for merge in lists["merge"]:
        require_merge(merge, merges, str(schedulers[0]))


def _outages_in(given: Any, ports: int) -> Any:
    if given is None:
        return None
    return load("..readers.outages", __package__).read_outages(given, ports)


def _completed(job: Job) -> Job:
    point = job.point
    traffic = job.traffic
    packets = job.traffic.packets
    point.refuse_conflicts(job.has_flows)
    slots = point.slots or (DEFAULT_SLOTS if packets is None else int(packets.slots[-1]) + 1)
    warmup = point.warmup
    if warmup is None:
        warmup = slots // 3 if packets is None else 0
    if warmup >= slots:
        raise InputError(
            f"{spelled('slots', slots)} counts the warm-up of {warmup} too, so it must be more"
        )
    if packets is not None and (late := np.count_nonzero(packets.slots >= slots)):
        note = (
            f"{late:,} of {len(packets.slots):,} {'packets' if packets.sizes is None else 'flows'} "
            f"would arrive after the {slots:,} slots of {spelled('slots')}, and are left out."
        )
        traffic = replace(traffic, notes=(*traffic.notes, note))
    if packets is not None and not point.slots:
        _refuse_long_idleness(traffic.name, packets, point)
    load = point.load
    if load is None:  # a user's rates or packets stay as they are
        load = (
            DEFAULT_LOAD
            if packets is None and traffic.rates is None
            else traffic.peak_load(slots)[0]
        )
    drains = packets is not None and not point.slots
    point = replace(point, load=load, slots=slots, warmup=warmup)
    if point.down is not None:
        point = replace(point, outage=point.outage or DEFAULT_OUTAGE)
    return job._replace(point=point, traffic=traffic, drains=drains)


def _refuse_long_idleness(name: str, packets: Packets, point: Point) -> None:
    """Refuse a trace with too many idle slots.

    A slot counts as idle if it would be so even for a switch that sent one packet in each.
    """
    sizes = np.ones(len(packets.slots), np.int8) if packets.sizes is None else packets.sizes
    slots = int(packets.slots[-1]) + 1
    if slots > MOST_IDLE and (idle := (packets.slots - sizes.cumsum() + sizes).max()) > MOST_IDLE:
        slot_time = point.slot_time or 1
        longer = slot_time * 10 ** math.ceil(math.log10(slots / 10**6))
        raise InputError(
            f"{name}: at least {idle:,} of its {slots:,} slots would be idle, past the limit of "
            f"{MOST_IDLE:,}, and each takes time. Give a longer slot, such as "
            f"{spelled('slot_time', longer)}, or to run it as it is, {spelled('slots', slots)}"
        )


def _files(module: str) -> Any:
    return load(f".traffic.files.{module}", __package__)


def _sources(sweep: Sweep, lists: dict[str, Any]) -> Iterator[tuple[Point, Traffic, Sizes | None]]:
    """Yield each traffic with its point and its flow sizes.

    A file is read once for each way of reading it.
    """
    shared = {"traffic": lists["traffic"], "load": None if None in lists["load"] else DEFAULT_LOAD}
    with contextlib.ExitStack() as stack:
        for path in filter(is_path, [*lists["traffic"], *lists["arrivals"], *lists["flows"]]):
            if path == "-" or (os.path.exists(path) and Path(path).is_fifo()):
                stack.enter_context(load("..readers.source", __package__).kept(Path(path)))
        for way in combinations({name: lists[name] for name in _OF_FILES}):
            reading = sweep.for_reading(shared | way)
            notes = list[str]()
            listed = _traffic_of(reading)
            has_sizes = reading.flows is not None
            sizes = _files("flow_sizes").read_sizes(reading, notes) if has_sizes else None
            way |= {"flows": sizes and sizes.name, "ports": listed[0].ports}
            del way["arrivals"]
            for each in listed:
                point = Point(traffic=each.name, **way)
                yield point, replace(each, notes=(*each.notes, *notes)), sizes


def _traffic_of(reading: Sweep) -> list[Traffic]:
    ports = reading.ports
    own = dict[int, Traffic]()
    for k, traffic in enumerate(reading.traffic):
        if reading.arrivals is not None:
            own[k] = _files("arrivals").read_arrivals(reading)
        elif not is_pattern(traffic):
            own[k] = _files("rates").read_rates(traffic, reading, ports)
        ports = own[k].ports if k in own else ports
    require_shape(ports := int(ports or DEFAULT_PORTS), ports)
    return [own.get(k) or Traffic(name, ports) for k, name in enumerate(reading.traffic)]
