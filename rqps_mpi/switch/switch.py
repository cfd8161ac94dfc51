"""This rank's part of the switch: its queues, its scheduler, its crossbar and its outputs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..cluster.limits import require_memory
from ..compiled.jit import Array, kernel
from ..network.partition import Partition
from .crossbar import PAIRS, most_in_flight, new_crossbar, passes_before, reaction_slots
from .crossbar_log import CrossbarWatcher, new_log
from .jobs import Job
from .point import IDEAL_CROSSBAR, MOST_SLOTS, Point, has_ideal_crossbar
from .queues.flows import new_flows
from .queues.outputs import OutputQueues
from .queues.packets import SENT, new_queues, unserved_since
from .queues.room import Room
from .schedulers.base import RunContext, class_of
from .slot_loop import Crossings, Parts, Stretch, play
from .statistics.details import BYTES_A_PAIR
from .stopwatch import new_stopwatch

# A lone packet, or what is left of a flow. `ends` is that flow's size.
WAITING = np.dtype([(name, "i4") for name in ("input", "output", "arrived", "packets", "ends")])
_LEAST_STARVATION = 100  # slots
_OUTAGES_TO_SETTLE = 40
_BYTES_A_PASS = 2 * SENT.itemsize + 12  # of a port


class Starved(NamedTuple):
    """The fullest of so many `pairs` that have waited, with no turn, for half of the run."""

    packets: int
    slots: int
    input: int
    output: int
    pairs: int


@kernel
def _turn_round(packets: Array) -> None:
    for packet in packets:
        packet.input, packet.output = packet.output, packet.input


def _slots_to_recover(point: Point) -> int:
    """Return how long outages that come to an end can make a stable switch look unstable."""
    failures = point.failures
    slots = 0
    if failures and 0 < failures.down < 1:
        slots += _OUTAGES_TO_SETTLE * math.ceil(failures.outage / (1 - failures.down))
    if failures and failures.outages:
        ends = failures.outages.table[:, 2]
        slots += 2 * int(ends.max(where=ends <= MOST_SLOTS, initial=0))
    return slots


class Switch:
    """This rank's part of the switch.

    Every method but `waiting` and `fewest_slots_to_drain` is collective.
    """

    def __init__(self, job: Job, context: RunContext) -> None:
        kind = class_of(job.scheduler)
        comm = context.comm
        ports = job.point.ports
        self.point = point = replace(job.point, **IDEAL_CROSSBAR if kind.queues_at_outputs else {})
        self.block = Partition.of(ports, comm.size).block(comm.rank)
        self._comm = comm
        count = len(self.block)
        width = 1 if kind.queues_at_outputs else ports
        with comm.together():
            needed = kind.bytes_a_queue * count * ports
            if job.details:
                needed += BYTES_A_PAIR * count * ports
            needed += (4 * count + 8) * most_in_flight(point)
            needed += _BYTES_A_PASS * ports * point.speedup
            latency = f" with a latency of {point.latency:,}" if point.latency else ""
            require_memory(needed, f"a switch of {ports} ports{latency}", comm.ranks_on_host)
        queues = new_queues(self.block, width, point.buffer)
        self.scheduler = kind(job.scheduler, point, context, queues)
        self._parts = Parts(
            self.scheduler.queues,
            new_flows(count if job.has_flows else 0, width, point.order == "shortest"),
            new_crossbar(point, self.scheduler.matching[:count], self.block.start),
            new_stopwatch(point, self.scheduler.network),
        )
        self._room = Room(comm)
        self._outputs = OutputQueues(ports, comm)
        self._sent = np.empty(0, SENT)
        self._watcher = None
        if (recording := context.instruments.recording) and not has_ideal_crossbar(point.record()):
            self._watcher = CrossbarWatcher(recording, point, self.block, comm)

    def advance(self, stretch: Stretch) -> tuple[Array, Array] | None:
        """Play a stretch, and return the packets that leave and each slot's drops.

        Return None if there is no room for the stretch.

        The arrays last only until the next call.
        """
        self._as_queued(stretch.arrivals)
        if not (parts := self._room.made(self._parts, stretch, len(self._outputs.waiting))):
            return None
        self._parts = parts
        crossed = self._crossings(stretch)
        if stretch.first_slot == self.point.warmup:
            for name in PAIRS:
                parts.crossbar.state[name] = 0
        given = parts, stretch, crossed, self.scheduler.parts
        self.scheduler.host(lambda: play(*given), parts.queues, parts.flows)
        if self._watcher and len(crossed.log.times):
            self._watcher.take(crossed.log, int(crossed.passes[0]), crossed.starts, crossed.packets)
        sent = crossed.packets[crossed.starts[0] : crossed.starts[-1]]
        self._room.open_flows -= (
            int(np.count_nonzero(sent["ends"])) if len(parts.flows.roots) else 0
        )
        if self.point.speedup > 1:
            sent = self._outputs.leaving(crossed, stretch.first_slot)
        self._as_queued(stretch.arrivals)
        return self._as_queued(sent), crossed.lost

    def _crossings(self, stretch: Stretch) -> Crossings:
        lines = len(stretch.offsets) - 1
        earlier = self._outputs.waiting
        slots = range(stretch.first_slot, stretch.first_slot + lines)
        passes = passes_before(slots, self.point.speedup)
        starts = np.full(passes[-1] - passes[0] + 1, len(earlier))
        if (most := len(earlier) + (len(starts) - 1) * len(self.block)) > len(self._sent):
            self._sent = np.zeros(most + most // 8, SENT)  # kept, since fresh pages are slow
        self._sent[: len(earlier)] = earlier
        is_watched = self._watcher and not self._watcher.is_done
        log = new_log(len(starts) - 1 if is_watched else 0, len(self.block))
        return Crossings(passes, starts, self._sent, np.empty(lines, np.int64), log)

    def figures(self) -> dict[str, Any]:
        """Return the crossbar's figures."""
        state = self._parts.crossbar.state
        matched, lit, crossed = self._comm.sum([state[name] for name in PAIRS]).tolist()
        has_pairs = matched and not self.scheduler.queues_at_outputs
        runs = int(state["runs"])
        empty, dark = (x / matched if has_pairs else None for x in (lit - crossed, matched - lit))
        waits = {"scheduler_runs": runs, "mean_latency": int(state["all_waits"]) / max(1, runs)}
        return {"empty_share": empty, "dark_share": dark} | waits

    @property
    def reaction_slots(self) -> int:
        """The slots within which a sound scheduler may be expected to serve every queue."""
        return reaction_slots(self._parts.crossbar, self.point) + _slots_to_recover(self.point)

    def _as_queued(self, packets: Array) -> Array:
        """Swap the packets' inputs and outputs, in place, if the queues are at the outputs.

        A second call undoes it.
        """
        if self.scheduler.queues_at_outputs:
            _turn_round(packets)
        return packets

    def fewest_slots_to_drain(self, slot: int) -> int:
        most = self._parts.queues.held.max(initial=0)
        last = self._outputs.waiting["slot"]
        to_cross = math.ceil(most / math.ceil(self.point.speedup))
        return int(max(to_cross, int(last.max(initial=-1)) + 1 - slot))

    def waiting(self) -> Iterator[Array]:
        """Yield all that is still waiting at this rank's inputs, in parts, as WAITING records."""
        queues, flows, *_ = self._parts
        crossed = self._outputs.waiting
        yield self._waiting(crossed, crossed["input"], 1, crossed["ends"])
        if len(flows.roots):
            open_ = flows.records[flows.records["left"] > 0]
            yield self._waiting(open_, queues.first + open_["input"], open_["left"], open_["size"])
            return
        for p in np.flatnonzero(queues.held).tolist():
            packets = queues.packets[p, queues.lengths.shape[1] :][: queues.held[p]]
            yield self._waiting(packets, queues.first + p, 1, 0)

    def _waiting(self, items: Array, *rest: Array | int) -> Array:
        found = np.empty(len(items), WAITING)
        found["output"] = items["output"]
        found["arrived"] = items["arrived"]
        found["input"], found["packets"], found["ends"] = rest
        return self._as_queued(found)

    def in_queues_from(self, length: float) -> int:
        """Count the packets that wait in queues of at least this length."""
        lengths = self._parts.queues.lengths
        return int(self._comm.sum(lengths.sum(where=lengths >= length, dtype=np.int64)))

    def starved(self, stop: int) -> Starved | None:
        queues = self._parts.queues
        own = []
        rows, cols = np.nonzero(queues.lengths)
        waits = stop - unserved_since(queues)[rows, cols]
        lengths = queues.lengths[rows, cols]
        least = max(stop / 2, _LEAST_STARVATION, self.reaction_slots)
        found = np.flatnonzero(waits >= least)
        for k in found[np.argsort(-lengths[found], kind="stable")[:1]]:
            pair = queues.first + rows[k], cols[k]
            own.append(Starved(*map(int, (lengths[k], waits[k], *pair, len(found)))))
        everyone = [each for part in self._comm.allgather(own) for each in part]
        fullest = max(everyone, key=lambda each: each.packets, default=None)
        return fullest and fullest._replace(pairs=sum(each.pairs for each in everyone))
