"""`qps-serenade` and `serenade`: a slot of the protocol on the present queue lengths."""

from typing import Any

from ...compiled.box import unboxed
from ...compiled.intrinsics import call_at
from ...compiled.jit import apart
from ...paper.matching import new_slot_log
from ...paper.merge import new_matchings
from ...paper.merges import merger_of
from ...paper.phases import QPS, populate_and_merge_phases
from ...paper.populate import populate
from ...paper.qps import accept, propose_directly
from ...paper.red import new_red
from ...paper.serenade import Serenade as Offline
from ..point import Point
from ..queues.packets import Queues
from .base import OnPorts, RunContext
from .serena import Serena, begin_slot, new_memory


@apart
def _match(box: Any, queues: Queues, slot: int) -> int:
    net, run_counters, memory, state, merger, log = unboxed(box)
    net.now.batch_start = slot
    begin_slot(memory, queues, slot)
    propose_directly(net, run_counters, state.red, memory.draws, memory.seed)
    accept(net, run_counters, state.red, 1)
    populate(net, run_counters, state.red, 1, memory.edges)
    call_at(merger.code, (net, run_counters, state, merger.memory, memory.grid, log, True))
    return 0


class Serenade(OnPorts):
    proportional = False
    effort = 12
    messages_a_port = 10
    runs_merge = staticmethod(Serena.runs_merge)

    def __init__(self, chosen: Any, point: Point, context: RunContext, queues: Queues) -> None:
        super().__init__(chosen, point, context, queues)
        network = self.connect(context, QPS | populate_and_merge_phases(point.merge))
        memory = new_memory(point, queues, self.proportional)
        state = new_matchings(new_red(network.port_indices), memory.green, network.block)
        merger = merger_of(point.merge, network, state, point.seed)
        parts = network.net, network.run_counters, memory, state, merger, new_slot_log(1)
        self.link(_match, parts, memory.green.partner)
        self.limits = Offline.limits(point.ports, "direct", point.merge)


class QpsSerenade(Serenade):
    proportional = True
