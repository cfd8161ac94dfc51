"""`qps-serena` and `serena`: the serial twins of the schedulers in serenade.py."""

from typing import NamedTuple

import numpy as np

from ..algorithms.serena import Slot, accept, merge, new_slot, populate
from ..compiled.exact import new_total
from ..compiled.jit import Array, inline, kernel
from ..graph.block import dense_rows
from ..graph.problem import Edges
from ..protocol.matching import Green, Grid
from ..protocol.sampler import DRAWN
from .queues import Queues, Stretch, arrive, depart, draw_in_proportion, draw_newest
from .scheduler import Scheduler, Switch


class Memory(NamedTuple):
    """What both twins carry from slot to slot."""

    seed: int
    proportional: bool
    edges: Edges  # a view of the queues' lengths
    grid: Grid  # lengths are whole, so it loses nothing
    green: Green  # its `total` is not kept true
    draws: Array  # [1, input]


def new_memory(switch: Switch, queues: Queues) -> Memory:
    count = len(queues.held)
    edges = Edges(dense_rows(queues.first, queues.lengths), switch.ports, switch.ports, 1.0, False)
    identity = queues.first + np.arange(count, dtype=np.int32)
    green, draws = Green(identity, np.zeros(count), new_total()), np.empty((1, count), DRAWN)
    return Memory(
        switch.seed, str(switch.scheduler).startswith("qps"), edges, Grid(1.0, 1.0, 0), green, draws
    )


@inline
def weigh_green(green: Green, queues: Queues) -> None:
    for p in range(len(queues.held)):
        green.value[p] = queues.lengths[p, np.uintp(green.partner[p])]


@inline
def begin_slot(memory: Memory, queues: Queues, stretch: Stretch, line: int) -> None:
    """Packets arrive, and each input weighs its green edge anew and picks what to propose."""
    arrive(queues, stretch, line)
    weigh_green(memory.green, queues)
    if memory.proportional:
        draw_in_proportion(queues, memory.draws[0], memory.seed, stretch.first_slot + line)
    else:
        draw_newest(queues, memory.draws[0])


@kernel
def _run(memory: Memory, slot: Slot, queues: Queues, stretch: Stretch) -> None:
    for line in range(len(stretch.departures)):
        begin_slot(memory, queues, stretch, line)
        accept(slot, memory.draws[0], memory.seed, stretch.first_slot + line)
        populate(slot, memory.edges)
        merge(slot, memory.green, memory.grid)
        depart(queues, stretch, line, memory.green.partner)


class Serena(Scheduler):
    def __init__(self, switch: Switch, queues: Queues) -> None:
        super().__init__(switch, queues)
        self._memory, self._slot = new_memory(switch, queues), new_slot(switch.ports, switch.merge)

    def advance(self, queues: Queues, stretch: Stretch) -> None:
        _run(self._memory, self._slot, queues, stretch)
