"""What the algorithms that run on ports have in common."""

from typing import Any

import numpy as np

from ..compiled.jit import Array
from ..graph.problem import Problem
from ..network.counts import (
    Counts,
    counters_by_port,
    read_counts,
    restore_shared_counters,
    shared_counters,
)
from ..network.instruments import Instruments
from ..network.network import Network
from ..network.partition import levels
from ..options.run import Options
from ..paper.matching import Grid, SlotLog, identity, set_green
from ..paper.merge import new_matchings
from ..paper.merges import bytes_an_input, fan_out_of, kernel_of, memory_of
from ..paper.populate import populate
from ..paper.red import new_red
from .engine import Engine, Size, Start


class PortEngine(Engine):
    """An engine whose ports finish each slot with POPULATE and MERGE, however red was begun."""

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        a_port = bytes_an_input(options.merge, size.ports)
        if options.accept == "tree":
            a_port += 25
        return cls.bytes_without_merge(size, options) + a_port * size.own_ports

    @classmethod
    def bytes_without_merge(cls, size: Size, options: Options) -> float:
        a_port = 300  # counters and matchings
        if size.ranks > 1:
            a_port += 110  # the buffers between ranks
        if options.timing:
            a_port += 25
        return a_port * size.own_ports

    @classmethod
    def fewest_messages(cls, ports: int, options: Options) -> tuple[int, int]:
        """Return the messages of a typical slot, and the slots that a run is likely to take."""
        a_level = 0 if options.merge == "contraction" else 2
        if options.accept == "tree":
            a_level += 1
        return ports * (10 + a_level * levels(ports)), options.slots_for(ports)

    def __init__(
        self,
        problem: Problem,
        options: Options,
        phases: dict[str, int],
        batch: int,
        instruments: Instruments,
        fan_out: int = 2,
    ) -> None:
        """Set up the ports.

        `phases` are in the order of a slot, each with its row of the counters.
        """
        self.problem = problem
        self.options = options
        fan_out = max(fan_out, fan_out_of(options.merge))
        self.network = network = Network(
            problem.comm, problem.ports, phases, batch, instruments, fan_out
        )
        self.red = new_red(network.port_indices)
        self.green = identity(problem.edges, network.block)
        self.matchings = new_matchings(self.red, self.green, network.block)
        self._merge_memory: Any = None

    def populate(self, slots: int) -> None:
        self.network.run(populate, self.red, slots, self.problem.edges)

    def merge(self, grid: Grid, log: SlotLog, last: bool = True) -> None:
        if recording := self.network.observer.recording:
            recording.grid = grid.unit_and_penalty
        merge, seed = self.options.merge, self.options.seed
        memory = self._merge_memory = self._merge_memory or memory_of(merge, self.network, seed)
        self.network.run(kernel_of(merge), self.matchings, memory, grid, log, last)

    def retire(self) -> None:
        self._merge_memory = None

    def setup_ops(self) -> Array:
        """Return each input's set-up cost, which is one op for each entry of its row."""
        degrees = np.diff(self.problem.edges.rows.offsets)
        return np.pad(degrees, (0, len(self.network.block) - len(degrees)))

    def counts(self) -> Counts:
        counts = read_counts(self.network, self.setup_ops())
        counts.costs["filter_slots"] = self.filter_slots
        return counts

    def messages_sent(self) -> int:
        return int(self.network.run_counters.totals.of_phase["sent"].sum())

    def begin_with(self, start: Start) -> None:
        set_green(self.matchings.green, self.problem.edges, start.outputs)
        self.matchings.green_input[:] = start.inputs

    def port_state(self) -> dict[str, Array]:
        counters = counters_by_port(self.network)
        return super().port_state() | {"green_input": self.matchings.green_input} | counters

    def shared_state(self) -> dict[str, Any]:
        return shared_counters(self.network) | {"filter_slots": self.filter_slots}

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        restore_shared_counters(self.network, shared)
        self.filter_slots = shared["filter_slots"]
