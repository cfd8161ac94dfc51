"""The sequential linear-time (1 - eps) rival: Zheng and Henzinger's multiplicative auction.

It stands in for Duan and Pettie's algorithm, which the paper cites and which has the same
guarantee. A free row takes an edge whose profit is in its highest class, a power of 1 + step, and
raises that column's price by step times the weight. Here an edge is filed only under its present
class, which is less work than filing it under every class beforehand.

The matching is within 1 - 4 step of the optimum: a step for the width of a class, one for the rise
in price, one for edges dropped once their profit is under a step of their weight, and one for edges
dropped under step / N of the row's best.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, inline, kernel, wide
from .rivals import Effort

SMALLEST_EPSILON = 1e-3  # a row has about 60 / epsilon classes, so memory sets a floor
_NONE = -1


class _Auction(NamedTuple):
    weights: Array
    step: float
    best: Array  # by row
    first: Array  # [row, class]: its edges of that class as a linked list; class 0 is the highest
    following: Array  # [row, column]
    top: Array  # by row: no edge is in a higher class
    price: Array
    holder: Array
    row_ops: Array
    col_ops: Array


@inline
def _class_of(auction: _Auction, row: int, col: int) -> int:
    """Return an edge's class, which is past the last class if the edge is to be dropped."""
    weight = auction.weights[row, col]
    profit = weight - auction.price[col]
    if profit <= auction.step * weight or profit <= 0:
        return int(auction.first.shape[1])
    return int(math.log(auction.best[row] / profit) / math.log1p(auction.step))


@inline
def _file(auction: _Auction, row: int, col: int, class_: int) -> None:
    auction.row_ops[row] += 1
    if class_ < auction.first.shape[1]:
        auction.following[row, col] = auction.first[row, class_]
        auction.first[row, class_] = col


@inline
def _choose(auction: _Auction, row: int) -> int:
    while auction.top[row] < auction.first.shape[1]:
        col = wide(auction.first[row, auction.top[row]])
        if col == _NONE:
            auction.top[row] += 1
            auction.row_ops[row] += 1
            continue
        class_ = _class_of(auction, row, col)
        if class_ <= auction.top[row]:
            return col
        auction.first[row, auction.top[row]] = auction.following[row, col]
        _file(auction, row, col, class_)
    return _NONE


@kernel
def _run(auction: _Auction, enough: float) -> tuple[float, int]:
    """Return the weight and the bids made."""
    rows, cols = auction.weights.shape
    for row in range(rows):
        for col in range(cols):
            _file(auction, row, col, _class_of(auction, row, col))
    weight = 0.0
    bids = 0
    for newcomer in range(rows):
        row = newcomer
        while row != _NONE and weight < enough:
            col = _choose(auction, row)
            if col == _NONE:
                break
            outbid = auction.holder[col]
            auction.holder[col] = row
            auction.price[col] += auction.step * auction.weights[row, col]
            weight += auction.weights[row, col]
            if outbid != _NONE:
                weight -= auction.weights[outbid, col]
            auction.row_ops[row] += 1
            auction.col_ops[col] += 1
            row = outbid
            bids += 1
    return weight, bids


def multiplicative_auction(weights: Array, epsilon: float, enough: float = math.inf) -> Effort:
    """Stop early at a weight of `enough`. It is sequential, so each bid is a round."""
    rows, cols = weights.shape
    step = max(epsilon, SMALLEST_EPSILON) / 4
    classes = int(math.log(rows / step) / math.log1p(step)) + 1
    auction = _Auction(
        weights=weights,
        step=step,
        best=weights.max(axis=1),
        first=np.full((rows, classes), _NONE, np.int32),
        following=np.empty((rows, cols), np.int32),
        top=np.zeros(rows, np.int64),
        price=np.zeros(cols),
        holder=np.full(cols, _NONE),
        row_ops=np.zeros(rows, np.int64),
        col_ops=np.zeros(cols, np.int64),
    )
    weight, bids = _run(auction, enough)
    ops = np.concatenate([auction.row_ops, auction.col_ops])
    return Effort(weight, int(ops.sum()), int(ops.max()), bids, int(ops.sum()))
