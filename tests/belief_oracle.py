"""Belief propagation on whole arrays, to judge the gallery's by."""

import itertools

import numpy as np

from rqps_mpi.studies.rivals import Effort


def _best_of_the_others(messages):
    """For each entry, the greatest other entry in its row."""
    rows, top = np.arange(len(messages)), messages.argmax(axis=1)
    others = np.repeat(messages[rows, top][:, None], messages.shape[1], axis=1)
    without_top = messages.copy()
    without_top[rows, top] = -np.inf
    others[rows, top] = without_top.max(axis=1)
    return others


def belief_propagation(weights):
    """Max-product in the min-sum form of Bayati, Shah and Sharma, one iteration a step.

    Yields the weight of a matching and the effort so far. Before it converges, several rows
    may believe in one column; that column keeps the heaviest of them.
    """
    to_rows, to_cols, ops = weights, weights, 0
    rows = np.arange(len(weights))
    for rounds in itertools.count(1):
        ops += 2 * (to_rows.size + to_cols.size)
        choice, kept = to_rows.argmax(axis=1), np.zeros(weights.shape[1])
        np.maximum.at(kept, choice, weights[rows, choice])
        yield Effort(float(kept.sum()), ops, ops // (2 * min(weights.shape)), rounds, 0)
        to_cols, to_rows = (
            weights - _best_of_the_others(to_rows),
            weights - _best_of_the_others(to_cols.T).T,
        )
