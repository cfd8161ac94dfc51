"""Whether the first row names the columns."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ...errors import InputError
from ..hints import Hints
from ..lines import fault
from ..questions import question
from .column import PORTS, Column, could_be_ids, counts_up, is_like, is_series, stand_out, whole
from .grid import Grid
from .numerals import EMPTY, PLAIN, TEXT
from .origin import Origin
from .outline import ends_of
from .strings import matches


def with_names(grid: Grid, hints: Hints, origin: Origin) -> Grid:
    """Return the rows of data, with the header's cells as `names`."""
    top = grid.rows(np.s_[:1])
    body = grid.rows(np.s_[1:])
    last = grid.columns[-1]
    is_header = _is_header(top, body, hints) if hints.header is None else hints.header
    if is_header is None:
        choices = ("column names", {"header": True}), ("data", {"header": False})
        raise question(top.lines[0], "the first row may be a header or may be data", *choices)
    if is_header and not len(body):
        raise InputError("it has a header but no rows of numbers")
    could_be_commented = origin.commented_names(len(grid.columns)) and not origin.header_line
    if hints.header and could_be_commented and not hints.range:
        _refuse_second_header(grid)
    # R, and tables split at spaces, leave out the corner.
    cornerless = is_header and top.kinds[0, 0] != EMPTY and top.lengths[0] == last - 1
    length = min(top.lengths[0] + cornerless, last)
    for k in np.flatnonzero(body.lengths < last if length == last else body.lengths != length)[:1]:
        advice = "; quote any label that holds the delimiter" if TEXT in body.kinds[k] else ""
        cause = f"the row is ragged: it has {body.lengths[k]} cells, not {length}{advice}"
        raise fault(body.lines[k], cause)
    if cornerless and not (hints.header or hints.labels is not None or hints.edges):
        _refuse_title(top, body)
    names = np.roll(np.asarray(top.at(0, np.s_[:])), int(cornerless)) if is_header else None
    return replace(body, names=names) if is_header else grid


def _refuse_second_header(grid: Grid) -> None:
    numbers = grid.values[0, grid.kinds[0] >= PLAIN]
    are_names = counts_up(numbers) or stand_out(numbers, grid.values[1:])
    if grid.kinds[0, 0] and grid.kinds[0, -1] >= PLAIN and not are_names:
        comment = ("the comment", {"header": False})
        row = ("this row", {"range": grid.area()})
        raise question(grid.lines[0], "the header may be this row or the comment", comment, row)


def _refuse_title(top: Grid, body: Grid) -> None:
    """Ask whether a first row that is one cell short is a header or a title.

    `Cost matrix`, above three columns of numbers, is not two headings and a missing corner.
    """
    first = body.values[:, 0]
    heads = top.at(0, np.s_[:-1]).to_pylist()
    if np.isnan(first).any() or counts_up(first) or (could_be_ids(first) and is_series(heads)):
        return
    header = "a header, and the first column names the rows", {"header": True}
    title = "a title", {"range": body.area()}
    raise question(top.lines[0], "the first row is one cell short", header, title)


# Each of these answers yes, no, or None if only the user can say.


def _is_header(top: Grid, body: Grid, hints: Hints) -> bool | None:
    kinds = top.kinds[0]
    corner = top.cell(0, 0)
    sample = body.rows(np.s_[:1000])
    if not len(body):
        return kinds.max() < PLAIN and hints.format != "edges" and not hints.edges
    if np.isin([name for name in hints.edges if not name.isdecimal()], top.at(0, np.s_[:])).any():
        return True
    text = (sample.kinds == TEXT).sum(axis=0) > (sample.kinds >= PLAIN).sum(axis=0)
    text[:2] = [Column(sample, k).is_text for k in range(len(text[:2]))]
    words = (kinds[~text] == TEXT).sum()
    numbers = (kinds[~text] >= PLAIN).sum()
    # Data is like what is below it: a name comes again, or all are like w1, w2, w3.
    ends = np.flatnonzero(text[:2])
    below = body.rows(np.s_[:50_000])
    recurs = any(kinds[k] and pc.index(below.column(k), top.cell(0, k)).as_py() >= 0 for k in ends)
    stem = re.escape(corner.rstrip("0123456789"))
    alike = recurs or len(corner) == 1 or matches(sample.column(0), rf"^{stem}\d+$").all()
    if not corner and TEXT in kinds and text.all():
        return True
    if words > numbers or (words and (not corner or is_like(PORTS, corner))):
        return not (recurs and len(ends) == 2)  # or it is an edge with a broken weight
    if len(ends) == 2:
        if not numbers and not recurs and all(is_like(PORTS, top.cell(0, k)) for k in ends):
            return True
        return None if text.all() and not alike else not kinds[:2].any()
    is_told = hints.format == "edges" or hints.edges or hints.labels is not None
    if kinds[0] not in (EMPTY, TEXT) and _has_numbered_border(top, sample) and not is_told:
        both = {"header": True, "labels": True}, {"header": False, "labels": False}
        cause = "the first row and column may be numbers that name the others"
        raise question(top.lines[0], cause, ("names", both[0]), ("weights", both[1]))
    if kinds[0] >= PLAIN:
        return _numbers_throughout(top, sample, hints)
    if not corner:
        return hints.labels or bool(text[0]) or _numbers_after_empty_corner(top, sample)
    first = top.values[0, 1 : ends_of(top)[0]]
    if kinds[0] != TEXT or recurs or not could_be_ids(first):
        return False
    if is_like(PORTS, corner):
        return True
    if not text[0]:
        return None if len(first) > 1 and could_be_ids(sample.values[:, 0]) else False
    is_plain_square = len(body) + 1 == len(first) and (2 * sample.values[:, 1:] > first[:1]).any()
    numbered = counts_up(first) and len(first) > 2 and not is_plain_square
    doubtful = numbered or len(body) == len(first) > 1 or stand_out(first, sample.values[:, 1:])
    return None if doubtful and not alike else False


def _has_numbered_border(top: Grid, body: Grid) -> bool:
    """Tell whether the first row and column number the others.

    In a table of distances, sums or products they do not: its inside is as regular as its border.
    """
    across = top.values[0, 1:]
    down = body.values[:, 0]
    inside = body.values[:, 1:]
    if min(inside.shape) < 3:
        return False
    counted = counts_up(across) and counts_up(down) and not np.array_equal(inside, inside.T, True)
    is_regular = np.ptp(np.diff(inside[0])) == 0 or np.ptp(np.diff(inside[:, 0])) == 0
    return (counted and not is_regular) or (
        stand_out(across, inside) and could_be_ids(down) and not top.values[0, 0] > 0
    )


def _numbers_after_empty_corner(top: Grid, body: Grid) -> bool | None:
    first = top.values[0, 1 : ends_of(top)[0]]
    labels = body.values[:, 0]
    full = body.kinds.all()
    if top.at(0, np.s_[:4]).to_pylist() == ["", "", "0"] and whole(body.values[:, :2]):
        return True  # pandas's stack
    if not (could_be_ids(first) and could_be_ids(labels)):
        return False
    numbered = counts_up(first) and first[0] <= 1
    if (numbered and (first[0] == 0 or (full and counts_up(labels)))) or _all_decimals(body, 1):
        return True
    return None if full or numbered else False


def _numbers_throughout(top: Grid, body: Grid, hints: Hints) -> bool | None:
    """Tell whether a first row of numbers is a header, or return None if that is in doubt.

    pandas writes 0, 1, 2 ... above a frame whose columns have no names.
    """
    first = top.values[0, : ends_of(top)[0]]
    if not counts_up(first) or hints.format == "edges" or hints.edges:
        return False
    if first[0] <= 1 and top.lengths[0] + 1 == body.lengths[0] and counts_up(body.values[:, 0]):
        return True
    if first[0] == 0 and (_all_decimals(body, 0) or top.lengths[0] < body.lengths[0]):
        return True
    square_without = len(body) == len(first) > 3 and np.ptp(np.diff(body.values[0])) > 0
    doubtful = first[0] == 0 or square_without or stand_out(first, body.values)
    return None if doubtful and len(body) + 1 != len(first) else False


def _all_decimals(body: Grid, start: int) -> bool:
    rows, cols = np.indices(body.kinds[:50, start : start + 50].shape)
    return not matches(body.at(rows, cols + start), r"^-?\d+$").any()
