"""Generated graphs, of which each rank makes its own rows."""

import math
from typing import NamedTuple

import numpy as np

from ..choices import FAMILIES
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory, require_shape
from ..compiled.jit import Array, inline, kernel
from ..compiled.randomness import COLUMN, below, random_bits
from ..errors import InputError
from ..spelling import spelled
from .block import Graph, Rows, dense_rows, frozen, own_rows, sparse_rows
from .families import HOT, Recipe, weight_of


class _Pattern(NamedTuple):
    """What decides the columns of a sparse graph, besides its recipe."""

    size: int
    step: int  # row i always has column (step * i + seed) mod size, so a full assignment exists


@inline
def _column(recipe: Recipe, pattern: _Pattern, row: int, k: int) -> int:
    """Draw a column from the k-th of `degree` equal bands, so that no two draws collide."""
    hot = int(recipe.family == HOT)
    if k < hot:
        return 0
    width = pattern.size - hot
    bands = recipe.degree - hot
    low = hot + (k - hot) * width // bands
    high = hot + (k - hot + 1) * width // bands
    planted = (pattern.step * row + recipe.seed % pattern.size) % pattern.size
    if low <= planted < high:
        return planted
    return low + below(random_bits(recipe.seed, COLUMN, row, k), high - low)


@kernel
def _fill(recipe: Recipe, pattern: _Pattern, first: int, columns: Array, values: Array) -> None:
    for position in range(len(values)):
        row = first + position
        for k in range(recipe.degree):
            col = k
            if len(columns):
                col = columns[position, k] = _column(recipe, pattern, row, k)
            values[position, k] = weight_of(recipe, row, col)


def generate(
    size: int,
    family: str = "uniform",
    degree: int | None = None,
    seed: int = 0,
    comm: Communicator | None = None,
    implicit: bool = False,
) -> Graph:
    """Return this rank's rows of a `size` x `size` graph.

    Each row has `degree` edges if that is given. An `implicit` graph stores no weights.
    """
    comm = comm or Communicator()
    source = source_of(size, family, degree, seed, implicit)
    mine = own_rows((size, size), comm)
    recipe = Recipe(FAMILIES.index(family), degree or size, seed)
    a_row = 8 if implicit else recipe.degree * (12 if degree else 8)
    with comm.together():
        require_memory(len(mine) * a_row, f"a {size} x {size} graph", comm.ranks_on_host)
    if implicit:
        rows = dense_rows(mine.start, np.empty((0, 0)))
        offsets = frozen(np.arange(len(mine) + 1) * size, np.int64)
        return Graph((size, size), rows._replace(offsets=offsets), source=source, recipe=recipe)
    return Graph((size, size), _stored_rows(recipe, size, mine, bool(degree)), source=source)


def source_of(size: int, family: str, degree: int | None, seed: int, implicit: bool) -> str:
    """Describe a generated graph, and refuse one that cannot be made."""
    require_shape(size, size)
    if degree is not None and not 1 <= degree <= size:
        raise InputError(f"the degree must be from 1 to the size, {size}, not {degree}")
    if not 0 <= seed < 2**63:
        raise InputError(f"the graph seed is a whole number from 0 to 2^63 - 1, not {seed}")
    if implicit and degree:
        raise InputError(
            f"an implicit graph is complete; leave out {spelled('degree')} or "
            f"{spelled('implicit', True)}"
        )
    kind = "complete and implicit" if implicit else "complete"
    return f"generated: {family}, {f'degree {degree}' if degree else kind}, graph seed {seed}"


def _stored_rows(recipe: Recipe, size: int, mine: range, is_sparse: bool) -> Rows:
    step = next(s for s in range(int(0.618 * size), size + 2) if math.gcd(s, size) == 1)
    columns = np.empty((len(mine) if is_sparse else 0, recipe.degree), np.int32)
    values = np.empty((len(mine), recipe.degree))
    _fill(recipe, _Pattern(size, step), mine.start, columns, values)
    if is_sparse:
        return sparse_rows(mine.start, np.arange(len(mine) + 1) * recipe.degree, columns, values)
    return dense_rows(mine.start, values)
