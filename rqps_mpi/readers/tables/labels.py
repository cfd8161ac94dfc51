"""Which columns of a matrix name its rows."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
from ...errors import InputError
from ..hints import Hints
from ..lines import shown
from ..questions import question
from .column import COLUMN, IDENTIFIER, PORTS, Column, could_be_ids, counts_up, is_like, stand_out
from .grid import Grid
from .numerals import PLAIN, TEXT
from .strings import Strings, matches
from .totals import TOTAL

_MOST_LABELS = 16


def label_columns(grid: Grid, hints: Hints) -> Array:
    """Return a mask of the labels: a run of columns at the left, and ids wherever they stand."""
    found = np.zeros(len(grid.columns), bool)
    last = Column(grid, len(grid.columns) - 1)
    if grid.names is not None and hints.labels is None and not Column(grid, 0).is_text:
        found[-1] = (last.kinds == TEXT).all() and _is_words(last) and not last.repeats
    rest = grid.cols(np.s_[: len(found) - int(found[-1])])
    for k in range(min(len(rest.columns) - 1, _MOST_LABELS)):
        is_told = k == 0 and hints.labels is not None
        found[k] = hints.labels if is_told else _names_rows(Column(rest, k), hints)
        if not found[k]:
            break
    if grid.names is not None:
        named = matches(pa.array(grid.names[1:], pa.string()), f"(?i)^({IDENTIFIER})$")
        for k in (np.flatnonzero(named) + 1).tolist():
            found[k] |= Column(grid, k).is_text or could_be_ids(grid.values[:, k])
    if hints.labels is None and hints.format is None:
        _refuse_odd_ends(grid, found)
    return found & (not found.all())


def _is_words(column: Column) -> bool:
    """Tell whether a column holds words.

    `9 kg`, `?`, or `tbd` among numbers are weights that cannot be read.
    """
    numbers = np.mean(column.kinds >= PLAIN)
    if not column.is_text or (numbers and not column.is_id and (numbers > 0.1 or column.repeats)):
        return False
    first = column.grid.cell(np.argmax(column.kinds == TEXT), column.position)
    return column.is_date or not is_like(r"\W*|\W?[\d.,]+( \w+|\D{1,4})", first)


def _refuse_odd_ends(grid: Grid, is_label: Array) -> None:
    """Ask about dates or long codes at either end of much smaller weights."""
    if len(weighted := np.flatnonzero(~is_label)) < 3 or len(grid) < 3:
        return
    for k, others in (weighted[0], weighted[1:500]), (weighted[-1], weighted[:-1][:500]):
        column = Column(grid, k)
        largest = np.nanmax(abs(grid.values[:500, others]), initial=1)
        times = column.values.min() / largest if np.isfinite(largest) else 0
        is_code = times > 100 and could_be_ids(column.values) and (column.values % 10).any()
        if (is_code or (times > 10 and column.is_date)) and TEXT not in grid.kinds[:, weighted]:
            raise _question(column, {"ignore": grid.name(k)}, {"labels": bool(is_label[0])})


def _question(column: Column, as_names: dict[str, Any], as_weights: dict[str, Any]) -> InputError:
    grid = column.grid
    cause = "may name the rows or may hold weights"
    name = shown(grid.name(column.position))
    return question(
        grid.lines[0], f"column {name} {cause}", ("names", as_names), ("weights", as_weights)
    )


def _names_rows(column: Column, hints: Hints) -> bool:
    grid = column.grid
    k = column.position
    values = column.values
    if column.is_text and (column.name is not None or column.kinds.max() < PLAIN):
        return k == 0 or _is_words(column)
    if column.name == "" and (k == 0 or grid.names is None or grid.names[-1]):
        return True
    if not could_be_ids(values):  # but ids may have `Total` under them
        return (
            k == 0 and bool(column.name) and column.kinds[-1] == TEXT and could_be_ids(values[:-1])
        )
    is_named = column.is_id or (k == 0 and column.named(PORTS) and not column.named(COLUMN))
    if (is_named := is_named or _is_words(Column(grid, k + 1))) or hints.labels:
        return is_named
    rest = grid.values[:, k + 1 :]
    count = len(grid)
    # A column of weights may count up too, but then the next is likely to be as regular.
    is_counter = counts_up(values) and (count < 3 or np.ptp(np.diff(rest[:, 0])) != 0)
    if count <= 4 and column.name:
        is_counter = counts_up(values) and count != rest.shape[1] + 1 and values[0] <= 1
    elif count <= 4:
        is_counter &= 2 < count == rest.shape[1] and values[0] == 1
    square_without = bool(column.name) and 1 < count == rest.shape[1]
    if stand_out(values, rest) or (k == 0 and (is_counter or square_without)):
        # Either answer would keep a `Total` as weights, unless this is said too.
        also = {"totals": True} if is_like(TOTAL, grid.name(-1)) else {}
        as_names = {"ignore": grid.name(k)} if k else {"labels": True, **also}
        raise _question(column, as_names, {"labels": k > 0, **also})
    return False


def row_labels(grid: Grid) -> Strings:
    """Return the last of these columns that tells the rows apart in words.

    If none does, return all of them joined.
    """
    for column in (Column(grid, k) for k in reversed(range(len(grid.columns)))):
        if column.is_text and not column.is_date and not column.repeats:
            return grid.column(column.position)
    parts = *map(grid.column, range(len(grid.columns))), " "
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*parts))
