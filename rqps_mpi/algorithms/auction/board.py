"""The price board: what anyone who listens to the awards knows.

Awards are sent aloud, so every input hears the same prices. A rank keeps one copy for all of its
inputs. Prices start at 0, and a column's only rises: it is that of its cheapest place.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, step, wide
from ...graph.places import Places, by_column, capacity_of, column_of, first_place
from ...network.partition import levels
from ...paper.sampler import NOBODY


class Board(NamedTuple):
    price: Array  # by output
    owner: Array  # by output
    holding: Array  # by input
    first_open: int  # outputs from here on are open to inputs that have no edge to them
    cheapest: Array  # a tournament tree over the open outputs' prices; the root is cell 1
    places: Places
    column_price: Array  # `price` itself, if each column is one output
    best_place: Array  # for each column, a tournament over its places, from its first output on


def inverse(partner: Array) -> Array:
    """Return a partial matching as it is seen from its other side."""
    other_way = np.full(len(partner), NOBODY, np.int32)
    other_way[partner[partner != NOBODY]] = np.flatnonzero(partner != NOBODY)
    return other_way


def new_board(price: Array, owner: Array, first_open: int, places: Places) -> Board:
    leaves = 1 << levels(len(price) - first_open)
    tree = np.full(2 * leaves, np.inf)
    tree[leaves : leaves + len(price) - first_open] = price[first_open:]
    while leaves := leaves // 2:
        children = tree[2 * leaves : 4 * leaves]
        tree[leaves : 2 * leaves] = np.minimum(children[::2], children[1::2])
    column_price = by_column(places, price) if len(places.first) else price
    winners = np.empty_like(places.column)
    board = Board(price, owner, inverse(owner), first_open, tree, places, column_price, winners)
    if len(winners):
        _rank_all_places(board)
    return board


def levelled(board: Board) -> Array:
    """Return, for each output, the price of its column."""
    column = board.places.column
    return np.concatenate([board.column_price[column], board.price[len(column) :]])


@inline
def level_of(board: Board, output: int) -> float:
    is_place = output < len(board.places.column)
    return float(
        board.column_price[board.places.column[output]] if is_place else board.price[output]
    )


@inline
def _winner_at(board: Board, first: int, count: int, node: int) -> int:
    return first + node - count if node >= count else wide(board.best_place[np.uintp(first + node)])


@inline
def _play(board: Board, first: int, count: int, node: int) -> None:
    """Find the winner at one node of a column's tournament. At one price, a free place wins."""
    a = _winner_at(board, first, count, 2 * node)
    b = _winner_at(board, first, count, 2 * node + 1)
    is_tie = board.price[a] == board.price[b]
    b_wins = (board.price[b] < board.price[a]) | (is_tie & (board.owner[b] == NOBODY))
    board.best_place[np.uintp(first + node)] = a + (b - a) * b_wins


@kernel
def _rank_all_places(board: Board) -> None:
    for column in range(len(board.column_price)):
        first = first_place(board.places, column)
        count = capacity_of(board.places, column)
        for node in range(count - 1, 0, -1):
            _play(board, first, count, node)


@inline
def best_place_in(board: Board, column: int) -> int:
    return _winner_at(
        board, first_place(board.places, column), capacity_of(board.places, column), 1
    )


@step
def _rank_place(board: Board, output: int) -> None:
    column = column_of(board.places, output)
    first = first_place(board.places, column)
    count = capacity_of(board.places, column)
    node = (count + output - first) >> 1
    while node:
        _play(board, first, count, node)
        node >>= 1
    board.column_price[column] = board.price[best_place_in(board, column)]


@inline
def post_owner(board: Board, output: int, owner: int) -> None:
    """Record an output's new owner. Any new price must have been posted first."""
    board.owner[output] = owner
    if output < len(board.places.column):
        _rank_place(board, output)


@inline
def post_price(board: Board, output: int, price: float) -> None:
    board.price[output] = price
    if output >= board.first_open:
        tree = board.cheapest
        node = (len(tree) >> 1) + output - board.first_open
        while node and tree[node] != price:
            tree[node] = price
            price = min(price, tree[node ^ 1])
            node >>= 1


@inline
def cheap_output(board: Board, ceiling: float, coins: int) -> int:
    """Return an open output priced at most `ceiling`.

    It is picked at random, so that like bidders spread out.
    """
    tree = board.cheapest
    node = 1
    while node < len(tree) >> 1:
        node = 2 * node + (coins & 1)
        coins >>= 1
        node ^= tree[node] > ceiling
    return node - (len(tree) >> 1) + board.first_open
