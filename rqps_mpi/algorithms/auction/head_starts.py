"""The shapes of graph that get a head start, and the prices from which bidding then begins."""

import numpy as np

from ...compiled.jit import Array
from ...graph.problem import Problem
from ...network.net import Net
from ...network.network import Network
from .bidding import Floor
from .board import inverse
from .contenders import find_contenders
from .forced import settle_forced
from .market import Market

_LONG_CHAIN = 64  # forced edges in a row. Fewer are not worth the precision that their prices take.


def suits_real_rows_alone(problem: Problem) -> bool:
    """Tell whether outputs are so plentiful that the real rows may settle at the final epsilon."""
    rows, cols = problem.graph.shape
    return cols >= 2 * rows


class HeadStart:
    """The prices and forced edges with which bidding begins. Every method is collective."""

    def __init__(self, problem: Problem, market: Market, own: slice) -> None:
        self._problem = problem
        self._market = market
        self._own = own
        self.price = np.zeros(problem.ports)
        self.is_forgone = False
        self.contenders = find_contenders(problem)
        if self.contenders:
            self.price[~self.contenders.for_sale] = np.inf
            if problem.graph.shape[0] < problem.graph.shape[1]:
                cut = self.contenders.cut[own] * market.lists.scale
                market.unsold[: len(cut)] = cut - market.lists.offset[: len(cut)]

    def forgo(self) -> None:
        self.is_forgone = True
        self.contenders = None
        self.price[:] = 0.0
        self._market.unsold[:] = -np.inf

    def owners(self) -> Array:
        return inverse(self._problem.comm.concatenate(self._market.forced))

    def keep_forced_edges(self, network: Network, awards: Net, floor: Floor, spread: float) -> bool:
        """Price each forced output above all that were forced later, so nobody else wants it."""
        if self.is_forgone or self.contenders:
            return False
        chains = settle_forced(self._problem, network, awards, floor)
        if chains is None or (length := chains.turn.max()) < _LONG_CHAIN:
            return False
        self.price[:] = np.where(chains.turn > 0, length + 1 - chains.turn, 0) * 2 * spread
        self._market.forced[:] = inverse(chains.owner)[self._own]
        return True
