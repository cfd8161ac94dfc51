"""The serial auction. It only has to bring prices close, so it may be cut short at any time."""

from ..algorithms.auction.bidding import LARGEST_RAISE
from ..algorithms.auction.shortlist import best_two, larger
from ..compiled.jit import Array, kernel, wide
from ..paper.sampler import NOBODY
from .book import Book, rescan


@kernel
def bid_out(book: Book, epsilon: float, budget: int, turns: Array) -> bool:
    """Let all rows bid afresh, for up to `budget` bids. Return whether all then hold."""
    lists, price = book.lists, book.price
    for col in range(len(price)):
        book.owner[col] = NOBODY
    for turn in range(len(turns)):
        row = wide(turns[turn])
        while row != NOBODY:
            if budget == 0:
                return False
            best, second, col = best_two(lists, price, row)
            if best + epsilon / 2 < lists.beyond[row]:
                rescan(book, row)
                best, second, col = best_two(lists, price, row)
            margin = min(best - larger(second, lists.beyond[row]), LARGEST_RAISE * epsilon)
            book.holding[row] = col
            book.held_value[row] = best + price[col]
            price[col] += larger(margin, -epsilon / 2) + epsilon
            outbid = wide(book.owner[col])
            book.owner[col] = row
            row = outbid
            budget -= 1
    return True
