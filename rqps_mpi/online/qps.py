"""`qps-R`: R turns of propose and accept among the ports still unmatched, and nothing more."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, kernel, step
from ..network.ledger import Ledger, book_slot
from ..network.net import Net
from ..network.post import begin_phase, end_phase, exchange, work
from ..protocol.phases import ACCEPT, PROPOSE, QPS, Limit, qps_limits
from ..protocol.qps import PROPOSAL, consider, send_proposals, tell_winners
from ..protocol.red import Red, new_red
from ..protocol.sampler import DRAWN, NOBODY
from .queues import Queues, Stretch, arrive, depart, draw_in_proportion
from .scheduler import OnPorts, Switch


class _State(NamedTuple):
    seed: int
    turns: int
    accepts: Net
    offers: Red  # of this turn
    matched: Array  # by seat, in this slot
    draws: Array  # [1, input]


@step
def _take_turn(net: Net, state: _State) -> None:
    offers, matched = state.offers, state.matched
    begin_phase(net, PROPOSE, range(1))
    for p in range(net.owned):
        if matched[p] == NOBODY:
            work(net, p, 1)
        else:
            state.draws[0, p].output = NOBODY
    for seat in range(len(matched)):
        offers.partner[seat], offers.value[seat] = NOBODY, -np.inf
    send_proposals(net, state.draws)
    for note in exchange(net, PROPOSAL):
        if matched[note.seat] == NOBODY:
            consider(net, offers, state.seed, note)
    begin_phase(net, ACCEPT, range(1))
    tell_winners(state.accepts, offers, 1)
    for seat in range(len(matched)):
        matched[seat] = max(matched[seat], offers.partner[seat])


@kernel
def _run(net: Net, ledger: Ledger, state: _State, queues: Queues, stretch: Stretch) -> None:
    for line in range(len(stretch.departures)):
        net.now.batch_start = slot = stretch.first_slot + line
        arrive(queues, stretch, line)
        for seat in range(len(state.matched)):
            state.matched[seat] = NOBODY
        for turn in range(state.turns):
            draw_in_proportion(queues, state.draws[0], state.seed, slot, turn)
            _take_turn(net, state)
        end_phase(state.accepts, ledger)
        begin_phase(net, PROPOSE, range(1))
        end_phase(net, ledger)
        book_slot(ledger, 0, 1 << net.stride_bits)
        depart(queues, stretch, line, state.matched)


class Qps(OnPorts):
    phases = QPS

    def __init__(self, switch: Switch, queues: Queues) -> None:
        super().__init__(switch, queues)
        turns, seats = int(str(switch.scheduler).removeprefix("qps-")), self.fabric.seats
        matched, draws = np.empty(seats, np.int32), np.empty((1, len(queues.held)), DRAWN)
        self._state = _State(
            switch.seed, turns, self.with_own_tally(), new_red(seats), matched, draws
        )

    def advance(self, queues: Queues, stretch: Stretch) -> None:
        self.fabric.run(_run, self._state, queues, stretch)
        self.fabric.end_batch()

    def limits(self) -> dict[str, Limit]:
        a_turn, turns = qps_limits(self.switch.ports, "direct"), self._state.turns
        return {name: Limit(*(turns * most for most in limit)) for name, limit in a_turn.items()}
