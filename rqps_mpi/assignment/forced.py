"""Forced edges of a sparse matrix: a row with one column left takes it, and so on."""

from typing import Any

import numpy as np

from ..compiled.jit import Array, kernel
from ..paper.sampler import NOBODY


@kernel
def _peel(
    offsets: Array, rows: Array, left: Array, last: Array, ready: Array, holding: Array
) -> None:
    """Give each row that has one column left that column, until no such row remains.

    `offsets` and `rows` list the matrix by column. `last` sums the columns left to a row.
    """
    count = 0
    for row in range(len(left)):
        ready[count] = row
        count += left[row] == 1
    while count:
        count -= 1
        row = ready[count]
        if left[row] == 1:
            holding[row] = col = last[row]
            for other in rows[offsets[col] : offsets[col + 1]]:
                left[other] -= 1
                last[other] -= col
                if left[other] == 1:
                    ready[count] = other
                    count += 1


def forced_columns(costs: Any) -> Array:
    """Return the column that each row is forced to take, or NOBODY.

    `costs` is a CSR array with no empty row and no forbidden entry.
    """
    left = np.diff(costs.indptr).astype(np.int64)
    holding = np.full(costs.shape[0], NOBODY)
    if (left == 1).any():
        by_column = costs.tocsc()
        ready = np.empty(len(left) + 1, np.int64)
        last = np.diff(np.cumsum(costs.indices, dtype=np.int64)[costs.indptr[1:] - 1], prepend=0)
        offsets, rows = (part.astype(np.int64) for part in (by_column.indptr, by_column.indices))
        _peel(offsets, rows, left, last, ready, holding)
    return holding
