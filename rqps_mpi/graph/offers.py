"""Each row's best column at given prices, found by a scan of the row."""

import numpy as np

from ..compiled.jit import Array, kernel
from ..compiled.randomness import scramble
from .block import column_at, span_of
from .problem import Edges, value_of_entry


@kernel
def _scan(
    edges: Edges, scale: float, floor: float, prices: Array, columns: Array, profits: Array
) -> None:
    """Find each row's most profitable column. A hash breaks ties, so that like rows spread out."""
    for position in range(len(columns)):
        start, stop = span_of(edges.rows, position)
        row = np.uint64(edges.rows.first + position)
        best = -np.inf
        column = -1
        for k in range(stop - start):
            other = column_at(edges.rows, start, k)
            profit = (value_of_entry(edges, start + k) * scale - floor) - prices[other]
            if profit > best or (
                profit == best > -np.inf and scramble(row, other) > scramble(row, column)
            ):
                best = profit
                column = other
        columns[position] = column
        profits[position] = best


def best_offers(
    edges: Edges, prices: Array, scale: float = 1.0, floor: float = 0.0
) -> tuple[Array, Array]:
    """Return the best column and its profit for each of this rank's rows, or -1 and -inf."""
    count = len(edges.rows.held)
    columns, profits = np.empty(count, np.int64), np.empty(count)
    _scan(edges, scale, floor, prices, columns, profits)
    return columns, profits
