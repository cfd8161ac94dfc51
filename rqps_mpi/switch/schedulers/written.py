"""A protocol that is written for one port, as a scheduler."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...compiled.box import unboxed
from ...compiled.jit import apart, compile_for
from ...network.counters import book_slot
from ...paper.matching import new_slot_log
from ...paper.merge import new_matchings
from ...paper.phases import written_limits
from ...paper.red import new_red
from ...ports.program import Program
from ...ports.runtime.executor import Executor, fan_out_of, program_on
from ...ports.runtime.rounds import play_whole_slot
from ..point import Point
from ..queues.flows import Flows
from ..queues.heads import VIEW, aim, head_flow
from ..queues.packets import Queues
from .base import OnPorts, RunContext, T
from .serena import new_memory, weigh_green


@apart
def _match(box: Any, queues: Queues, slot: int) -> int:
    net, run_counters, play_slot, play, ending, log = unboxed(box)
    frame = play.frame
    frame.first_real_slot = min(frame.real_slot + 1, queues.slot[0])
    frame.real_slot = queues.slot[0]
    if play.merges:
        weigh_green(ending.state.green, queues)
    if not play_whole_slot(net, run_counters, play_slot, play, ending, slot, log):
        book_slot(run_counters, 0, 1 << net.stride_bits)
    return 0


class Written(OnPorts):
    def __init__(self, chosen: Any, point: Point, context: RunContext, queues: Queues) -> None:
        program = program_on(context.comm, chosen, point.ports, point.merge)
        words = len(queues.held) if program.uses("edges") else 0, -(-point.ports // 64)
        super().__init__(
            chosen, point, context, queues._replace(occupied=np.zeros(words, np.int64))
        )
        network = self.connect(context, program.phases, fan_out_of(program))
        memory = new_memory(point, queues)
        state = new_matchings(new_red(network.port_indices), memory.green, network.block)
        self._executor = executor = Executor(
            program, network, point.seed, state, memory.edges, memory.grid, point.failures
        )
        executor.set(held=queues.held, occupied=self.queues.occupied)
        self._heads = np.zeros(1, VIEW)
        if program.uses("remaining") or program.uses("age"):
            executor.set(heads=self._heads, head_flow=compile_for(head_flow, 0, 0, 0, True))
        executor.must_stop = context.must_stop
        self.notes = [*program.notes(), *(point.outages.notes if point.outages else ())]
        matching = memory.green.partner if program.ends_with_green else executor.play.partners
        self.link(_match, (*executor.arguments_of_a_slot(), new_slot_log(1)), matching)
        self.limits = written_limits(point.ports, list(network.phases), point.merge)

    @staticmethod
    def runs_merge(chosen: Any, point: Point) -> bool:
        return Program(chosen, point.ports, point.merge).merges

    def host(self, slots: Callable[[], T], queues: Queues, flows: Flows) -> T:
        outputs = queues.packets["output"][:, self.point.ports :]
        row_bytes, packet_bytes = queues.packets.strides
        self._executor.set(packets=outputs, row_bytes=row_bytes, packet_bytes=packet_bytes)
        aim(self._heads, queues, flows)
        return self._executor.host(slots)
