"""A slot's bidding: which inputs bid at which epsilon, and what their prices then prove."""

from fractions import Fraction

import numpy as np

from ...compiled.exact import nearest, new_total, to_fraction, total_of
from ...compiled.jit import Array
from ...compiled.randomness import shuffled
from ...graph.problem import Problem
from ...network.counters import new_phase_counters
from ...network.network import Network
from ...paper.red import Red
from ...paper.sampler import NOBODY
from . import head_starts
from .bidding import LARGEST_RAISE, Floor, Terms, end_bidding, new_floor, trade
from .board import levelled, new_board
from .certificate import Certificate, Sums, review
from .market import new_market
from .schedule import SMALLEST, Outcome, budget_for, first_schedule, is_as_tight_as_can_be
from .shortlist import scan_all

_MOST_EPSILONS = 64  # in one slot


class Trading:
    """The bidding, which leaves what is held in `red`. Every method is collective."""

    def __init__(self, problem: Problem, network: Network, red: Red, seed: int, gap: float) -> None:
        self._problem = problem
        self._network = network
        self._red = red
        self.gap = gap
        block = network.block
        self.own = np.s_[block.start : block.stop]
        self._awards = network.net._replace(
            phase_counters=network.on_the_clock(new_phase_counters(network.port_indices, 1))
        )
        self._floor = new_floor(shuffled(problem.ports, seed), len(block))
        self.market = market = new_market(problem, block, seed)
        self._scale = Fraction(market.lists.scale)
        margins = np.empty(len(block))
        scan_all(problem.edges, market.lists, market.board.column_price, margins)
        self.head_start = head_starts.HeadStart(problem, market, self.own)
        if self.head_start.contenders:
            self._restart_board()
        self.certificate = Certificate(problem, self.market, self.own)
        self.schedule = first_schedule(problem, market.lists.scale, margins, self._wanted_gap())

    def reset_board(self, price: Array, owner: Array) -> None:
        board = new_board(price, owner, self.market.board.first_open, self._problem.edges.places)
        self.market = self.market._replace(board=board)

    def _restart_board(self) -> None:
        self.reset_board(self.head_start.price.copy(), self.head_start.owners())

    def _wanted_gap(self) -> float:
        # With integer values, a bound less than 1 above the weight proves it optimal.
        wanted = Fraction(self.gap) * abs(self.certificate.bound)
        return nearest(max(wanted, Fraction(self._problem.integral)) * self._scale)

    def bid(self, slot: int) -> Outcome | None:
        """Return the outcome to `follow` after MERGE, unless the schedule needs none."""
        start = self.head_start
        outcome = None
        if slot == 0 and start.keep_forced_edges(
            self._network, self._awards, self._floor, self.schedule.ceiling
        ):
            self._restart_board()
        if self.schedule.exhausted:  # no bids: red is offered to MERGE once more
            self._bid_out(self._floor, Terms(np.inf, 0, slot, 0.0))
        elif start.contenders:
            self._bid_among(start.contenders.bidders, slot)
        elif slot == 0 and head_starts.suits_real_rows_alone(self._problem):
            self._bid_without_padding()
        else:
            outcome = self._bid_out(self._floor, self._terms(self._problem.ports, slot))
        self._network.run(end_bidding, self._awards)
        return outcome

    def _terms(self, bidders: int, slot: int) -> Terms:
        epsilon = self.schedule.epsilon
        return Terms(epsilon, budget_for(bidders), slot, LARGEST_RAISE * epsilon)

    def _floor_of(self, bidders: Array) -> Floor:
        return self._floor._replace(turns=self._floor.turns[bidders[self._floor.turns]])

    def _bid_without_padding(self) -> None:
        """Let only the real rows bid.

        POPULATE places the padding, which would do most of the bidding.
        """
        rows = self._problem.graph.shape[0]
        terms = self._terms(8 * rows, 0)
        epsilon = min(terms.epsilon, max(SMALLEST, self._wanted_gap() / (2 * rows)))
        floor = self._floor_of(np.arange(self._problem.ports) < rows)
        outcome = self._bid_out(floor, terms._replace(epsilon=epsilon))
        if not outcome.free and not outcome.wanted_gap and is_as_tight_as_can_be(outcome, rows):
            self.schedule.exhausted = True

    def _bid_among(self, bidders: Array, slot: int) -> None:
        """Bid out many epsilons in one slot.

        With so few bidders, most of a slot's cost is POPULATE and MERGE.
        """
        floor = self._floor_of(bidders)
        for _ in range(_MOST_EPSILONS):
            outcome = self._bid_out(floor, self._terms(len(floor.turns), slot))
            self.follow(outcome)
            if self.schedule.exhausted or (not outcome.free and outcome.slack < outcome.wanted_gap):
                break

    def _bid_out(self, floor: Floor, terms: Terms) -> Outcome:
        network = self._network
        comm = self._problem.comm
        red = self._red
        sums = Sums(new_total(), new_total())
        count = len(network.block)
        free = network.run(trade, self._awards, self.market, floor, terms)
        largest = network.run(review, self.market, red, sums, terms.epsilon)
        dual, slack = comm.sum(sums)
        self.certificate.improve(self.market, dual)
        if self._problem.graph.has_places and not free:  # a smaller epsilon may not justify a bid
            self.reset_board(levelled(self.market.board), self.market.board.owner)
        held = red.value[:count][red.partner[:count] != NOBODY]
        return Outcome(
            free=free,
            slack=nearest(to_fraction(slack)),
            wanted_gap=self._wanted_gap(),
            largest=float(comm.max(largest)),
            typical=self.typical(held, len(floor.turns)),
        )

    def typical(self, values: Array, count: int) -> float:
        total = self._problem.comm.sum(total_of(np.abs(values[np.isfinite(values)])))
        return nearest(to_fraction(total) * self._scale / count)

    def follow(self, outcome: Outcome) -> None:
        if self.schedule.follow(outcome):
            self._restart_board()
            self.market.lists.beyond[:] = np.inf
            self.market.slack[:] = 0.0
