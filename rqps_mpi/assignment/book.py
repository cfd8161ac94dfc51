"""The serial solver's state. It shares the ports' shortlists, so its prices also only rise."""

from typing import NamedTuple

import numpy as np

from ..algorithms.auction.shortlist import Shortlists, lead_of, new_shortlists, scan
from ..compiled.jit import Array, inline, kernel
from ..graph.block import span_of
from ..graph.problem import Edges, survey_row
from ..paper.sampler import NOBODY


class Book(NamedTuple):
    edges: Edges
    lists: Shortlists
    price: Array  # by column
    owner: Array  # by column
    holding: Array  # by row
    held_value: Array  # by row: less its offset, as on its shortlist
    lead: Array  # by row: of its best edge over the next worse one, before any price


def new_book(edges: Edges) -> Book:
    rows, cols = edges.real_rows, edges.real_cols
    lists = new_shortlists(edges, 1.0, 0, np.empty(rows))
    owner, holding = np.full(cols, NOBODY, np.int32), np.full(rows, NOBODY, np.int32)
    return Book(edges, lists, np.zeros(cols), owner, holding, np.zeros(rows), np.empty(rows))


@kernel
def read_rows(book: Book) -> tuple[float, float]:
    """Fill the shortlists while each row is in cache. Return the lowest and the highest value.

    The highest is not finite if a row has NaN, the wrong infinity, or no allowed edge.
    """
    rows = book.edges.rows
    sign_bit = 0 if book.edges.sign > 0 else -(2**63)
    low = np.inf
    high = -np.inf
    for row in range(len(book.holding)):
        start, stop = span_of(rows, row)
        highest, lowest, _ = survey_row(rows.values[start:stop], sign_bit)
        if not np.isfinite(highest):
            return low, highest
        low = min(low, lowest)
        high = max(high, highest)
        book.lists.offset[row] = highest
        scan(book.edges, book.lists, book.price, row)
        book.lead[row] = lead_of(book.lists, book.price, row)
    return low, high


@inline
def rescan(book: Book, row: int) -> int:
    """Return the work done, in looks at a shortlist."""
    return 8 + (scan(book.edges, book.lists, book.price, row) >> 5)
