"""What the prices prove: no matching beats (sum of prices) + (sum over rows of the best profit)."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...compiled.exact import accumulate, to_fraction, total_of
from ...compiled.jit import Array, kernel
from ...graph.problem import Problem, value_of
from ...network.counters import OUTPUT, RunCounters
from ...network.net import Net, port_index_of
from ...network.post import work
from ...paper.red import Red
from ...paper.sampler import NOBODY
from .board import level_of, levelled
from .market import Market, appraise, open_profit, padding_value
from .shortlist import larger

# A profit is two rounded subtractions with no cancellation, so it is within a factor 1 +- 2^-52
# of the truth. Moving it towards 0 by more than that makes it an upper bound.
_SAFE = 1 - 2.0**-51
_TINIEST = Fraction(5e-324)


class Sums(NamedTuple):
    """Exact totals over this rank's ports."""

    dual: Array
    slack: Array


@kernel
def review(
    net: Net, run_counters: RunCounters, market: Market, red: Red, sums: Sums, epsilon: float
) -> float:
    """Add up the bound after an epsilon, and start red from what the ports hold.

    Return the largest magnitude that a holder works with, which limits how small epsilon can be.
    """
    edges = market.edges
    lists = market.lists
    board = market.board
    largest = 0.0
    for p in range(net.owned):
        port = net.first + p
        profit = 0.0
        if port < edges.real_rows or board.holding[port] != NOBODY:
            best, second, _ = appraise(net, market, p, epsilon / 8)
            profit = larger(best, second)
        if port < edges.real_rows:
            accumulate(sums.dual, lists.offset[p], 1)
            accumulate(sums.dual, larger(profit, market.unsold[p] - board.cheapest[1]) * _SAFE, 1)
        if port < edges.real_cols:  # one that is not for sale counts as the cheapest that is
            for_sale = board.price[port] < np.inf
            accumulate(sums.dual, level_of(board, port) if for_sale else board.cheapest[1], 1)
        red.partner[port_index_of(net, OUTPUT, p)] = board.owner[port]
        red.partner[p] = held = board.holding[port]
        market.slack[p] = 0.0
        if held != NOBODY:
            red.value[p], steps = value_of(edges, p, held)
            work(net, p, steps)
            real = port < edges.real_rows and held < edges.real_cols
            value = red.value[p] * lists.scale - lists.offset[p] if real else market.open_value[p]
            market.slack[p] = larger(profit, open_profit(market, p)) - (
                value - level_of(board, held)
            )
            accumulate(sums.slack, market.slack[p], 1)
            if held != market.forced[p]:
                largest = larger(largest, board.price[held] - value)
    return largest


class Certificate:
    """The lowest bound so far, and this rank's share of the prices that prove it."""

    def __init__(self, problem: Problem, market: Market, own: slice) -> None:
        self._problem = problem
        self._own = own
        self.prices = self._prices(market)
        self.shift = self._shift(market)
        offsets = total_of(market.lists.offset[: len(problem.row_best)])
        self.bound = self._bound(market, problem.comm.sum(offsets))  # every price is still 0

    def improve(self, market: Market, dual: Array) -> Fraction:
        """Take the board's prices if they prove more. `dual` is `review`'s total over all ranks."""
        if (bound := self._bound(market, dual)) < self.bound:
            self.bound = bound
            self.shift = self._shift(market)
            self.prices[:] = self._prices(market)
        return self.bound

    def _prices(self, market: Market) -> Array:
        own = levelled(market.board)[self._own]
        return np.where(own < np.inf, own, market.board.cheapest[1])

    def _shift(self, market: Market) -> Fraction:
        """Return what to add to every price so that the best open output has a profit of 0."""
        cheapest = market.board.cheapest[1]
        if cheapest == np.inf:
            return Fraction(0)
        return Fraction(padding_value(self._problem) * market.lists.scale) - Fraction(cheapest)

    def _bound(self, market: Market, dual: Array) -> Fraction:
        """Return the bound on the real graph. Once prices are shifted, the padding adds nothing."""
        rows, cols = self._problem.graph.shape
        scaled = to_fraction(dual) + (cols - rows) * self._shift(market)
        if market.lists.scale < 1:  # scaling down may have rounded away the smallest values
            scaled += rows * _TINIEST
        unit = 1 if self._problem.integral else _TINIEST  # every weight is a multiple of this
        return Fraction(scaled / Fraction(market.lists.scale) // unit * unit)

    def in_users_units(self, market: Market) -> Array:
        """Return the prices of this rank's real columns."""
        problem = self._problem
        scaled = self.prices[: max(0, problem.graph.shape[1] - self._own.start)] + float(self.shift)
        with np.errstate(over="ignore"):
            return np.asarray(problem.edges.sign * scaled / market.lists.scale + 0.0)
