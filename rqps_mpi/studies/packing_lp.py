"""The parallel LP solver that the paper compares itself with, as a baseline on arrays.

It is Wang, Mahoney, Mohan and Rao's (arXiv 1511.06468), **restated from memory**, since no copy of
that paper was to hand. Its answer is fractional: a share of each edge, and not a matching.

Notes
-----
With a = max w / w, the share of an edge is a x. In an iteration each row and column has

    y = exp((its sum of shares - 1) / mu),

and each edge has g = min(a (y of its row + y of its column) - 1, 1).
One t is drawn, and x is multiplied by exp(-alpha g) wherever eps 2^t < |g| <= eps 2^(t + 1).
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, kernel
from ..compiled.randomness import CHANCE, below, random_bits
from ..network.partition import levels
from .rivals import Effort

LARGEST = 32
MOST_ITERATIONS = 1_000_000


class _Solver(NamedTuple):
    weights: Array
    a: Array
    shares: Array
    y: Array  # [rows or columns, port]
    eps: float
    mu: float
    buckets: int
    seed: int


@kernel
def _iterate(solver: _Solver, enough: float, most: int) -> tuple[float, int]:
    """Return the weight and the iterations so far, once the weight is `enough`."""
    weights = solver.weights
    a = solver.a
    shares = solver.shares
    y = solver.y
    size = len(weights)
    weight = 0.0
    for iteration in range(most + 1):
        weight = fullest = 0.0
        for k in range(size):
            y[0, k] = y[1, k] = 0.0
        for i in range(size):
            for j in range(size):
                y[0, i] += shares[i, j]
                y[1, j] += shares[i, j]
                weight += weights[i, j] * shares[i, j]
        for side in range(2):
            for k in range(size):
                fullest = max(fullest, y[side, k])
                y[side, k] = math.exp((y[side, k] - 1) / solver.mu)
        weight /= max(fullest, 1.0)  # so that only a feasible answer counts
        if weight >= enough:
            return weight, iteration
        low = solver.eps * (
            1 << below(random_bits(solver.seed, CHANCE, 0, iteration), solver.buckets)
        )
        for i in range(size):
            for j in range(size):
                g = min(a[i, j] * (y[0, i] + y[1, j]) - 1, 1.0)
                if low < abs(g) <= 2 * low:
                    shares[i, j] *= math.exp(-solver.mu / 20 * g)
    return weight, most


def packing_lp(weights: Array, eps: float, enough: float, seed: int) -> tuple[Effort, Effort]:
    """Return the solver's effort on 2N ports, and on the N^2 processors that it assumes.

    The weights must be positive.

    On ports an iteration is two rounds, with a message each way on every edge. On processors the
    sums go up a binary tree for each row and column, and the y come down it. Each edge also takes
    one op for its update.
    """
    size = len(weights)
    edges = weights.size
    mu = eps / (4 * math.log(edges * 2 * size / eps))
    buckets = max(1, math.ceil(-math.log2(eps)))
    shares = np.full(weights.shape, (1 - eps / 2) / edges)
    solver = _Solver(
        weights, weights.max() / weights, shares, np.empty((2, size)), eps, mu, buckets, seed
    )
    weight, iterations = _iterate(solver, enough, MOST_ITERATIONS)
    on_ports = 5 * edges, 3 * size, 2, 5 * size
    tree_ops = 2 * size * 4 * (size - 1)  # N - 1 links a tree, with two messages sent and read
    # The busiest is the root of two trees. In a round, some processor reads and sends in both.
    rounds = 2 * levels(size)
    on_edges = tree_ops + edges, 1 + 2 * rounds, rounds, 1 + 4 * rounds
    return (
        Effort(weight, *(iterations * each for each in on_ports)),
        Effort(weight, *(iterations * each for each in on_edges)),
    )
