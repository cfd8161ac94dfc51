"""Large problems: try shortest paths at once, and if they prove long, bring prices close first."""

import math
from typing import Any

import numpy as np

from ..compiled.jit import Array
from ..compiled.randomness import shuffled
from ..graph.block import Rows, dense_rows, sparse_rows
from ..graph.problem import Edges
from ..paper.sampler import NOBODY
from .bidding import bid_out
from .book import Book, new_book, read_rows
from .forced import forced_columns
from .paths import DONE, OVER_BUDGET, Search, finish, go_on, new_search
from .terms import HEADROOM, HUGE, Pairs

_NO_LIMIT = 2**62
# Budgets a row. Work is counted in looks at a shortlist.
_FIRST_TRY = 4
_LATER_TRY = 100
_AMONG_TIES = 1000  # ties suit paths, and not an auction
_NEAR_THE_END = 16_000
_BIDS_WHILE_GROWING = 4
_MOST_BIDS = 200

_GROWTH = 8.0
_SHRINK = 5.0
_MOST_EPSILONS = 60
_CLOSE = 30  # epsilons between a row's best profit and its fourth, at which paths will be short
_EPSILONS_A_TRY = 5  # if that never comes
_GATED = 100  # times N margins
_ROUNDING = 2.0**-48


def _opened(rows: Rows, shape: tuple[int, int], maximize: bool) -> tuple[Book, float, float]:
    book = new_book(Edges(rows, *shape, 1.0 if maximize else -1.0, True))
    return book, *read_rows(book)


def _finish_on_a_grid(book: Book, search: Search, budget: int) -> int:
    """Round the prices to a grid on which every sum of integer costs is exact, and finish."""
    unit = math.ulp(4 * book.price.max())
    book.price[:] = np.ceil(book.price / unit) * unit
    return finish(book, search, budget)


def _prices_are_close(book: Book, epsilon: float) -> bool:
    sample = np.s_[:: 1 + len(book.price) // 128]
    profits = np.sort(book.lists.value[sample] - book.price[book.lists.output[sample]])
    return bool(np.median(profits[:, -1] - profits[:, -4]) > _CLOSE * epsilon)


def _bid_then_finish(book: Book, search: Search, spread: float) -> int:
    """Find near-optimal prices by an auction, and then finish with shortest paths.

    Epsilon grows while a price war outlasts its budget, and then shrinks.

    Give up if it must dwarf the rows' own margins. The war is then over a gate that some row has to
    pay, or over too few columns, and paths from prices of 0 settle that sooner.
    """
    size = len(book.price)
    turns = shuffled(len(book.price), 0)
    leads = book.lead[np.isfinite(book.lead)]
    fine, epsilon = np.quantile(leads, [0.1, 0.5]).tolist() if len(leads) else [spread / size] * 2
    while True:
        if not 0 < epsilon <= _GATED * size * fine:
            return OVER_BUDGET
        if bid_out(book, epsilon, size * _BIDS_WHILE_GROWING, turns):
            break
        epsilon *= _GROWTH
    for count in range(1, _MOST_EPSILONS):
        # Where many assignments tie but for rounding, paths would take cubic time to choose.
        rounding = _ROUNDING * -float(book.held_value.mean())
        epsilon = max(epsilon / _SHRINK, rounding / 2)
        all_hold = bid_out(book, epsilon, size * _MOST_BIDS, turns)
        if all_hold and max(epsilon, math.ulp(book.price.max()) / 16) <= rounding:
            return DONE
        if _prices_are_close(book, epsilon) or count % _EPSILONS_A_TRY == 0:
            outcome = _finish_on_a_grid(book, search, size * _LATER_TRY)
            if outcome != OVER_BUDGET:
                return outcome
        if epsilon <= rounding:
            break
    return _finish_on_a_grid(book, search, _NO_LIMIT)


def _try_paths(book: Book, search: Search) -> int:
    size = len(book.lead)
    sample = np.s_[:: 1 + len(book.lead) // 128]
    values = book.lists.value[sample]
    beyond = book.lists.beyond[sample, None]
    if ((values == beyond) & (beyond > -np.inf)).mean() <= 0.25:
        return finish(book, search, size * _FIRST_TRY)
    outcome = finish(book, search, size * _AMONG_TIES)
    is_near_end = outcome == OVER_BUDGET and 8 * np.sum(book.holding == NOBODY) <= size
    return go_on(book, search, size * _NEAR_THE_END) if is_near_end else outcome


def _kept_its_precision(book: Book, has_bid: bool) -> bool:
    """Tell whether the numbers added up were small enough beside the costs chosen.

    A huge cost that gates some pairs can lift an auction's prices until they drown the small ones.
    """
    if not book.held_value.any():
        return True
    largest = max(book.price.max(), -book.held_value.min())
    costs = abs(book.held_value + book.lists.offset)
    total = min(costs.sum(), -book.held_value.sum())
    least = costs[costs > 0].min(initial=np.inf)
    return bool(largest <= 64 * total and (not has_bid or largest / 2**34 <= least))


def _as_pairs(holding: Array, tall: bool) -> Pairs:
    cols = holding.astype(np.intp)
    if not tall:
        return np.arange(len(cols)), cols
    order = np.argsort(cols)
    return cols[order], order


def solve_dense(costs: Array, maximize: bool) -> Pairs | None:
    """Return the optimal pairs, or None to leave the problem to SciPy.

    SciPy gets bad or infeasible input, and costs of wildly different sizes.
    """
    tall = costs.shape[0] > costs.shape[1]
    costs = np.ascontiguousarray(costs.T if tall else costs)
    rows, cols = costs.shape
    book, low, high = _opened(dense_rows(0, costs), (rows, cols), maximize)
    if not (abs(low) < HUGE and abs(high) < HUGE):
        return None
    search = new_search(cols, cols)
    outcome = _try_paths(book, search)
    if has_bid := outcome == OVER_BUDGET:
        if rows < cols:  # an auction's prices suit only a square problem
            square = np.pad(costs, ((0, cols - rows), (0, 0)))
            book = _opened(dense_rows(0, square), (cols, cols), maximize)[0]
        outcome = _bid_then_finish(book, search, high - low)
    is_sound = outcome == DONE and _kept_its_precision(book, has_bid)
    return _as_pairs(book.holding[:rows], tall) if is_sound else None


def solve_sparse(costs: Any, maximize: bool) -> Pairs | None:
    """Return the optimal pairs of a checked CSR array, or None if it has no full assignment."""
    tall = costs.shape[0] > costs.shape[1]
    costs = costs.T.tocsr() if tall else costs
    if not (allowed := np.isfinite(costs.data)).all():
        offsets = np.pad(allowed.cumsum(), (1, 0))[costs.indptr]
        costs = type(costs)((costs.data[allowed], costs.indices[allowed], offsets), costs.shape)
    if not np.diff(costs.indptr).all():
        return None
    holding = forced_columns(costs)
    if (is_free := holding == NOBODY).any():
        cols = np.delete(np.arange(costs.shape[1]), holding[~is_free])
        rest = costs if is_free.all() else costs[np.flatnonzero(is_free)][:, cols]
        if (chosen := _assign_sparse(rest, maximize)) is None:
            return None
        holding[is_free] = cols[chosen]
    return _as_pairs(holding, tall)


def _assign_sparse(costs: Any, maximize: bool) -> Array | None:
    is_huge = abs(costs.data).max(initial=0) > HUGE
    rows = sparse_rows(
        0, costs.indptr, costs.indices, costs.data * HEADROOM if is_huge else costs.data
    )
    book, low, high = _opened(rows, costs.shape, maximize)
    search = new_search(*costs.shape)
    if not math.isfinite(high):
        return None
    is_square = costs.shape[0] == costs.shape[1]
    outcome = _try_paths(book, search) if is_square else finish(book, search, _NO_LIMIT)
    if outcome == OVER_BUDGET:
        outcome = _bid_then_finish(book, search, high - low)
        if outcome == OVER_BUDGET or (outcome == DONE and not _kept_its_precision(book, True)):
            book = _opened(rows, costs.shape, maximize)[0]
            outcome = finish(book, search, _NO_LIMIT)
    return book.holding if outcome == DONE else None
