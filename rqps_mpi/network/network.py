"""This rank's part of the simulated network, which carries and counts the ports' messages."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import compile_for
from .counters import PhaseCounters, book_phase, new_run_counters
from .delivery import deliver
from .instruments import NO_INSTRUMENTS, Instruments, Observer
from .message import USUAL_MESSAGE
from .net import LOGGED, NOW, Net
from .partition import Partition, levels, part_bits
from .supersteps import book_on_the_clock, deliver_on_the_clock, end_superstep
from .transports.crossing import cross
from .transports.transport import Transport

T = TypeVar("T")
# A port seldom sends over two messages a round. It does as a host of `tree` nodes, but a rank hosts
# as many of those as it has ports, on average; twice that plus this slack is never met in practice.
_SLACK = 64


class Network:
    """The simulated network of `ports` inputs and outputs, for up to `batch` slots at a time.

    `phases` gives each phase's name its row of the run counters. There is room for `fan_out` usual
    messages from each port in a round; any more cost time.
    """

    def __init__(
        self,
        comm: Communicator,
        ports: int,
        phases: dict[str, int],
        batch: int = 1,
        instruments: Instruments = NO_INSTRUMENTS,
        fan_out: int = 2,
    ) -> None:
        self.comm = comm
        self.phases = phases
        self.batch = batch
        self.partition = Partition.of(ports, comm.size)
        self.block = self.partition.block(comm.rank)
        boundaries = self.partition.boundaries()
        widest = int(np.diff(boundaries).max())
        stride_bits = levels(widest)
        self.port_indices = 2 * batch << stride_bits
        self.run_counters = new_run_counters(
            max(phases.values()) + 1, len(self.block), 1 << stride_bits, batch
        )
        self.usual_messages = batch * (fan_out * widest + _SLACK)  # from one rank in one round
        # In the phases that slots share, a port sends one message a round at most, on average.
        room = max(fan_out, batch) * widest + _SLACK
        cuts = part_bits(widest, comm.size)
        self.transport = Transport(comm, boundaries, room * USUAL_MESSAGE, 1 << cuts)
        net = Net(
            ports=ports,
            levels=levels(ports),
            first=self.block.start,
            owned=len(self.block),
            stride_bits=stride_bits,
            owner_multiplier=self.partition.multiplier,
            owner_shift=self.partition.shift,
            buffer_shift=self.partition.shift - cuts,
            wire=self.transport.wire,
            phase_counters=self.run_counters.phase_counters,
            now=np.zeros(1, NOW)[0],
            slot_rounds=self.run_counters.slot_rounds,
            most_words=np.zeros(len(self.run_counters.rounds), np.int64),
            log=np.zeros(
                self.usual_messages if instruments.trace or instruments.recording else 0, LOGGED
            ),
        )
        self.observer = Observer(instruments, comm, net, phases, self.transport.service)
        self.net = net._replace(phase_counters=self.on_the_clock(net.phase_counters))
        self._linked = False

    def on_the_clock(self, phase_counters: PhaseCounters) -> PhaseCounters:
        """Attach the clock, if there is one.

        All phase counters that will be added to the run's must go through this.
        """
        return (
            self.observer.clock.with_active_lists(phase_counters)
            if self.observer.clock
            else phase_counters
        )

    def link(self, crossing: bool) -> None:
        """Find the code that all phases share. One rank alone needs none for `crossing`."""
        now, phase_counters = self.net.now, self.net.phase_counters
        of_round = (self.net, 0, False)
        of_phase = (self.run_counters, phase_counters, 0, 0, 0, 0)
        now["end_round"] = now["deliver"] = compile_for(deliver, *of_round)
        now["end_phase"] = now["book_phase"] = compile_for(book_phase, *of_phase)
        if self.observer.clock:
            now["end_round"] = compile_for(deliver_on_the_clock, *of_round)
            now["end_phase"] = compile_for(book_on_the_clock, *of_phase)
            now["end_superstep"] = compile_for(end_superstep, phase_counters, 0)
        if crossing:
            now["cross"] = compile_for(cross, self.net.wire, 0, False, 0)

    def run(self, phases: Callable[..., T], *state: Any) -> T:
        """Call the kernel `phases(net, run_counters, *state)`. Collective."""
        return self.host(lambda: phases(self.net, self.run_counters, *state))

    def host(self, call: Callable[[], T]) -> T:
        """Make any call of compiled code that sends on this network. Collective."""
        if not self._linked:
            self.link(self.comm.size > 1)
            self._linked = True
        try:
            return call()
        except RuntimeError:
            if failure := self.transport.service.failure:
                raise failure from None
            raise

    def begin_batch(self, first_slot: int) -> None:
        self.net.now["batch_start"] = first_slot

    def end_batch(self) -> None:
        self.observer.end_batch()
