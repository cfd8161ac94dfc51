"""A problem with capacities as one on ports, and its answer in the user's own rows and columns.

The side that has capacities becomes the outputs, so rows with capacities turn the graph round.
"""

from dataclasses import replace

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.limits import require_shape
from ..compiled.jit import Array
from ..graph.block import Graph
from ..graph.offers import best_offers
from ..graph.places import by_column, places_for
from ..graph.problem import Problem, pose
from ..graph.reshaping import turned, with_columns, with_free_column
from ..network.partition import Partition
from .feasibility import largest_matching
from .result import Share

NO_PLACE = "(no place)"
_PLACES_A_ROW = 4  # above which those that no row can want are left out
_MOST_PASSES = 32


def _with_no_spare_room(problem: Problem, capacities: Array) -> tuple[Array, Array]:
    """Return smaller capacities with the same optimum, and which columns can never fill.

    A row need go no further than its best column that has room for all who go that far. Such a
    column keeps one place more than them, so its price can be 0, whatever its true capacity.
    """
    rows = problem.graph.shape[0]
    is_roomy = capacities > 0
    for passes in range(_MOST_PASSES + 1):
        if passes == _MOST_PASSES:
            is_roomy = capacities >= rows
        chosen = best_offers(problem.edges, np.where(is_roomy, 0.0, np.inf))[0]
        demand = problem.comm.sum(np.bincount(chosen[chosen >= 0], minlength=len(capacities)))
        if not (may_fill := is_roomy & (demand >= capacities) & (capacities < rows)).any():
            break
        is_roomy &= ~may_fill
    fewer = np.where(is_roomy, demand + 1, capacities)
    # The places must still outnumber the rows, or it would be they that had to be filled.
    lacking = rows + 1 - fewer.sum()
    spare = np.maximum(capacities - fewer, 0)
    return fewer + np.clip(lacking - (spare.cumsum() - spare), 0, spare), is_roomy


class Placing:
    """The translation between a user's graph, `users`, and the `graph` that the ports solve.

    Every method is collective.

    With `partial`, the inputs that a largest matching must leave out get as many places, in one
    more column that costs nothing. A full assignment of that graph is a best largest matching.
    """

    def __init__(
        self,
        users: Graph,
        comm: Communicator,
        maximize: bool,
        full: bool = False,
        partial: bool = False,
    ) -> None:
        self.graph = self.users = users
        self.maximize = maximize
        self.full = full or partial or not maximize
        self.partial = partial
        self.left_over = 0  # the places in that column
        self._comm = comm
        self._is_turned = bool(users.capacities and users.capacities.are_of_rows)
        if not (users.capacities or partial):
            return
        self._problem = pose(users, comm, maximize, self.full)
        if self._is_turned:
            self._problem = pose(turned(users, comm), comm, maximize, self.full)
        graph = self._problem.graph
        self._labels = list(graph.col_labels or range(graph.shape[1]))
        counts = np.ones(graph.shape[1], np.int64)
        if users.capacities:
            counts = users.capacities.counts
            self._give_places(counts)
        if partial:
            with comm.scoped_windows():
                most = largest_matching(pose(self.graph, comm, maximize, self.full))
            if most < min(self.graph.shape):
                self.left_over = graph.shape[0] - most
                self._problem = pose(with_free_column(graph, comm), comm, maximize, self.full)
                self._labels.append(NO_PLACE)
                self._give_places(np.append(counts, self.left_over))

    def _give_places(self, counts: Array) -> None:
        """Make `graph`, with so many outputs for each column."""
        graph, comm = self._problem.graph, self._comm
        rows = graph.shape[0]
        self._is_roomy = np.zeros(len(counts), bool)
        if counts.sum() > _PLACES_A_ROW * max(rows, len(counts)):
            counts, self._is_roomy = _with_no_spare_room(self._problem, counts)
        total = int(counts.sum())
        require_shape(rows, total)
        self._open = np.flatnonzero(counts)
        places = places_for(counts[self._open])
        self._owners = self._open[places.column]
        labels = [self._labels[k] for k in self._owners.tolist()] if comm.is_root else None
        self.graph = replace(
            self.users,
            shape=(rows, total),
            rows=with_columns(graph, counts > 0, max(rows, total), comm),
            names=(graph.names[0], labels or None),
            places=places,
            is_turned=self._is_turned,
        )

    def in_users_terms(self, share: Share) -> Share:
        """Translate a result. Each rank keeps some edges, in order, and its columns' prices."""
        if self.graph is self.users:
            return share
        comm = self._comm
        owners = self._owners[share.col_ind]
        is_real = owners < self.users.shape[0 if self._is_turned else 1]
        edges = share.row_ind[is_real], owners[is_real], share.weights[is_real]
        if self._is_turned:
            cols, rows, weights = (comm.concatenate_on_root(each) for each in edges)
            order = np.lexsort((cols, rows)) if comm.is_root else slice(0)
            edges = rows[order], cols[order], weights[order]
        prices = share.prices
        if self.left_over:  # the proof needs a price for a column that the user does not have
            prices = None
        if prices is not None:
            own = Partition.of(max(self.users.shape), comm.size).block(comm.rank)
            prices = self._column_prices(comm.concatenate(prices))[own.start : own.stop]
        return replace(share, row_ind=edges[0], col_ind=edges[1], weights=edges[2], prices=prices)

    def _column_prices(self, of_places: Array) -> Array:
        problem = self._problem
        rows, places = self.graph.shape
        sign = problem.edges.sign
        prices = np.full(len(self._is_roomy), np.inf)
        prices[self._open] = by_column(self.graph.places, sign * of_places)
        prices[self._is_roomy] = 0.0
        if self._is_turned:  # the user's columns are the inputs, whose profits prove as much
            profits = self._comm.concatenate(best_offers(problem.edges, prices)[1])
            may_go_without = not problem.edges.full or rows > places
            return sign * (np.maximum(profits, 0.0) if may_go_without else profits) + 0.0
        # A closed column is priced so that no row wants it. It adds 0 times that to the bound.
        dearest = float(prices[self._open].max(initial=0.0))
        prices[prices == np.inf] = max(problem.high, 0.0) - min(problem.low - dearest, 0.0)
        return sign * prices + 0.0
