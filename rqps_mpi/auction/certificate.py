"""What the prices prove: no matching beats (sum of prices) + (sum over rows of the best profit)."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..exact import accumulate, to_fraction
from ..jit import Array, kernel
from ..network.ledger import BID, OUTPUT, Ledger
from ..network.post import Net, begin_phase, end_phase, seat_of, work
from ..problem import Problem, value_of
from ..protocol.red import Red
from ..sampler import NOBODY
from .market import Market, appraise, open_profit, padding_value
from .shortlist import larger

# A profit is two rounded subtractions with no cancellation, so it is within a factor 1 +- 2^-52
# of the truth. Moving it towards 0 by more than that makes it an upper bound.
_SAFE = 1 - 2.0**-51


class Sums(NamedTuple):
    """Exact totals over this rank's ports."""

    dual: Array
    slack: Array


@kernel
def review(net: Net, ledger: Ledger, market: Market, red: Red, sums: Sums, epsilon: float) -> float:
    """Close the bidding: ports add up the bound, and start red from what they hold.

    Return the largest magnitude that a holder works with, which limits how small epsilon can be.
    """
    edges, lists, board = market.edges, market.lists, market.board
    largest = 0.0
    begin_phase(net, BID, range(1))
    for p in range(net.count):
        port = net.first + p
        best, second, _ = appraise(net, market, p, epsilon / 8)
        profit = larger(best, second)
        if port < edges.real_rows:
            accumulate(sums.dual, lists.offset[p], 1)
            accumulate(sums.dual, profit * _SAFE, 1)
        if port < edges.real_cols:
            accumulate(sums.dual, board.price[port], 1)
        red.partner[seat_of(net, OUTPUT, p)] = board.owner[port]
        red.partner[p] = held = board.holding[port]
        market.slack[p] = 0.0
        if held != NOBODY:
            red.value[p], steps = value_of(edges, p, held)
            work(net, p, steps)
            real = port < edges.real_rows and held < edges.real_cols
            value = red.value[p] * lists.scale - lists.offset[p] if real else market.open_value[p]
            market.slack[p] = larger(profit, open_profit(market, p)) - (value - board.price[held])
            accumulate(sums.slack, market.slack[p], 1)
            largest = larger(largest, board.price[held] - value)
    end_phase(net, ledger)
    return largest


def price_shift(problem: Problem, market: Market) -> Fraction:
    """What to add to every price so that the best open output has a profit of 0."""
    cheapest = market.board.cheapest[1]
    if cheapest == np.inf:
        return Fraction(0)
    return Fraction(padding_value(problem) * market.lists.scale) - Fraction(cheapest)


def proven_bound(problem: Problem, market: Market, dual: Array) -> Fraction:
    """The bound on the real graph, without its padding, from all ranks' `dual` total."""
    rows, cols = problem.graph.shape
    scaled = to_fraction(dual) + (cols - rows) * price_shift(problem, market)
    if market.lists.scale < 1:  # scaling down may have rounded away the smallest values
        scaled += problem.ports * Fraction(5e-324)
    bound = scaled / Fraction(market.lists.scale)
    unit = 1 if problem.integral else Fraction(5e-324)  # every weight is a multiple of this
    return Fraction(bound // unit * unit)
