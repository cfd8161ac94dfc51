"""A second table or a stray cell, below or beside the first."""

import numpy as np

from ..questions import question
from .grid import Grid
from .numerals import EMPTY, TEXT
from .outline import TOP_ROWS, ends_of, has_weights, is_headed, trimmed


def _parts_below(grid: Grid) -> list[Grid]:
    """Split at the first gap after which the table does not go on as it was."""
    if grid.lines[-1] - grid.lines[0] < len(grid):
        return []
    spacing, is_bare = np.diff(grid.lines), TEXT not in grid.kinds[:2]
    gaps = np.flatnonzero(spacing[1:] > spacing.min(initial=1 << 30)) + 2
    for row in gaps[:TOP_ROWS]:
        is_only = len(gaps) == 1
        above, first = grid.rows(np.s_[:row]).rows(np.s_[-TOP_ROWS:]), grid.rows(np.array([row]))
        before, after, is_last = above.kinds[-1], first.kinds[0], row == len(grid) - 1
        if (
            (TEXT in after and has_weights(above).any() and not has_weights(first)[0])  # a heading
            or (not is_bare and not is_last and before[0] > after[0] == EMPTY)  # one of numbers
            or (is_last and np.count_nonzero(after) == 1 < np.count_nonzero(before))  # a stray
            or (
                is_last
                and row > 2
                and above.kinds[1:].all()
                and len(after) > 3
                and not after[2:].any()
            )
            or (
                is_bare
                and row == len(grid.columns)
                and (len(grid) == 2 * row or (is_only and row > 2))
            )
            or (is_only and len(after) > 3 and _starts_again(grid, row))
            or ends_of(first)[0] > ends_of(above).max()
        ):
            return [grid.rows(np.s_[:row]), grid.rows(np.s_[row:])]
    return []


def _starts_again(grid: Grid, row: int) -> bool:
    """Whether the rows from here on have the same labels as those before."""
    labels = grid.rows(np.s_[: 2 * TOP_ROWS]).column(0).to_pylist()
    return 1 < len({*labels[row:]}) == len(labels[row:]) and labels[row:] in (
        labels[:row],
        labels[1:row],
    )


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


def refuse_neighbours(grid: Grid) -> None:
    if parts := _parts_below(grid) or _parts_beside(grid):
        first, second = (trimmed(part.rows(part.kinds.any(axis=1))) for part in parts)
        raise question(
            second.lines[0],
            f"a second table or a stray cell stands apart, at {second.area()}",
            ("the first part", {"range": first.area()}),
            ("the second part", {"range": second.area()}),
            ("both, as one table", {"range": grid.area()}),
        )
