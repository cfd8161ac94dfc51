"""A second table or a stray cell, below or beside the first."""

import numpy as np

from ..questions import question
from .grid import Grid
from .numerals import EMPTY, PLAIN, TEXT
from .outline import TOP_ROWS, ends_of, has_weights, is_headed, trimmed


def _parts_below(grid: Grid) -> list[Grid]:
    """Split at the first gap after which the table does not go on as it was."""
    if grid.lines[-1] - grid.lines[0] < len(grid):
        return []
    spacing = np.diff(grid.lines)
    gaps = np.flatnonzero(spacing[1:] > spacing.min(initial=1 << 30)) + 2
    top = grid.kinds[0]
    is_figure = len(top) > 1 and top[0] == TEXT and top[1] >= PLAIN and not top[2:].any()
    is_unlike_rest = not np.array_equal(top, grid.kinds[1])
    if is_figure and is_unlike_rest and spacing[0] > spacing.min():  # as `Week,12` is
        return [grid.rows(np.s_[:1]), grid.rows(np.s_[1:])]
    for row in gaps[:TOP_ROWS]:
        above, below = grid.rows(np.s_[:row]), grid.rows(np.s_[row:])
        if _breaks_off(above, below) or _comes_again(above, below, is_only_gap=len(gaps) == 1):
            return [above, below]
    return []


def _breaks_off(above: Grid, below: Grid) -> bool:
    near = above.rows(np.s_[-TOP_ROWS:])
    first = below.rows(np.s_[:1])
    before = near.kinds[-1]
    after = first.kinds[0]
    is_heading = TEXT in after and has_weights(near).any() and not has_weights(first)[0]
    if is_heading or ends_of(first)[0] > ends_of(near).max():
        return True
    if len(below) > 1:  # a heading of numbers has no corner
        return TEXT in above.kinds[:2] and before[0] > after[0] == EMPTY
    is_stray = np.count_nonzero(after) == 1 < np.count_nonzero(before)
    ends_full_rows = len(after) > 3 and len(above) > 2 and near.kinds[1:].all()
    return bool(is_stray or (ends_full_rows and not after[2:].any()))


def _comes_again(above: Grid, below: Grid, is_only_gap: bool) -> bool:
    """Tell whether more follows a bare square, or the same labels follow themselves."""
    if TEXT not in above.kinds[:2] and len(above) == len(above.columns):
        return len(below) == len(above) or (is_only_gap and len(above) > 2)
    if not is_only_gap or len(above.columns) < 4:
        return False
    old, new = (part.at(np.s_[:TOP_ROWS], 0).to_pylist() for part in (above, below))
    return 1 < len({*new}) == len(new) and new[: TOP_ROWS - 1] in (old[: TOP_ROWS - 1], old[1:])


def _parts_beside(grid: Grid) -> list[Grid]:
    """Split at an empty column, unless it may be one with no edges."""
    used = np.flatnonzero(grid.kinds.any(axis=0))
    for k in np.flatnonzero(np.diff(used) > 1)[:1]:
        left, right = grid.cols(np.s_[: used[k] + 1]), grid.cols(np.s_[used[k + 1] :])
        is_stray = used[k + 1] - used[k] > 3 and np.count_nonzero(right.kinds) == 1
        is_square = len(left.columns) == len(grid) > 2 and left.kinds.all()
        if is_stray or is_square or is_headed(grid) or TEXT in right.kinds:
            return [left, right]
    return []


def _parts(grid: Grid, looks_below: bool = True) -> list[Grid]:
    parts = (looks_below and _parts_below(grid)) or _parts_beside(grid)
    return [trimmed(part.rows(part.kinds.any(axis=1))) for part in parts]


def refuse_neighbours(grid: Grid, looks_below: bool = True) -> None:
    if parts := _parts(grid, looks_below):
        first, second = parts
        while len(first) > 1 and (inner := _parts(first)):  # a range is taken at its word
            first = inner[0]
        cause = f"a second table or a stray cell stands apart, at {second.area()}"
        areas = {"the first part": first, "the second part": second, "both, as one table": grid}
        answers = [(meaning, {"range": part.area()}) for meaning, part in areas.items()]
        raise question(second.lines[0], cause, *answers)
