"""The exact finish: shortest augmenting paths by Dijkstra's method, from any prices.

A row offers only its shortlist at first. All its other edges wait in the heap as one item, at the
least distance that any of them could have, so most rows are never read again.
"""

from typing import Any, NamedTuple

import numpy as np

from ..algorithms.auction.shortlist import LENGTH, best_two, larger
from ..compiled.jit import Array, inline, kernel, step, wide
from ..graph.block import column_at, span_of
from ..paper.sampler import NOBODY
from .book import Book, rescan

DONE, INFEASIBLE, OVER_BUDGET = range(3)
_UNSEEN = -1
_SETTLED = -2
_FREE_LOOKS = 128
_COUNTS = np.dtype(
    [("heaped", "i8"), ("seen", "i8"), ("free", "i8"), ("end", "i8"), ("length", "f8")]
)


class Search(NamedTuple):
    """The state of Dijkstra's search for a shortest augmenting path.

    An item is a column or, counting on from the columns, the unlisted edges of a row.
    """

    now: Any  # one record; `end` is the nearest free column so far, at a distance of `length`
    distance: Array  # by item
    cell: Array  # by item: where it is in the heap
    heap: Array
    seen: Array
    free: Array  # the free columns, `now.free` of them, and some that have since been taken
    parent: Array  # by column: the row that reached it
    value: Array  # by column: of the edge from there
    level: Array  # by row: its distance plus its profit
    fresh: Array  # by row: whether this search has rescanned it


def new_search(rows: int, cols: int) -> Search:
    cell, heap, seen = np.full((3, rows + cols), _UNSEEN, np.int32)
    return Search(
        now=np.zeros(1, _COUNTS)[0],
        distance=np.full(rows + cols, np.inf),
        cell=cell,
        heap=heap,
        seen=seen,
        free=np.empty(cols, np.int32),
        parent=np.empty(cols, np.int32),
        value=np.empty(cols),
        level=np.empty(rows),
        fresh=np.empty(rows, bool),
    )


@inline
def _push(search: Search, item: int, distance: float) -> None:
    """Put an item in the heap, or move it up if it is there already."""
    now = search.now
    at = wide(search.cell[item])
    if at == _UNSEEN:
        search.seen[now.seen] = item
        now.seen += 1
    if at < 0:
        at = now.heaped
        now.heaped += 1
    while at and search.distance[search.heap[(at - 1) >> 1]] > distance:
        above = search.heap[(at - 1) >> 1]
        search.heap[at] = above
        search.cell[above] = at
        at = (at - 1) >> 1
    search.heap[at] = item
    search.cell[item] = at
    search.distance[item] = distance


@inline
def _pop(search: Search) -> int:
    now = search.now
    heap = search.heap
    distance = search.distance
    now.heaped -= 1
    top = wide(heap[0])
    last = heap[now.heaped]
    at = 0
    while 2 * at + 1 < now.heaped:
        child = 2 * at + 1
        child += distance[heap[child + 1]] < distance[heap[child]]  # at worst that one is `last`
        if distance[heap[child]] >= distance[last]:
            break
        below = heap[child]
        heap[at] = below
        search.cell[below] = at
        at = child
    heap[at] = last
    search.cell[last] = at
    search.cell[top] = _SETTLED
    return top


@inline
def _relax(book: Book, search: Search, row: int, col: int, value: float, here: float) -> None:
    distance = larger(search.level[row] - (value - book.price[col]), here)  # despite rounding
    if distance < min(search.distance[col], search.now.length) and search.cell[col] != _SETTLED:
        search.parent[col] = row
        search.value[col] = value
        if book.owner[col] == NOBODY:
            search.now.end = col
            search.now.length = distance
        else:
            _push(search, col, distance)


@inline
def _offer_free_columns(book: Book, search: Search, row: int, here: float) -> None:
    """Offer a row a few free columns.

    It has more ties than its shortlist holds, so one may be free.
    """
    now = search.now
    values = book.edges.rows.values[book.edges.rows.offsets[row] :]
    k = now.free - 1
    while k >= max(0, now.free - _FREE_LOOKS) and here < now.length:
        col = wide(search.free[k])
        if book.owner[col] == NOBODY:
            _relax(
                book, search, row, col, values[col] * book.edges.sign - book.lists.offset[row], here
            )
        else:
            now.free -= 1
            search.free[k] = search.free[now.free]
        k -= 1


@step
def _offer_shortlist(book: Book, search: Search, row: int, here: float) -> None:
    for k in range(LENGTH):
        _relax(book, search, row, wide(book.lists.output[row, k]), book.lists.value[row, k], here)
    rest = larger(search.level[row] - book.lists.beyond[row], here)
    if rest == here < search.now.length and book.edges.rows.dense:
        _offer_free_columns(book, search, row, here)
    if rest < search.now.length:  # after any column that ties with it, which costs far less
        _push(search, len(book.price) + row, np.nextafter(rest, np.inf))


@inline
def _offer_the_rest(book: Book, search: Search, row: int, here: float) -> int:
    """Offer the edges that a row's shortlist left out, and return the work done.

    The first time, a new shortlist is usually enough. The second time, every edge is offered.
    """
    if not search.fresh[row]:
        search.fresh[row] = True
        work = rescan(book, row)
        _offer_shortlist(book, search, row, here)
        return work
    rows = book.edges.rows
    start, stop = span_of(rows, row)
    for k in range(stop - start):
        value = rows.values[np.uintp(start + k)] * book.edges.sign - book.lists.offset[row]
        _relax(book, search, row, column_at(rows, start, k), value, here)
    return (stop - start) >> 3


@inline
def _augment(book: Book, search: Search) -> None:
    """Raise the settled columns' prices so that the path is tight, and turn it over."""
    now = search.now
    for item in search.seen[: now.seen]:
        if item < len(book.price) and search.cell[item] == _SETTLED:
            book.price[item] += now.length - search.distance[item]
    col = now.end
    while col != NOBODY:
        row = search.parent[col]
        book.owner[col] = row
        book.held_value[row] = search.value[col]
        col, book.holding[row] = book.holding[row], col


@step
def _place(book: Book, search: Search, root: int, budget: int) -> tuple[int, int]:
    """Find a free row a column, within `budget`. Return the outcome and the work."""
    now = search.now
    cols = len(book.price)
    work = 0
    now.heaped = 0
    now.seen = 0
    now.end = NOBODY
    now.length = np.inf
    search.level[root] = larger(best_two(book.lists, book.price, root)[0], book.lists.beyond[root])
    search.fresh[root] = False
    outcome = DONE
    _offer_shortlist(book, search, root, 0.0)
    while now.heaped and search.distance[search.heap[0]] < now.length:
        if work >= budget:
            outcome = OVER_BUDGET
            break
        item = _pop(search)
        here = search.distance[item]
        work += 2
        if item < cols:
            row = wide(book.owner[item])
            search.level[row] = here + (book.held_value[row] - book.price[item])
            search.fresh[row] = False
            _offer_shortlist(book, search, row, here)
        else:
            work += _offer_the_rest(book, search, item - cols, np.nextafter(here, -np.inf))
    if outcome == DONE and now.end == NOBODY:
        outcome = INFEASIBLE
    if outcome == DONE:
        _augment(book, search)
    for item in search.seen[: now.seen]:
        search.distance[item] = np.inf
        search.cell[item] = _UNSEEN
    return outcome, work


def finish(book: Book, search: Search, budget: int) -> int:
    """Assign every row anew, and return the outcome.

    If there are more columns than rows, the prices must start at 0.
    """
    _begin(book, search)
    return go_on(book, search, budget)


@kernel
def _begin(book: Book, search: Search) -> None:
    search.now.free = len(book.owner)
    for col in range(len(book.owner)):
        book.owner[col] = NOBODY
        search.free[col] = col
    for row in range(len(book.holding)):
        book.holding[row] = NOBODY
    for row in range(len(book.holding)):  # first those that need no search
        _place(book, search, row, 0)


@kernel
def go_on(book: Book, search: Search, budget: int) -> int:
    """Place the rows that are still free."""
    total = 0
    for row in range(len(book.holding)):
        if book.holding[row] == NOBODY:
            outcome, work = _place(book, search, row, budget - total)
            total += work
            if outcome != DONE:
                return outcome
    return DONE
