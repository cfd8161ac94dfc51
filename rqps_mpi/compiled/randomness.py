"""Randomness as a pure function of (seed, purpose, port, slot): ranks cannot change it."""

import numpy as np

from .jit import Array, inline, kernel

# Purposes. Their values fix every matching and checkpoint: add to them, never renumber.
DRAW, TIE, ARRIVAL, HOST, WEIGHT, COLUMN, ROW_POINT, COLUMN_POINT, BID, TURN = range(10)
PREFERENCE, PAIRING, QUEUE, PACKET, BURST, CHANCE, REDRAW, FLOW, PLACE, PRIORITY = range(10, 20)
LOSS, OUTAGE, OUTAGE_OFFSET = range(20, 23)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inline
def scramble(state: np.uint64, word: int) -> np.uint64:
    """Return the `word`-th output of the SplitMix64 generator that starts at `state`."""
    z = state + np.uint64(word + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def random_bits(seed: int, purpose: int, port: int, slot: int) -> np.uint64:
    return scramble(scramble(scramble(np.uint64(seed), purpose), port), slot)


@inline
def uniform(bits: np.uint64) -> float:
    """Return a number in [0, 1)."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(bits: np.uint64, limit: int) -> int:
    """Return an integer in [0, limit)."""
    return int(uniform(bits) * limit)


@kernel
def shuffle(order: Array, seed: int) -> None:
    for k in range(1, len(order)):
        other = below(random_bits(seed, TURN, k, 0), k + 1)
        order[k], order[other] = order[other], order[k]


def shuffled(count: int, seed: int) -> Array:
    """Return a seeded permutation.

    NumPy's own may change between releases, and checkpoints may not.
    """
    order = np.arange(count, dtype=np.int32)
    shuffle(order, seed)
    return order
