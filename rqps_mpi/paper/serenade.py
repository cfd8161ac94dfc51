"""R(QPS-SERENADE): the phases of a slot, in order."""

import numpy as np

from ..algorithms.engine import Size, stretch_for
from ..algorithms.extremes import bound_from_extremes
from ..algorithms.port_engine import PortEngine
from ..compiled.jit import Array
from ..graph.problem import Problem
from ..network.instruments import NO_INSTRUMENTS, Instruments
from ..options.run import Options
from .knockout import new_queues, read_queues, send_to_queues
from .matching import Grid, SlotLog, fixed_grid, new_slot_log
from .ours.rejection import sampler_for
from .ours.tree import new_trees, propose_by_tree
from .phases import (
    QPS,
    Limit,
    populate_and_merge_limits,
    populate_and_merge_phases,
    qps_limits,
)
from .qps import accept, propose_directly
from .sampler import BYTES_AN_ENTRY


def batch_for(ports: int, ranks: int) -> int:
    """Return how many slots share the exchanges from `propose` to `broker`.

    It is as many as fit in cache.

    A host's window grows with the batch too, so more than two ranks do not lengthen it.
    """
    return min(32, max(1, stretch_for(ports) * min(ranks, 2) // 4))


class Serenade(PortEngine):
    grid: Grid

    @classmethod
    def limits(cls, ports: int, accept: str, merge: str) -> dict[str, Limit]:
        return qps_limits(ports, accept) | populate_and_merge_limits(ports, merge)

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        return super().bytes_needed(size, options) + BYTES_AN_ENTRY * size.entries

    def __init__(
        self, problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
    ) -> None:
        self.stretch = stretch_for(problem.ports)
        phases = QPS | populate_and_merge_phases(options.merge)
        super().__init__(
            problem, options, phases, batch_for(problem.ports, problem.comm.size), instruments
        )
        self.sampler = sampler_for(problem, len(self.network.block), options.seed, self.stretch)
        self.grid = fixed_grid(problem)
        self.bound = bound_from_extremes(problem)
        if options.accept == "tree":
            self._trees = new_trees(self.network.usual_messages)

    def _propose(self, draws: Array) -> None:
        network = self.network
        seed = self.options.seed
        capacity = self.options.knockout
        if self.options.accept == "tree":
            network.run(propose_by_tree, self.red, draws, seed, self._trees)
        elif capacity:
            arrivals = network.run(send_to_queues, self.red, draws)
            network.run(
                read_queues, self.red, seed, new_queues(capacity, network.port_indices, arrivals)
            )
        else:
            network.run(propose_directly, self.red, draws, seed)

    def advance(self, slots: range, horizon: int) -> SlotLog:
        network = self.network
        log = new_slot_log(len(slots))
        draws = self.sampler.draws(slots, horizon)
        for start in range(0, len(slots), network.batch):
            batch = np.s_[start : start + network.batch]
            network.begin_batch(slots[start])
            self._propose(draws[batch])
            network.run(accept, self.red, len(slots[batch]))
            self.populate(len(slots[batch]))
            self.merge(self.grid, SlotLog(*(column[batch] for column in log)))
            network.end_batch()
        return log

    def retire(self) -> None:
        super().retire()
        del self.sampler
