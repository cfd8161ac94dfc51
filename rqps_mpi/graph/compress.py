"""A rank's edges, in any order and perhaps repeated, as compressed sparse rows."""

import numpy as np

from ..compiled.jit import Array
from .block import Rows, sparse_rows
from .pieces import Description, Entries, Piece
from .sorting import sorted_rows

WORTH_COMPILING = 10_000  # edges
_COMBINE = {"sum": np.add, "max": np.maximum, "min": np.minimum}


def _joined(pieces: list[Piece]) -> Entries:
    """Join the pieces, emptying the list so that each is freed once it has been copied."""
    count = sum(piece.values.size for piece in pieces)
    kind = np.result_type(float, *{piece.values.dtype for piece in pieces})
    if len(pieces) == 1:
        rows, cols, values = pieces.pop().entries()
        return Entries(rows, cols, values.astype(kind, copy=False))
    whole = Entries(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, kind))
    start = 0
    while pieces:
        piece = pieces.pop().entries()
        for column, part in zip(whole, piece, strict=True):
            column[start : start + len(part)] = part
        start += len(piece.values)
    return whole


def _magnitudes(values: Array) -> Array:
    return abs(values) if values.dtype.kind == "c" else values


def compress(
    pieces: list[Piece], own: range, about: Description
) -> tuple[Rows, tuple[int, int] | None]:
    """Return the compressed rows, and an edge that is repeated if there is no rule for that."""
    rows, cols, values = edges = _joined(pieces)
    repeated = None
    if not ((rows[1:] > rows[:-1]) | ((rows[1:] == rows[:-1]) & (cols[1:] > cols[:-1]))).all():
        is_many = len(rows) >= WORTH_COMPILING
        if is_many and (block := sorted_rows(edges._replace(values=_magnitudes(values)), own)):
            return block, None
        # Sorting by value too makes a sum independent of how the pieces were dealt.
        order = np.lexsort((values, cols, rows))
        is_new = (np.diff(rows[order], prepend=-1) != 0) | (np.diff(cols[order], prepend=-1) != 0)
        if not (about.duplicates or is_new.all()):
            repeated = int(rows[first := order[np.argmin(is_new)]]), int(cols[first])
        terms = values if about.duplicates == "sum" else _magnitudes(values)
        with np.errstate(over="ignore", invalid="ignore"):
            values = _COMBINE.get(about.duplicates or "", np.maximum).reduceat(
                terms[order], np.flatnonzero(is_new)
            )
        rows = rows[order[is_new]]
        cols = cols[order[is_new]]
    offsets = np.searchsorted(rows, np.arange(own.start, own.stop + 1, dtype=rows.dtype))
    return sparse_rows(own.start, offsets, cols, _magnitudes(values)), repeated
