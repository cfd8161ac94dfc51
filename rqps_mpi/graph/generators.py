"""Generated graphs. A weight is a function of (seed, row, column), so ranks make their own."""

import math
from typing import NamedTuple

import numpy as np

from ..choices import FAMILIES
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory, require_shape
from ..compiled.jit import Array, inline, kernel
from ..compiled.randomness import (
    COLUMN,
    COLUMN_POINT,
    ROW_POINT,
    WEIGHT,
    below,
    random_bits,
    uniform,
)
from ..errors import InputError
from .block import Graph, dense_rows, own_rows, sparse_rows

_UNIFORM, _EXPONENTIAL, _GEOMETRIC, _LOWRANK, _PRODUCT, _HOT = range(6)  # as in FAMILIES
_RANK = 4


class _Recipe(NamedTuple):
    family: int
    size: int
    degree: int
    seed: int
    first: int
    step: int  # row i always has column (step * i + seed) mod size, so a full assignment exists


@inline
def _coordinates(seed: int, row: int, col: int, axis: int) -> tuple[float, float]:
    of_row = random_bits(seed, ROW_POINT, row, axis)
    return uniform(of_row), uniform(random_bits(seed, COLUMN_POINT, col, axis))


@inline
def _weight(recipe: _Recipe, row: int, col: int) -> float:
    family = recipe.family
    total = 0.0
    if family == _PRODUCT:
        return float((row + 1) * (col + 1))
    if family in (_GEOMETRIC, _LOWRANK):
        for axis in range(2 if family == _GEOMETRIC else _RANK):
            x, y = _coordinates(recipe.seed, row, col, axis)
            total += (x - y) * (x - y) if family == _GEOMETRIC else x * y
        return math.sqrt(2.0) - math.sqrt(total) if family == _GEOMETRIC else total
    u = uniform(random_bits(recipe.seed, WEIGHT, row, col))
    if family == _EXPONENTIAL:
        return -math.log1p(-u)
    if family == _HOT and col == 0:
        return 1e4 * recipe.degree * (1 + u)  # over 99% of the row
    return 10 + 90 * u


@inline
def _column(recipe: _Recipe, row: int, k: int) -> int:
    """Draw a column from the k-th of `degree` equal bands, so that no two draws collide."""
    hot = int(recipe.family == _HOT)
    if k < hot:
        return 0
    width = recipe.size - hot
    bands = recipe.degree - hot
    low = hot + (k - hot) * width // bands
    high = hot + (k - hot + 1) * width // bands
    planted = (recipe.step * row + recipe.seed % recipe.size) % recipe.size
    if low <= planted < high:
        return planted
    return low + below(random_bits(recipe.seed, COLUMN, row, k), high - low)


@kernel
def _fill(recipe: _Recipe, columns: Array, values: Array) -> None:
    for position in range(len(values)):
        row = recipe.first + position
        for k in range(recipe.degree):
            col = k
            if len(columns):
                col = columns[position, k] = _column(recipe, row, k)
            values[position, k] = _weight(recipe, row, col)


def generate(
    size: int,
    family: str = "uniform",
    degree: int | None = None,
    seed: int = 0,
    comm: Communicator | None = None,
) -> Graph:
    """Return this rank's rows of a `size` x `size` graph.

    Each row has `degree` edges if that is given.
    """
    comm = comm or Communicator()
    require_shape(size, size)
    if degree is not None and not 1 <= degree <= size:
        raise InputError(f"the degree must be from 1 to the size, {size}, not {degree}")
    if not 0 <= seed < 2**63:
        raise InputError(f"the graph seed is a whole number from 0 to 2^63 - 1, not {seed}")
    mine = own_rows((size, size), comm)
    width = degree or size
    source = f"generated: {family}, " + (f"degree {degree}" if degree else "complete")
    with comm.together():
        needed = len(mine) * width * (12 if degree else 8)
        require_memory(needed, f"a {size} x {size} graph", comm.ranks_on_host)
    step = next(s for s in range(int(0.618 * size), size + 2) if math.gcd(s, size) == 1)
    columns = np.empty((len(mine) if degree else 0, width), np.int32)
    values = np.empty((len(mine), width))
    _fill(_Recipe(FAMILIES.index(family), size, width, seed, mine.start, step), columns, values)
    if degree:
        rows = sparse_rows(mine.start, np.arange(len(mine) + 1) * degree, columns, values)
    else:
        rows = dense_rows(mine.start, values)
    return Graph((size, size), rows, source=f"{source}, graph seed {seed}")
