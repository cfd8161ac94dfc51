"""Rows and columns of a matrix that only sum up the others, or give supply and demand."""

import numpy as np
import pyarrow as pa

from ...compiled.jit import Array
from ..hints import Hints
from ..lines import shown
from ..questions import question
from .grid import Grid
from .strings import Strings, matches

TOTAL = r"(.* )?(sub)?totals?:?|sum|all|margins?|mean|average|avg|supply|demand|capacity"
_COLUMNS_ADDED = 50


def _evidence(values: Array, labels: Strings | None) -> tuple[Array, Array]:
    """Which rows are named like a total, and which add up like one."""
    called, adds_up = np.zeros((2, len(values)), bool)
    if labels is not None and len(values) > 1:
        called = matches(labels, f"(?i)^({TOTAL})$")
        called[1:-2] &= matches(labels, "(?i)total")[1:-2]
        called[-1] |= np.flatnonzero(matches(labels, "^$")).tolist() == [len(values) - 1]
    sample = np.nan_to_num(values[:, :_COLUMNS_ADDED], posinf=0, neginf=0) / 1024  # no overflow
    sums, terms = sample.sum(axis=0), np.count_nonzero(sample, axis=0)
    rounding = abs(sample).sum(axis=0) * (2e-3 if (sample * 1024 % 1).any() else 0)
    for k in {0, len(values) - 1, *np.flatnonzero(called)[-2:]}:
        given = ~np.isnan(values[k, :_COLUMNS_ADDED])
        fits = (abs(2 * sample[k] - sums) <= rounding)[given].all()
        adds_up[k] = fits and (terms[given] > 2).sum() >= min(2, len(sums))
    return called, adds_up


def without_totals(
    grid: Grid, values: Array, labels: Strings | None, hints: Hints, notes: list[str]
) -> list[Array]:
    """The rows and the columns to keep. Only a name and a sum together leave no doubt."""
    heads = None if grid.names is None else pa.array(grid.names, pa.string())
    sides = ("row", values, labels, grid.lines), ("column", values.T, heads, grid.columns)
    kept, doubtful, listed = [], False, []
    for noun, matrix, names, numbers in sides:
        called, adds_up = _evidence(matrix, names)
        by_chance = (len(matrix) - 1) * matrix.shape[1] < 8 or matrix.shape[1] < 2
        by_chance |= len(matrix) == 3 and np.array_equal(2 * matrix[0], matrix[1])  # 1 + 2 = 3
        suspect = called | (adds_up & (hints.totals or not by_chance))
        doubtful |= bool((suspect & ~(called & adds_up)).any())
        for k in np.flatnonzero(suspect)[:4]:
            listed.append(
                f"{noun} {shown(str(names[k])) if names and str(names[k]) else numbers[k]}"
            )
        if (adds_up & ~suspect).any():
            notes.append(f"One {noun} is the sum of the others, and is kept as weights.")
        kept.append(~suspect)
    what = " and ".join(listed)
    told_by_labels = hints.labels is not None and any(
        n in what.lower() for n in ("total'", "totals'", "'sum'")
    )
    keep = told_by_labels if hints.totals is None else not hints.totals
    if doubtful and hints.totals is None and not keep:
        cause = f"{what} may be a sum of the others, or a supply or demand, and not weights"
        raise question(None, cause, ("leave out", {"totals": True}), ("keep", {"totals": False}))
    notes += [f"{'Kept as weights' if keep else 'Left out as totals'}: {what}."] * bool(listed)
    return [mask | keep for mask in kept]
