"""R(QPS-SERENADE): the phases of a slot, in order."""

from typing import Any

import numpy as np

from ..engine import Engine, bound_from_extremes, stretch_for
from ..jit import Array
from ..matching import Grid, SlotLog, fixed_grid, identity, new_slot_log
from ..network import ledger
from ..network.counts import (
    Counts,
    counters_by_port,
    read_counts,
    restore_shared_counters,
    shared_counters,
)
from ..network.switch import Switch
from ..network.trace import Trace
from ..options import Options
from ..problem import Problem
from ..sampler import Sampler
from .cycles import new_cycles
from .knockout import new_queues, propose_with_knockout
from .merge import Matchings, merge
from .populate import populate
from .qps import accept, propose_directly
from .red import new_red
from .tree import new_node_table, propose_by_tree


class PortEngine(Engine):
    """Ports that finish each slot with POPULATE and MERGE, however red was begun."""

    opening_phases: tuple[int, ...]

    def __init__(self, problem: Problem, batch: int, trace: Trace | None) -> None:
        self.problem = problem
        self.switch = switch = Switch(problem.team, problem.ports, batch, trace)
        self.red, self.green = new_red(switch.seats), identity(problem.edges, switch.block)
        self.cycles = new_cycles(switch.block, switch.net.levels)
        self.phases = (*self.opening_phases, *range(ledger.RANK, len(ledger.PHASES)))

    def populate(self, slots: int) -> None:
        self.switch.run(populate, self.red, slots, self.problem.edges)

    def merge(self, grid: Grid, log: SlotLog) -> None:
        self.switch.run(merge, Matchings(self.red, self.green, self.cycles), grid, log)

    def counts(self) -> Counts:
        # Set-up is one step an entry: of an alias table, or of the auction's first scan.
        degrees = np.diff(self.problem.edges.rows.offsets)
        setup_ops = np.pad(degrees, (0, len(self.switch.block) - len(degrees)))
        return read_counts(self.switch, self.phases, setup_ops)

    def port_state(self) -> dict[str, Array]:
        counters = counters_by_port(self.switch, self.phases)
        return super().port_state() | {"green_input": self.cycles.green_input} | counters

    def shared_state(self) -> dict[str, Any]:
        return shared_counters(self.switch)

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        restore_shared_counters(self.switch, shared)


class Serenade(PortEngine):
    opening_phases = (ledger.PROPOSE, ledger.ACCEPT)

    def __init__(self, problem: Problem, options: Options, trace: Trace | None = None) -> None:
        self.stretch = stretch_for(problem.ports)
        # Slots share the exchanges from `propose` to `broker`, as far as they stay in cache.
        super().__init__(problem, min(32, max(1, self.stretch // 4)), trace)
        self.sampler = Sampler(problem, len(self.switch.block), options.seed, self.stretch)
        self.grid, self.bound = fixed_grid(problem), bound_from_extremes(problem)

        arrivals = self.switch.batch * problem.ports
        self._propose: Any = propose_directly
        self._rule: tuple[Any, ...] = (options.seed,)
        if options.accept == "tree":
            self._propose, self._rule = propose_by_tree, (options.seed, new_node_table(arrivals))
        elif options.knockout:
            queues = new_queues(options.knockout, self.switch.seats, arrivals)
            self._propose, self._rule = propose_with_knockout, (options.seed, queues)

    def advance(self, slots: range, horizon: int) -> SlotLog:
        switch, log = self.switch, new_slot_log(len(slots))
        draws = self.sampler.draws(slots, horizon)
        for start in range(0, len(slots), switch.batch):
            batch = np.s_[start : start + switch.batch]
            switch.begin_batch(slots[start])
            switch.run(self._propose, self.red, draws[batch], *self._rule)
            switch.run(accept, self.red, len(slots[batch]))
            self.populate(len(slots[batch]))
            self.merge(self.grid, SlotLog(*(column[batch] for column in log)))
            switch.end_batch()
        return log
