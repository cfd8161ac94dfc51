"""Lines of a name and how many it may take."""

import numpy as np

from ...errors import InputError
from ..lines import shown
from .column import is_like
from .edges import labels_of
from .grid import Grid
from .numerals import PLAIN
from .reading import counts_in
from .signs import CAPACITY

_LEAST = r"(.*[\W_])?(min(imum)?|least|lower)([\W_].*|size|load)?"
_NO_MINIMUM = "Minimum loads are not kept to. For those, use a min-cost flow solver."


def capacities_in(grid: Grid, is_split_at_spaces: bool, notes: list[str]) -> dict[str, int]:
    counts = np.count_nonzero(grid.kinds, axis=1)
    grid = grid.rows((counts > 0) & np.maximum.accumulate(counts > 1))  # past any title
    grid = grid.cols(grid.kinds.any(axis=0))
    if len(grid.columns) < 2:
        raise InputError("it must have lines of a name and a number")
    if len(grid) == 2 < len(grid.columns) and (grid.kinds[1, 1:] >= PLAIN).all():  # on its side
        grid = grid.cols(np.s_[int(grid.kinds[1, 0] < PLAIN) :])
        return _paired(grid.rows(np.s_[:1]), grid.rows(np.s_[1:]))
    heads = grid.at(0, np.s_[:]).to_pylist()
    if len(grid) > 1 and not (grid.kinds[0] >= PLAIN).any() and (grid.kinds[0] > 0).sum() > 1:
        grid = grid.rows(np.s_[1:])
    named = [k for k, head in enumerate(heads) if is_like(CAPACITY + "|max(imum)?|size", head)]
    if len(heads) > 2 and len(named) != 1:
        quote = "; quote a name that has a space" if is_split_at_spaces else ""
        raise InputError(f"it must have two columns, or one that is headed capacity{quote}")
    k = named[0] if len(named) == 1 else 1
    if is_like(_LEAST, heads[k]):
        raise InputError(f"{shown(heads[k])} is no capacity. {_NO_MINIMUM}")
    if others := [head for j, head in enumerate(heads) if j not in (k, int(k == 0))]:
        notes.append(f"Columns of the capacities' file left out: {', '.join(map(shown, others))}.")
        if any(is_like(_LEAST, head) for head in others):
            notes.append(_NO_MINIMUM)
    return _paired(grid.cols(np.array([int(k == 0)])), grid.cols(np.array([k])))


def _paired(names: Grid, numbers: Grid) -> dict[str, int]:
    rows, cols = (each.ravel() for each in np.indices(names.kinds.shape))
    labels, positions = labels_of(names.at(rows, cols))
    for k in np.flatnonzero(np.bincount(positions)[positions] > 1)[-1:]:
        raise names.fault(rows[k], cols[k], f"{shown(str(labels[positions[k]]))} is listed twice")
    return dict(zip(labels.take(positions).to_pylist(), counts_in(numbers).tolist(), strict=True))
