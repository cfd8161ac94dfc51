"""A rank's state in the auction, and what an input would gain at today's prices."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline
from ...graph.problem import Edges, Problem
from ...network.net import Net
from ...network.post import work
from ...paper.sampler import NOBODY
from .board import Board, new_board
from .shortlist import LENGTH, Shortlists, best_two, larger, new_shortlists, scan


class Market(NamedTuple):
    edges: Edges
    lists: Shortlists
    board: Board
    open_value: Array  # by local input: its value, less the offset, for any open output
    slack: Array  # by local input: how much more it could gain than it does
    unsold: (
        Array  # by local input: a bound on its value, less the offset, for any output not for sale
    )
    forced: Array  # by local input: the output that is its only choice, or NOBODY


def padding_value(problem: Problem) -> float:
    """Return what the auction takes padding to be worth.

    In a full assignment any constant would do. For padding columns, one near the real values spares
    their prices a long climb.
    """
    rows, cols = problem.graph.shape
    return problem.high if problem.edges.full and rows > cols else 0.0


def new_market(problem: Problem, block: range, seed: int) -> Market:
    edges, ports = problem.edges, problem.ports
    rows, cols = problem.graph.shape
    # Powers of two rescale exactly, and keep prices clear of both ends of the float range.
    exponent = math.frexp(max(abs(problem.low), abs(problem.high)))[1]
    scale = 2.0 ** (950 - exponent if exponent > 950 else 600 if exponent < -400 else 0)

    # Padding and zero-valued absent edges are never stored: they are the "open" outputs.
    if not edges.full or rows > cols:
        first_open = cols if edges.full else 0
        may_go_open = np.ones(len(block), bool)
    else:
        first_open = 0 if rows < cols else ports
        may_go_open = np.arange(block.start, block.stop) >= rows
    open_value = np.where(may_go_open, padding_value(problem) * scale, -np.inf)
    offset = open_value.copy()
    real = len(problem.row_best)
    offset[:real] = np.maximum(offset[:real], problem.row_best * scale)
    board = new_board(np.zeros(ports), np.full(ports, NOBODY, np.int32), first_open, edges.places)
    lists = new_shortlists(edges, scale, seed, offset)
    return Market(
        edges,
        lists,
        board,
        open_value - offset,
        np.zeros(len(block)),
        np.full(len(block), -np.inf),
        np.full(len(block), NOBODY, np.int32),
    )


@inline
def open_profit(market: Market, p: int) -> float:
    return float(market.open_value[p] - market.board.cheapest[1])


@inline
def appraise(net: Net, market: Market, p: int, tolerance: float) -> tuple[float, float, int]:
    """Return an input's best listed profit, a bound on its other choices, and the best column.

    The row is scanned again only if an unlisted edge might be better by over `tolerance`.
    """
    lists = market.lists
    price = market.board.column_price
    otherwise = open_profit(market, p)
    best, second, output = best_two(lists, price, p)
    work(net, p, LENGTH)
    if larger(best, otherwise) + tolerance < lists.beyond[p]:
        work(net, p, scan(market.edges, lists, price, p) + LENGTH)
        best, second, output = best_two(lists, price, p)
    return best, larger(larger(second, otherwise), lists.beyond[p]), output
