"""Rows and columns of a matrix that only sum up the others, or give supply and demand."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
from ..hints import Hints
from ..lines import shown
from ..questions import question
from .column import could_be_ids, is_like
from .grid import Grid
from .numerals import TEXT
from .strings import Strings, matches

_LIMIT = r"supply|demand|capacity|availab(le|ility)|require(d|ments?)"
TOTAL = rf"(.* )?(sub)?totals?(\W.*)?|all|margins?|(sum|mean|average|avg|{_LIMIT})( *\(.*|:)?"
_TOTAL_PORTS = pa.array(
    spelling(name)
    for name in ("total", "totals", "grand total", "subtotal", "sum", "all")
    for spelling in (str.lower, str.upper, str.title, str.capitalize)
)
_EXTREMES = {"max(imum)?|best": np.fmax, "min(imum)?|best": np.fmin}
_COLUMNS_ADDED = 50
_ROWS_WALKED = 1000
_SCALE = 1024  # dividing by it is exact, and keeps sums from overflowing


def _named(labels: Strings | None, values: Array) -> Array:
    """Return which rows have the label of a total."""
    if labels is None or len(values) < 2:
        return np.zeros(len(values), bool)
    called, blank = matches(labels, f"(?i)^({TOTAL})$"), matches(labels, "^$")
    called[1:-2] &= matches(labels, "(?i)total")[1:-2]
    called[-1] |= blank[-1] and blank.sum() == 1
    for name, extreme in _EXTREMES.items():  # Max is also a name
        if is_like(name, str(labels[-1])):
            called[-1] |= np.array_equal(extreme.reduce(values[:-1]), values[-1])
    return called


def _adding_up(values: Array, called: Array, is_labelled: bool) -> Array:
    """Return which rows are totals, means or subtotals of the others, or follow a total."""
    sample = np.nan_to_num(values[:, :_COLUMNS_ADDED], posinf=0, neginf=0) / _SCALE
    count = len(values)
    given = ~np.isnan(values[:, :_COLUMNS_ADDED])
    sums = sample.sum(axis=0)
    terms = np.count_nonzero(sample, axis=0)
    rounding = abs(sample).sum(axis=0) * (2e-3 if (sample * _SCALE % 1).any() else 0)
    found = np.zeros(count, bool)
    for k in {0, count - 1, *np.flatnonzero(called)[-2:]}:
        fits = (abs(2 * sample[k] - sums) <= rounding)[given[k]].all()
        found[k] = fits and (terms[given[k]] > 2).sum() >= min(2, len(sums))
    if not is_labelled or count > _ROWS_WALKED or len(sums) < 3:
        return found
    is_varied = np.count_nonzero(np.ptp(sample, axis=0) > 2 / _SCALE) > 2
    is_mean = (abs(given.sum(axis=0) * sample[-1] - sums) <= rounding / 2).all()
    found[-1] |= is_mean and is_varied and count > 3
    if (subtotals := _subtotals(sample)) and subtotals[-1] >= max(3, count - 3):
        found[subtotals] = True
        found[subtotals[-1] :] = True
    return found


def _subtotals(rows: Array) -> list[int]:
    """Return the rows that have no zero, and are the sum of all since the last such."""
    found = []
    start = 0
    running = 0.0
    for k, row in enumerate(rows):
        if k - start > 1 and row.all() and np.allclose(row, running, 1e-9, 0):
            found.append(k)
            start = k + 1
            running = 0.0
        else:
            running = running + row
    return found


def _is_second_heading(labels: Strings | None, values: Array) -> bool:
    if labels is None or min(values.shape) < 2 or not str(labels[1]):
        return False
    return is_like(r"|id|no\.?|#|index", str(labels[0])) and could_be_ids(values[0])


def _are_balanced(values: Array, kinds: Array) -> bool:
    """Tell whether the last row and column come to the same, as demand and supply do."""
    demand = values[-1, :-1] / _SCALE
    supply = values[:-1, -1] / _SCALE
    corner = values[-1, -1] / _SCALE
    if min(values.shape) < 3 or not (np.r_[demand, supply] > 0).all():
        return False
    is_marked = kinds[:-1].all() if np.isnan(corner) else corner == supply.sum()
    is_symmetric = np.array_equal(demand, supply) and np.array_equal(values, values.T, True)
    return bool(demand.sum() == supply.sum() and values.size > 9 and is_marked and not is_symmetric)


def ends_in_total(grid: Grid, fields: list[int]) -> bool:
    """Tell whether the last line of an edge list is named like a total, and adds up."""
    is_named = any(is_like(TOTAL, grid.cell(-1, k)) for k in fields[:2])
    weights = grid.values[:, fields[-1]]
    return is_named and len(grid) > 2 and np.isclose(np.nansum(weights[:-1]), weights[-1], 1e-3, 0)


def without_total_ports(grid: Grid, fields: list[int], hints: Hints, notes: list[str]) -> Grid:
    """Deal with an edge list in which a name such as `total` stands at one end of the sums."""
    at_ends = [grid.kinds[:, k] == TEXT for k in fields[:2]]
    for k, is_total in zip(fields, at_ends, strict=False):
        if is_total.any():
            is_total &= np.asarray(pc.is_in(grid.column(k), _TOTAL_PORTS))
    is_total = at_ends[0] | at_ends[1]
    if not is_total.any() or is_total.all() or len(fields) < 3:
        return grid
    weights = np.nan_to_num(grid.values[:, fields[2]])
    rest = weights[~is_total].sum()
    sums = [weights[own & ~other].sum() for own, other in (at_ends, at_ends[::-1])]
    adds_up = np.count_nonzero(~is_total) > 1 and np.isclose(sums, rest, 1e-3, 0).any()
    if not (adds_up or hints.holds_demands or hints.totals):
        return grid

    cells = [grid.column(k).filter(own) for k, own in zip(fields, at_ends, strict=False)]
    names = pc.unique(pa.concat_arrays(cells)).to_pylist()
    listed = " and ".join(map(shown, names))
    if hints.totals:
        notes.append(f"Left out as totals: the lines of {listed}.")
        return grid.rows(~is_total)
    raise question(
        grid.lines[np.argmax(is_total)],
        f"{listed} may be a sum of the others, and not a name",
        ("leave out its lines", {"ignore": names}),
        ("it is a name", {"totals": False}),
    )


def without_totals(
    grid: Grid, values: Array, labels: Strings | None, hints: Hints, notes: list[str]
) -> list[Array]:
    """Return the rows and the columns to keep. Only a name and a sum together leave no doubt."""
    heads = None if grid.names is None else pa.array(grid.names, pa.string())
    sides = ("row", values, labels, grid.lines), ("column", values.T, heads, grid.columns)
    kept = []
    doubtful = False
    listed = []
    are_balanced = labels is not None and heads is not None and _are_balanced(values, grid.kinds)
    for noun, matrix, names, numbers in sides:
        called = _named(names, matrix)
        adds_up = _adding_up(matrix, called, names is not None)
        by_chance = (len(matrix) - 1) * matrix.shape[1] < 8 or matrix.shape[1] < 2
        by_chance |= len(matrix) == 3 and np.array_equal(2 * matrix[0], matrix[1])  # 1 + 2 = 3
        suspect = called | (adds_up & (hints.totals or not by_chance))
        suspect[-1] |= are_balanced
        suspect[0] |= noun == "row" and heads is not None and _is_second_heading(labels, values)
        doubtful |= bool((suspect & ~(called & adds_up)).any())
        for k in np.flatnonzero(suspect)[:4]:
            name = str(names[k]) if names else ""
            listed.append(f"{noun} {shown(name) if name else numbers[k]}")
        if (adds_up & ~suspect).any():
            notes.append(f"One {noun} is the sum of the others, and is kept as weights.")
        kept.append(~suspect)
    what = " and ".join(listed)
    # --labels and --no-labels also mean that a `Total` is wanted.
    told_by_labels = hints.labels is not None and bool(re.search("(?i)totals?'|'sum'", what))
    keep = told_by_labels if hints.totals is None else not hints.totals
    if doubtful and hints.totals is None and not keep:
        cause = f"{what} may be a sum of the others, a supply, a demand or ids, and not weights"
        raise question(None, cause, ("leave out", {"totals": True}), ("keep", {"totals": False}))
    if listed:
        notes.append(f"{'Kept as weights' if keep else 'Left out as totals'}: {what}.")
    return [mask | keep for mask in kept]
