"""`qps-serenade` and `serenade`: a slot of the protocol on the present queue lengths."""

from ..algorithms.serenade import Serenade as Offline
from ..compiled.jit import kernel
from ..network.ledger import Ledger
from ..network.net import Net
from ..protocol.cycles import new_cycles
from ..protocol.matching import SlotLog, new_slot_log
from ..protocol.merge import Matchings, merge
from ..protocol.phases import Limit
from ..protocol.populate import populate
from ..protocol.qps import accept, propose_directly
from ..protocol.red import new_red
from .queues import Queues, Stretch, depart
from .scheduler import OnPorts, Switch
from .serena import Memory, begin_slot, new_memory


@kernel
def _run(
    net: Net,
    ledger: Ledger,
    memory: Memory,
    state: Matchings,
    log: SlotLog,
    queues: Queues,
    stretch: Stretch,
) -> None:
    for line in range(len(stretch.departures)):
        net.now.batch_start = stretch.first_slot + line
        begin_slot(memory, queues, stretch, line)
        propose_directly(net, ledger, state.red, memory.draws, memory.seed)
        accept(net, ledger, state.red, 1)
        populate(net, ledger, state.red, 1, memory.edges)
        merge(net, ledger, state, memory.grid, log, True)
        depart(queues, stretch, line, state.green.partner)


class Serenade(OnPorts):
    phases = Offline.phases

    def __init__(self, switch: Switch, queues: Queues) -> None:
        super().__init__(switch, queues)
        fabric, self._memory = self.fabric, new_memory(switch, queues)
        cycles = new_cycles(fabric.block, fabric.net.levels, switch.merge)
        self._state = Matchings(new_red(fabric.seats), self._memory.green, cycles)

    def advance(self, queues: Queues, stretch: Stretch) -> None:
        self.fabric.run(_run, self._memory, self._state, new_slot_log(1), queues, stretch)
        self.fabric.end_batch()

    def limits(self) -> dict[str, Limit]:
        return Offline.limits(self.switch.ports, "direct")
