"""This rank's part of the fabric: the network that carries and counts the ports' messages."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..cluster.communicator import Team
from ..compiled.jit import compile_for
from .counters import Tally, book_phase, new_ledger
from .delivery import deliver
from .instruments import NO_INSTRUMENTS, Instruments, Observer
from .message import USUAL_MESSAGE
from .net import LOGGED, NOW, Net
from .partition import Partition, levels, part_bits
from .supersteps import book_on_the_clock, deliver_on_the_clock, end_lap
from .transports.crossing import cross
from .transports.transport import Transport

T = TypeVar("T")
# A port seldom sends over two messages a round. It does as a host of `tree` nodes, but a rank hosts
# as many of those as it has ports, on average; twice that plus this slack is never met in practice.
_SLACK = 64


class Fabric:
    """The simulated network of `ports` inputs and outputs, for up to `batch` slots at a time.

    `phases` gives each phase's name its row of the ledger. There is room for `fan_out` usual
    messages from each port in a round; any more cost time.
    """

    def __init__(
        self,
        team: Team,
        ports: int,
        phases: dict[str, int],
        batch: int = 1,
        instruments: Instruments = NO_INSTRUMENTS,
        fan_out: int = 2,
    ) -> None:
        self.team = team
        self.phases = phases
        self.batch = batch
        self.partition = Partition.of(ports, team.size)
        self.block = self.partition.block(team.rank)
        boundaries = self.partition.boundaries()
        widest = int(np.diff(boundaries).max())
        stride_bits = levels(widest)
        self.seats = 2 * batch << stride_bits
        self.ledger = new_ledger(max(phases.values()) + 1, len(self.block), 1 << stride_bits, batch)
        self.usual_messages = batch * (fan_out * widest + _SLACK)  # from one rank in one round
        # In the phases that slots share, a port sends one message a round at most, on average.
        room = max(fan_out, batch) * widest + _SLACK
        cuts = part_bits(widest, team.size)
        self.transport = Transport(team, boundaries, room * USUAL_MESSAGE, 1 << cuts)
        net = Net(
            ports=ports,
            levels=levels(ports),
            first=self.block.start,
            owned=len(self.block),
            stride_bits=stride_bits,
            owner_multiplier=self.partition.multiplier,
            owner_shift=self.partition.shift,
            lane_shift=self.partition.shift - cuts,
            wire=self.transport.wire,
            tally=self.ledger.tally,
            now=np.zeros(1, NOW)[0],
            slot_rounds=self.ledger.slot_rounds,
            log=np.zeros(
                self.usual_messages if instruments.trace or instruments.film else 0, LOGGED
            ),
        )
        self.observer = Observer(instruments, team, net, phases, self.transport.service)
        self.net = net._replace(tally=self.watched(net.tally))
        self._linked = False

    def watched(self, tally: Tally) -> Tally:
        """Attach the clock, if there is one.

        Any tally that is booked in the ledger must go through this.
        """
        return self.observer.clock.watching(tally) if self.observer.clock else tally

    def link(self, crossing: bool) -> None:
        """Find the code that all phases share. One rank alone needs none for `crossing`."""
        now, tally = self.net.now, self.net.tally
        of_round = (self.net, 0, False)
        of_phase = (self.ledger, tally, 0, 0, 0, 0)
        now["end_round"] = now["deliver"] = compile_for(deliver, *of_round)
        now["end_phase"] = now["book_phase"] = compile_for(book_phase, *of_phase)
        if self.observer.clock:
            now["end_round"] = compile_for(deliver_on_the_clock, *of_round)
            now["end_phase"] = compile_for(book_on_the_clock, *of_phase)
            now["end_lap"] = compile_for(end_lap, tally, 0)
        if crossing:
            now["cross"] = compile_for(cross, self.net.wire, 0, False, 0)

    def run(self, phases: Callable[..., T], *state: Any) -> T:
        """Call the kernel `phases(net, ledger, *state)`. Collective."""
        return self.host(lambda: phases(self.net, self.ledger, *state))

    def host(self, call: Callable[[], T]) -> T:
        """Make any call of compiled code that sends on this fabric. Collective."""
        if not self._linked:
            self.link(self.team.size > 1)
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
