"""Columns that take several rows. Each is a run of outputs, its *places*, which share weights."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, inline, wide
from ..compiled.randomness import PLACE, below, scramble


class Places(NamedTuple):
    """The map between columns and their outputs. Both are empty if every column is one output."""

    first: Array  # by column: its first output; and last, how many there are
    column: Array  # by output


NO_PLACES = Places(np.empty(0, np.int32), np.empty(0, np.int32))


def places_for(capacities: Array) -> Places:
    first = np.pad(capacities.cumsum(), (1, 0)).astype(np.int32)
    return Places(first, np.repeat(np.arange(len(capacities), dtype=np.int32), capacities))


@inline
def column_of(places: Places, output: int) -> int:
    return wide(places.column[np.uintp(output)]) if len(places.first) else wide(output)


@inline
def first_place(places: Places, column: int) -> int:
    return wide(places.first[np.uintp(column)]) if len(places.first) else wide(column)


@inline
def capacity_of(places: Places, column: int) -> int:
    return first_place(places, column + 1) - first_place(places, column)


@inline
def some_place(places: Places, column: int, bits: np.uint64, skipped: int) -> int:
    """Return the column's place that `bits` choose, or the one `skipped` later, going round."""
    capacity = capacity_of(places, column)
    return (
        first_place(places, column) + (below(scramble(bits, PLACE), capacity) + skipped) % capacity
    )


def by_column(places: Places, by_output: Array) -> Array:
    """Return the least of each column's places."""
    return np.minimum.reduceat(by_output[: len(places.column)], places.first[:-1])
