"""The auction as an engine. A slot is a run of bidding rounds, then POPULATE and MERGE."""

import math
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact import forbidden_terms, nearest, new_total, to_fraction, total_of
from ..jit import Array
from ..matching import Grid, SlotLog, grid_for, new_slot_log
from ..network import ledger
from ..network.trace import Trace
from ..options import Options
from ..problem import Problem
from ..protocol.slot import PortEngine
from ..randomness import shuffled
from ..sampler import NOBODY
from .bidding import Terms, new_floor, trade
from .board import new_board
from .certificate import Sums, price_shift, proven_bound, review
from .market import new_market
from .schedule import BIDS_A_SLOT, SMALLEST, Outcome, Schedule
from .shortlist import scan_all

_GROWTHS_BEFORE_DOUBT = 6


class Auction(PortEngine):
    opening_phases = (ledger.BID, ledger.AWARD)

    def __init__(self, problem: Problem, options: Options, trace: Trace | None = None) -> None:
        super().__init__(problem, 1, trace)
        block, team = self.switch.block, problem.team
        self._own = np.s_[block.start : block.stop]
        self._gap = Fraction(options.target_gap or 0)
        self._awards = self.switch.net._replace(tally=ledger.new_tally(self.switch.seats, 1))
        self._floor = new_floor(shuffled(problem.ports, options.seed), len(block))
        self.market = market = new_market(problem, block, options.seed)
        self._scale = Fraction(market.lists.scale)

        margins = np.empty(len(block))
        scan_all(problem.edges, market.lists, market.board.price, margins)
        degrees = np.diff(problem.edges.rows.offsets)
        self.setup_ops = np.pad(degrees, (0, len(block) - len(degrees)))
        offsets = team.sum(total_of(market.lists.offset[: len(degrees)]))
        self.bound = proven_bound(problem, market, offsets)  # with every price at 0
        self._proof, self._proof_shift = np.zeros(len(block)), price_shift(problem, market)

        spread = problem.high * market.lists.scale - problem.low * market.lists.scale
        ceiling = spread or abs(problem.high) * market.lists.scale or 1.0
        affordable = self._wanted_gap(self.bound) / max(problem.ports, 1)
        margin = self._typical_margin(margins) or ceiling / max(problem.ports, 1)
        epsilon = max(margin, affordable, SMALLEST)
        self.schedule = Schedule(problem.ports, min(epsilon, ceiling), ceiling)

    def _typical_margin(self, margins: Array) -> float:
        """The rows' median margin, to a power of two, from a histogram that ranks can add up."""
        exponents = np.frexp(margins[np.isfinite(margins)])[1] + 1074
        below = np.cumsum(self.problem.team.sum(np.bincount(exponents, minlength=2100)))
        return math.ldexp(0.5, int(np.searchsorted(below, below[-1] / 2)) - 1074) * bool(below[-1])

    def _wanted_gap(self, magnitude: Fraction) -> float:
        # With integer values, a bound less than 1 above the weight proves it optimal.
        wanted = max(self._gap * abs(magnitude), Fraction(self.problem.integral))
        return nearest(wanted * self._scale)

    def start_from(self, partner: Array) -> None:
        """Begin with local inputs holding these outputs, each of which must be a best edge."""
        holding = self.problem.team.concatenate(partner)
        owner = np.full(len(holding), NOBODY, np.int32)
        owner[holding[holding != NOBODY]] = np.flatnonzero(holding != NOBODY)
        self._reset_board(self.market.board.price, owner)

    def _reset_board(self, price: Array, owner: Array) -> None:
        self.market = self.market._replace(
            board=new_board(price, owner, self.market.board.first_open)
        )

    def advance(self, slots: range, horizon: int) -> SlotLog:
        switch, schedule, team, log = self.switch, self.schedule, self.problem.team, new_slot_log(1)
        budget = BIDS_A_SLOT * self.problem.ports + 64
        terms = Terms(schedule.epsilon, schedule.tolerated_free, budget, slots.start)
        sums = Sums(new_total(), new_total())
        switch.begin_batch(slots.start)
        free = switch.run(trade, self._awards, self.market, self._floor, terms)
        largest = switch.run(review, self.market, self.red, sums, schedule.epsilon)
        self.populate(1)
        self.merge(self._grid(), log)
        switch.end_batch()

        magnitudes = total_of(np.abs(self.green.value[np.isfinite(self.green.value)]))
        dual, slack, green, magnitude = team.sum([*sums, self.green.total, magnitudes])
        if (bound := proven_bound(self.problem, self.market, dual)) < self.bound:
            self.bound, self._proof_shift = bound, price_shift(self.problem, self.market)
            self._proof[:] = self.market.board.price[self._own]
        weight, unfinished = to_fraction(green), forbidden_terms(green) > 0
        outcome = Outcome(
            free=free,
            slack=nearest(to_fraction(slack)),
            gap=math.inf if unfinished else nearest((self.bound - weight) * self._scale),
            wanted_gap=self._wanted_gap(self.bound),
            largest=float(team.max(largest)),
            typical=nearest(to_fraction(magnitude) * self._scale / self.problem.ports),
        )
        if schedule.follow(outcome):
            self._reset_board(
                np.zeros(self.problem.ports), np.full(self.problem.ports, NOBODY, np.int32)
            )
            self.market.lists.beyond[:], self.market.slack[:] = np.inf, 0.0
        self.exhausted = schedule.exhausted
        self.doubts_feasibility = unfinished and schedule.growths >= _GROWTHS_BEFORE_DOUBT
        return log

    def _grid(self) -> Grid:
        """A grid fitted to this merge, so that a huge edge in neither matching costs no resolution."""
        values = np.stack([self.red.value[: len(self.green.value)], self.green.value])
        values = values[:, values[0] != values[1]]
        forbidden = np.isinf(values)
        red, green = np.where(forbidden, 0.0, values) / 2
        reach, any_forbidden = self.problem.team.max(
            [abs(red - green).max(initial=0), forbidden.any()]
        )
        return grid_for(float(reach), self.problem.ports, bool(any_forbidden))

    def prices(self) -> Array:
        scaled = self.problem.team.concatenate(self._proof)[: self.problem.graph.shape[1]]
        with np.errstate(over="ignore"):
            prices = (scaled + float(self._proof_shift)) / self.market.lists.scale
        return np.asarray(self.problem.edges.sign * prices + 0.0)

    def port_state(self) -> dict[str, Array]:
        lists, board = self.market.lists, self.market.board
        return super().port_state() | {
            "price": board.price[self._own],
            "owner": board.owner[self._own],
            "proof": self._proof,
            "slack": self.market.slack,
            "listed_output": lists.output,
            "listed_value": lists.value,
            "beyond": lists.beyond,
        }

    def shared_state(self) -> dict[str, Any]:
        proof = {"bound": str(self.bound), "proof_shift": str(self._proof_shift)}
        return super().shared_state() | proof | {"schedule": asdict(self.schedule)}

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        self.bound, self._proof_shift = Fraction(shared["bound"]), Fraction(shared["proof_shift"])
        vars(self.schedule).update(shared["schedule"])
        self.exhausted = self.schedule.exhausted
        board, team = self.market.board, self.problem.team
        self._reset_board(
            *(team.concatenate(each[self._own]) for each in (board.price, board.owner))
        )
