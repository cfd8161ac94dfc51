"""What the prices prove: no matching is worth more than all prices plus all best profits.

An input's profits use the prices that it has heard. Those are never above the true ones, so the
sum is a bound after any slot.
"""

import math
from fractions import Fraction

import numpy as np

from ...compiled.exact import accumulate, new_total, to_fraction, total_of
from ...compiled.jit import Array, kernel
from ...graph.offers import best_offers
from ...graph.problem import Problem
from ...network.partition import Partition
from .bids import Market
from .heaps import best_of


@kernel
def _add_terms(market: Market, total: Array) -> None:
    for p in range(len(market.price)):
        accumulate(total, market.price[p], 1)
        profit = best_of(market.heaps, p)[1]
        if profit > 0:
            accumulate(total, profit * (1 + 2.0**-52), 1)  # above what the subtraction rounded away


def _terms_by_column(market: Market, problem: Problem) -> tuple[Array, Array]:
    """Return the bound's terms and the prices, for columns that have capacities.

    A holder never hears of its column's cheaper places, so the rows are scanned again.
    """
    heaps = market.heaps
    count = len(market.price)
    first = Partition.of(problem.ports, problem.comm.size).block(problem.comm.rank).start
    columns = heaps.edges.places.column[first:][:count]
    least = np.full(problem.graph.width, np.inf)
    np.minimum.at(least, columns, market.price[: len(columns)])
    least = -problem.comm.max(-least)
    profits = best_offers(heaps.edges, least, heaps.scale, heaps.floor)[1].clip(0)
    prices = np.pad(least[columns], (0, count - len(columns)))
    return total_of(np.concatenate([prices, profits * (1 + 2.0**-52)])), prices


def proven_by(market: Market, problem: Problem) -> tuple[Fraction, Array]:
    """Return a bound on any matching or full assignment, and this rank's prices that prove it.

    This is collective.
    """
    heaps = market.heaps
    total = new_total()
    prices = market.price
    if problem.graph.has_places:
        total, prices = _terms_by_column(market, problem)
    else:
        _add_terms(market, total)
    # A matching has at most this many edges. With a floor it is full, and has exactly so many.
    edges = min(problem.graph.shape)
    lost = Fraction(5e-324 if heaps.scale < 1 else 0)
    if problem.edges.full:
        lost += Fraction(math.ulp(problem.high * heaps.scale - heaps.floor))
    scaled = to_fraction(problem.comm.sum(total)) + edges * (Fraction(heaps.floor) + lost)
    return scaled / Fraction(heaps.scale), prices


class Certificate:
    """The lowest bound so far, and this rank's share of the prices that prove it."""

    def __init__(self, problem: Problem, market: Market) -> None:
        self._problem = problem
        self._market = market
        self.prices = market.price.copy()
        self.bound = proven_by(market, problem)[0]
        if not self._is_tall_assignment:  # with no prices yet, nothing need be rounded
            self.bound = to_fraction(problem.comm.sum(total_of(problem.row_best)))

    @property
    def _is_tall_assignment(self) -> bool:
        rows, cols = self._problem.graph.shape
        return self._problem.edges.full and rows > cols

    def improve(self) -> Fraction:
        """Take today's prices if they prove more. Collective."""
        bound, prices = proven_by(self._market, self._problem)
        if bound < self.bound:
            self.bound = bound
            self.prices[:] = prices
        return self.bound

    def in_users_units(self, real_cols: int) -> Array:
        """Return the prices in the user's units.

        In a tall assignment it is the rows that may go unmatched, so the prices include the floor.
        """
        heaps = self._market.heaps
        scaled = self.prices[:real_cols]
        if self._is_tall_assignment:
            scaled = scaled + heaps.floor
        with np.errstate(over="ignore"):
            return np.asarray(self._problem.edges.sign * scaled / heaps.scale + 0.0)
