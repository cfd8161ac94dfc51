"""`qps-serena` and `serena`: the serial twins of the schedulers in serenade.py."""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.box import unboxed
from ...compiled.exact import new_total
from ...compiled.jit import Array, apart, inline
from ...graph.block import dense_rows
from ...graph.problem import Edges
from ...paper.matching import Green, Grid
from ...paper.sampler import DRAWN
from ...paper.serena import accept, merge, new_slot, populate
from ..point import Point
from ..queues.packets import Queues, draw_in_proportion, draw_newest
from .base import RunContext, Scheduler


class Memory(NamedTuple):
    """What both twins carry from slot to slot."""

    seed: int
    proportional: bool
    edges: Edges  # a view of the queues' lengths
    grid: Grid  # lengths are whole, so it loses nothing
    green: Green  # `total` is stale: do not read it
    draws: Array  # [1, input]


def new_memory(point: Point, queues: Queues, proportional: bool = False) -> Memory:
    count = len(queues.held)
    edges = Edges(dense_rows(queues.first, queues.lengths), point.ports, point.ports, 1.0, False)
    identity = queues.first + np.arange(count, dtype=np.int32)
    green = Green(identity, np.zeros(count), new_total())
    draws = np.empty((1, count), DRAWN)
    return Memory(point.seed, proportional, edges, Grid(1.0, 1.0, 0), green, draws)


@inline
def weigh_green(green: Green, queues: Queues) -> None:
    for p in range(len(queues.held)):
        green.value[p] = queues.lengths[p, np.uintp(green.partner[p])]


@inline
def begin_slot(memory: Memory, queues: Queues, slot: int) -> None:
    """Have each input weigh its green edge anew, and pick what to propose."""
    weigh_green(memory.green, queues)
    if memory.proportional:
        draw_in_proportion(queues, memory.draws[0], memory.seed, slot)
    else:
        draw_newest(queues, memory.draws[0])


@apart
def _match(box: Any, queues: Queues, number: int) -> int:
    memory, slot = unboxed(box)
    begin_slot(memory, queues, number)
    accept(slot, memory.draws[0], memory.seed, number)
    populate(slot, memory.edges)
    merge(slot, memory.green, memory.grid)
    return 0


class Serena(Scheduler):
    proportional = False

    def __init__(self, chosen: Any, point: Point, context: RunContext, queues: Queues) -> None:
        super().__init__(chosen, point, context, queues)
        memory = new_memory(point, queues, self.proportional)
        self.link(_match, (memory, new_slot(point.ports, point.merge)), memory.green.partner)

    @staticmethod
    def runs_merge(chosen: Any, point: Point) -> bool:
        return True


class QpsSerena(Serena):
    proportional = True
