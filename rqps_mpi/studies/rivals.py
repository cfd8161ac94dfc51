"""Baselines for `rqps compare` alone. They run on whole arrays in one process, not on ports.

Their work is counted as the ports' is: one operation to send a message, one to read it, and one
for each entry of a row that is examined.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array


class Effort(NamedTuple):
    """The work that an algorithm took to reach a weight, set-up included."""

    weight: float
    ops: int
    busiest_ops: int  # of any one row or column
    rounds: int
    span: int  # all of the ops, if it is sequential


def greedy(weights: Array) -> Effort:
    """Let each row in turn take its best free column."""
    taken = np.zeros(weights.shape[1], bool)
    weight = 0.0
    ops = 0
    for row in weights:
        col = np.argmax(np.where(taken, -np.inf, row))
        taken[col] = True
        weight = weight + row[col]
        ops = ops + row.size
    return Effort(float(weight), ops, weights.shape[1], len(weights), ops)
