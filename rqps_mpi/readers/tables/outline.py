"""The shape that a grid's filled cells make."""

import numpy as np

from ...compiled.jit import Array
from .grid import Grid
from .numerals import EMPTY, PLAIN, TEXT, TYPED

TOP_ROWS = 200  # enough to show it


def ends_of(grid: Grid) -> Array:
    """Return how many cells each row has, without the empty ones at its end."""
    return len(grid.columns) - np.argmax(grid.kinds[:, ::-1] != EMPTY, axis=1)


def has_weights(grid: Grid) -> Array:
    """Tell for each row whether it has a number anywhere but in the place of its label."""
    return grid.kinds[:, int(len(grid.columns) > 1) :].max(axis=1) >= PLAIN


def is_headed(grid: Grid) -> bool:
    return TEXT in grid.kinds[0] and grid.kinds[0].max() < PLAIN


def trimmed(grid: Grid) -> Grid:
    """Leave out the empty columns at the sides.

    In a bare matrix, one at the left is a real column.
    """
    used = np.flatnonzero(grid.kinds.any(axis=0))
    indented = (grid.kinds[:2] == TEXT).any() or TYPED in grid.kinds
    first = used[0] if indented else 0
    return grid.cols(np.s_[first : used[-1] + 1])
