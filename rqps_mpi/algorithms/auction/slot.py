"""The auction as an engine. A slot is a run of bidding rounds, then POPULATE and MERGE."""

import math
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from ...compiled.exact import forbidden_terms, to_fraction, total_of
from ...compiled.jit import Array
from ...graph.problem import Problem
from ...network.instruments import NO_INSTRUMENTS, Instruments
from ...options.run import Options
from ...paper.matching import SlotLog, fitted_grid, new_slot_log
from ...paper.phases import populate_and_merge_phases
from ..engine import Size
from ..port_engine import PortEngine
from .bidding import AWARD, BID
from .board import inverse
from .schedule import Schedule
from .trading import Trading


class Auction(PortEngine):
    has_no_limits = (
        "The auction is not O(log N) a port: inputs scan whole rows, every price is heard by "
        "all, and a slot has no fixed number of rounds."
    )

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        shortlists = 260 * size.own_ports
        board = 60 * size.ports
        return super().bytes_needed(size, options) + shortlists + board

    @classmethod
    def fewest_messages(cls, ports: int, options: Options) -> tuple[int, int]:
        a_slot, slots = super().fewest_messages(ports, options)
        return a_slot, min(slots, 5)

    def __init__(
        self, problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
    ) -> None:
        phases = {"bid": BID, "award": AWARD} | populate_and_merge_phases(options.merge)
        super().__init__(problem, options, phases, 1, instruments)
        # Any fixed gap can hide a choice behind a cost that no choice avoids.
        self.stop_gap = 0.0 if options.gap is None else options.target_gap
        self._open_market()

    def _open_market(self) -> None:
        gap = self.stop_gap or 0.0
        self._trading = Trading(self.problem, self.network, self.red, self.options.seed, gap)
        self.bound = self._trading.certificate.bound

    def _be_plain(self) -> None:
        """Give up the head starts, so that every port trades and only the wanted gap is sought."""
        self._trading.head_start.forgo()
        self.stop_gap = self._trading.gap = self.options.target_gap or 0.0

    def start_from(self, partner: Array) -> None:
        """Begin with local inputs holding these outputs, each of which must be a best edge."""
        self._be_plain()
        owner = inverse(self.problem.comm.concatenate(partner))
        self._trading.reset_board(self._trading.head_start.price.copy(), owner)

    def advance(self, slots: range, horizon: int) -> SlotLog:
        trading = self._trading
        green = self.green
        log = new_slot_log(1)
        before = green.total.copy()
        self.network.begin_batch(slots.start)
        outcome = trading.bid(slots.start)
        self.populate(1)
        self.merge(fitted_grid(self.problem, self.red.value[: len(green.value)], green.value), log)
        self.network.end_batch()
        if outcome:
            typical = trading.typical(green.value, self.problem.ports)
            trading.follow(outcome._replace(typical=typical))
        self.bound = trading.certificate.bound
        self.doubts_feasibility = trading.schedule.is_at_war and self.problem.may_be_infeasible
        self.exhausted = trading.schedule.exhausted and not self._can_merge_more(before)
        return log

    def _can_merge_more(self, before: Array) -> bool:
        """Tell whether another MERGE could gain, although the bidding is over.

        A huge edge that has just left green made the grid too coarse for red's small gains.
        """
        offered = total_of(self.red.value[: len(self.green.value)])
        totals = self.problem.comm.sum([before, self.green.total, offered])
        was, green, red = ((-forbidden_terms(total), to_fraction(total)) for total in totals)
        return bool(was < green < red)

    def prices(self) -> Array:
        return self._trading.certificate.in_users_units(self._trading.market)

    def port_state(self) -> dict[str, Array]:
        trading, market = self._trading, self._trading.market
        return super().port_state() | {
            "price": market.board.price[trading.own],
            "owner": market.board.owner[trading.own],
            "proof": trading.certificate.prices,
            "slack": market.slack,
            "listed_output": market.lists.output,
            "listed_value": market.lists.value,
            "beyond": market.lists.beyond,
            "first_price": trading.head_start.price[trading.own],
            "forced": market.forced,
        }

    def shared_state(self) -> dict[str, Any]:
        return super().shared_state() | {
            "bound": str(self.bound),
            "proof_shift": str(self._trading.certificate.shift),
            "schedule": asdict(self._trading.schedule),
            "plain": self._trading.head_start.is_forgone,
            "exhausted": self.exhausted,
        }

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        trading, board = self._trading, self._trading.market.board
        first_price, price, owner = (
            self.problem.comm.concatenate(each[trading.own])
            for each in (trading.head_start.price, board.price, board.owner)
        )
        contenders = None if shared.get("plain", True) else trading.head_start.contenders
        if contenders and (first_price[contenders.for_sale] == math.inf).any():
            self._open_market()  # it was saved with no padding for sale, so its bound may be false
            return
        trading.head_start.price[:] = first_price
        trading.reset_board(price, owner)
        self.bound = trading.certificate.bound = Fraction(shared["bound"])
        trading.certificate.shift = Fraction(shared["proof_shift"])
        trading.schedule = Schedule(**shared["schedule"])
        self.exhausted = shared.get("exhausted", trading.schedule.exhausted)
        if shared.get("plain", True):  # as every run was that saved version 1
            self._be_plain()
