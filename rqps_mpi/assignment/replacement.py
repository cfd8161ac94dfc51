"""The replacement for SciPy's function: its checks, and the choice of who solves.

A small problem takes a few microseconds, so this file loads nothing heavy until it is needed.
"""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..errors import InfeasibleError, InputError
from ..graph.arrays import filled_array, real_array, stored_entries
from ..loading import load, loading
from ..options.run import Options
from .terms import HEADROOM, HUGE, Pairs

FEWEST_ROWS = 512  # of a dense matrix that we solve ourselves
MOST_DENSIFIED = 1 << 16  # cells of a sparse matrix that SciPy's dense solver is given
_FLOAT = np.dtype(np.float64)


def linear_sum_assignment(
    cost_matrix: Any, maximize: bool = False, *, gap: float | None = None
) -> Pairs:
    """Assign the whole smaller side at the least cost, as `scipy.optimize` does, and as exactly.

    Parameters
    ----------
    cost_matrix
        A matrix in which inf (-inf with `maximize`) or a mask forbids a pair, or a SciPy sparse
        array whose absent entries are forbidden.
    maximize
        Seek the greatest total instead.
    gap
        A relative gap that the caller would accept. The exact answer meets any.

    Returns
    -------
    row_ind, col_ind
        The assigned pairs, sorted by row.

    Raises
    ------
    ValueError
        If the input is not a matrix, has NaN or the wrong infinity, or has no full assignment.
        For text or complex input it is a TypeError too.

    Notes
    -----
    A dense matrix goes to SciPy if its smaller side is under 512, or under half of its larger.
    Otherwise an auction finds nearly right prices, and shortest augmenting paths finish from them.

    Examples
    --------
    >>> row_ind, col_ind = linear_sum_assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> col_ind.tolist()
    [1, 0, 2]
    """
    if gap is not None:
        Options(gap=gap)
    costs = cost_matrix
    if type(costs) is not np.ndarray or costs.dtype is not _FLOAT:
        if hasattr(costs, "tocoo"):
            return _sparse(costs, bool(maximize))
        costs = filled_array(costs, -np.inf if maximize else np.inf)
    if costs.ndim != 2:
        raise InputError(f"expected a matrix (a 2-D array), not a {costs.ndim}-D array")
    rows, cols = costs.shape
    if FEWEST_ROWS <= rows <= 2 * cols and FEWEST_ROWS <= cols <= 2 * rows:
        with loading():
            from .solver import solve_dense

        if (pairs := solve_dense(costs, bool(maximize))) is not None:
            return pairs
    return _by_scipy(costs, bool(maximize))


@functools.cache
def _scipys() -> Callable[[Any, bool], Pairs]:
    return load("scipy.optimize").linear_sum_assignment


def _by_scipy(costs: NDArray[Any], maximize: bool) -> Pairs:
    try:
        pairs = _scipys()(costs, maximize)
        if sum(map(abs, costs[pairs].tolist())) < HUGE:
            return pairs
    except ValueError:
        for row, col in np.argwhere(_is_invalid(costs, maximize))[:1]:
            _refuse_cost(row, col, costs[row, col])
        if not (np.isfinite(costs) & (abs(costs) > HUGE)).any():
            _refuse_as_infeasible(np.isfinite(costs))
    try:
        return _scipys()(costs * HEADROOM, maximize)
    except ValueError:
        _refuse_as_infeasible(np.isfinite(costs))


def _sparse(matrix: Any, maximize: bool) -> Pairs:
    from scipy.sparse import coo_array, csr_array  # the caller has loaded it

    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, not a {matrix.ndim}-D sparse array")
    if matrix.format == "csr" and matrix.has_canonical_format:
        stored = np.s_[: matrix.nnz]
        parts = real_array(matrix.data[stored]), matrix.indices[stored], matrix.indptr
        costs = csr_array(parts, matrix.shape)
    else:  # as floats first, or repeated entries of a small type would overflow as they add up
        listed = stored_entries(matrix, [])
        costs = coo_array((real_array(listed.data), listed.coords), matrix.shape).tocsr()
    for entry in np.flatnonzero(_is_invalid(costs.data, maximize))[:1]:
        row = np.searchsorted(costs.indptr, entry, side="right") - 1
        _refuse_cost(row, costs.indices[entry], costs.data[entry])
    if costs.shape[0] * costs.shape[1] <= MOST_DENSIFIED:
        dense = np.full(costs.shape, -np.inf if maximize else np.inf)
        listed = costs.tocoo()
        dense[listed.coords] = listed.data
        return _by_scipy(dense, maximize)
    with loading():
        from .solver import solve_sparse

    if (pairs := solve_sparse(costs, maximize)) is None:
        _refuse_as_infeasible(
            csr_array((np.isfinite(costs.data), costs.indices, costs.indptr), costs.shape)
        )
    return pairs


def _is_invalid(costs: NDArray[Any], maximize: bool) -> NDArray[np.bool_]:
    return ~(costs < np.inf if maximize else costs > -np.inf)


def _refuse_cost(row: Any, col: Any, cost: float) -> NoReturn:
    cause = "NaN" if np.isnan(cost) else f"{cost}, so the optimum is unbounded"
    raise InputError(
        f"matrix contains invalid numeric entries: the weight at row {row}, column {col} is {cause}"
    ) from None


def _refuse_as_infeasible(allowed: Any) -> NoReturn:
    cause = ""
    for axis, (name, other) in enumerate((("row", "column"), ("column", "row"))):
        if allowed.shape[axis] == min(allowed.shape):
            for stranded in np.flatnonzero(allowed.sum(axis=1 - axis) == 0)[:1]:
                cause = cause or f": {name} {stranded} has no allowed {other}"
    raise InfeasibleError(f"cost matrix is infeasible: no full assignment exists{cause}") from None
