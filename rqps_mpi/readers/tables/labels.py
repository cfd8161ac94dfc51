"""Which columns of a matrix name its rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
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
    """A mask: a run of columns at the left, and ids wherever they stand."""
    found = np.zeros(len(grid.columns), bool)
    for k in range(min(len(found) - 1, _MOST_LABELS)):
        found[k] = (
            hints.labels
            if k == 0 and hints.labels is not None
            else _names_rows(Column(grid, k), hints)
        )
        if not found[k]:
            break
    if grid.names is not None:
        named = matches(pa.array(grid.names[1:], pa.string()), f"(?i)^({IDENTIFIER})$")
        for k in (np.flatnonzero(named) + 1).tolist():
            found[k] |= Column(grid, k).is_text or could_be_ids(grid.values[:, k])
    return found & (not found.all())


def _names_rows(column: Column, hints: Hints) -> bool:
    grid, k, values = column.grid, column.position, column.values
    if column.is_text and (column.name is not None or column.kinds.max() < PLAIN):
        # But `9 kg` is a weight that cannot be read.
        return k == 0 or column.is_date or not is_like(r"\W?[\d.,]+( \w+|\D{1,4})", grid.cell(0, k))
    if column.name == "" and (k == 0 or grid.names is None or grid.names[-1]):
        return True
    if not could_be_ids(values):  # but ids may have `Total` under them
        return (
            k == 0 and bool(column.name) and column.kinds[-1] == TEXT and could_be_ids(values[:-1])
        )
    is_named = column.is_id or (k == 0 and column.named(PORTS) and not column.named(COLUMN))
    if is_named or Column(grid, k + 1).is_text or hints.labels:
        return is_named or Column(grid, k + 1).is_text
    rest, count = grid.values[:, k + 1 :], len(grid)
    # A column of weights may count up too, but then the next is likely to be as regular.
    if count > 4:
        is_counter = counts_up(values) and np.ptp(np.diff(rest[:, 0])) != 0
    else:
        is_counter = (
            counts_up(values)
            and bool(column.name)
            and count != rest.shape[1] + 1
            and values[0] <= 1
        )
    square_without = bool(column.name) and 1 < count == rest.shape[1]
    if stand_out(values, rest) or (k == 0 and (is_counter or square_without)):
        # Either answer would keep a `Total` as weights, unless this is said too.
        also = {"totals": True} if is_like(TOTAL, grid.name(-1)) else {}
        raise question(
            grid.lines[0],
            f"column {shown(grid.name(k))} may name the rows or may hold weights",
            ("names", {"ignore": grid.name(k)} if k else {"labels": True, **also}),
            ("weights", {"labels": k > 0, **also}),
        )
    return False


def row_labels(grid: Grid) -> Strings:
    """From the last of these columns that tells the rows apart in words, or else from all."""
    for column in (Column(grid, k) for k in reversed(range(len(grid.columns)))):
        if column.is_text and not column.is_date and not column.repeats:
            return grid.column(column.position)
    parts = *map(grid.column, range(len(grid.columns))), " "
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*parts))
