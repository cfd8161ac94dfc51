"""What the switch needs from a scheduler, and what those on ports have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...choices import Timing
from ...cluster.communicator import Communicator
from ...compiled.box import Box
from ...compiled.jit import Array, compile_for
from ...loading import load
from ...network.counts import busiest_port, narrowed, read_counts
from ...network.instruments import NO_INSTRUMENTS, Instruments
from ...network.network import Network
from ...paper.merges import fan_out_of
from ...paper.phases import Limit, phases_over
from ...ports.script import Script
from ..point import SCHEDULERS, Point
from ..queues.flows import Flows
from ..queues.packets import Queues
from ..statistics.details import PORT_COSTS

T = TypeVar("T")


class RunContext(NamedTuple):
    """Where a run takes place, and who watches. None of it changes the packets."""

    comm: Communicator
    instruments: Instruments = NO_INSTRUMENTS
    must_stop: Callable[[], bool] = lambda: False


class Scheduler:
    """A scheduler only matches: its kernel, `match(box, queues, slot)`, fills `matching`.

    `matching` is indexed by input.

    The box holds its memory, and `slot` counts its own runs. It is never told of the crossbar.
    """

    is_on_ports = False
    queues_at_outputs = False
    effort = 1  # roughly what a slot costs, for dealing runs evenly
    messages_a_port = 1  # in a slot, at the least
    bytes_a_queue = 72  # with the switch's own, and its rate
    notes: Sequence[str] = ()
    network: Any = None

    def __init__(
        self, chosen: str | Script, point: Point, context: RunContext, queues: Queues
    ) -> None:
        self.point = point
        self.queues = queues  # it may ask for more to be kept in them

    @staticmethod
    def runs_merge(chosen: Any, point: Point) -> bool:
        return False

    def link(self, match: Any, memory: Any, matching: Array) -> None:
        self._box = box = Box(memory)
        self.parts = compile_for(match, box, self.queues, 0), box.address, matching
        self.matching = matching

    def host(self, slots: Callable[[], T], queues: Queues, flows: Flows) -> T:
        """Call the slot loop, and raise whatever went wrong in `match`. Collective."""
        return slots()

    def costs(self) -> dict[str, Any]:
        return {"costs": None, "over_limit": None}


class OnPorts(Scheduler):
    is_on_ports = True
    effort = 6
    limits: dict[str, Limit]  # what a port may do in each phase, if it is to count as O(log N)

    def connect(self, context: RunContext, phases: dict[str, int], fan_out: int = 2) -> Network:
        fan_out = max(fan_out, fan_out_of(self.point.merge))
        timing = Timing.of(context.instruments.timing, self.point.hop_time, self.point.op_time)
        instruments = context.instruments._replace(timing=timing)
        network = Network(context.comm, self.point.ports, phases, 1, instruments, fan_out)
        if recording := instruments.recording:
            recording.lengths = self.queues.lengths
        self.network = network
        return network

    def host(self, slots: Callable[[], T], queues: Queues, flows: Flows) -> T:
        found: T = self.network.host(slots)
        self.network.end_batch()
        return found

    def costs(self) -> dict[str, Any]:
        """Return the run's costs. Only rank 0 has the whole table of `port_costs`. Collective."""
        network = self.network
        counts = read_counts(network, np.zeros(len(network.block), np.int64))
        gather = network.comm.concatenate_on_root
        return {
            "costs": counts.costs | {"busiest_port": busiest_port(network)},
            "over_limit": phases_over(counts.costs, self.limits),
            PORT_COSTS: {
                name: narrowed(gather(own, axis=1).ravel()) for name, own in counts.ports.items()
            },
        }


def class_of(chosen: str | Script) -> type[Scheduler]:
    """Return a scheduler's class. Only the one that is asked for is imported."""
    module, name = (SCHEDULERS[chosen] if isinstance(chosen, str) else "written:Written").split(":")
    found: type[Scheduler] = getattr(load(f".{module}", __package__), name)
    return found
