"""Matrix Market: coordinate or array; real, integer, pattern or complex; any symmetry."""

import contextlib

import numpy as np

from ..compiled.jit import Array
from ..graph.arrays import real_array
from ..graph.pieces import Description, Entries, Pieces, Tile
from ..loading import load
from ..spelling import advice
from . import records
from .grammar import is_plain_from
from .hints import Hints
from .lines import Lines, fault, shown
from .records import COMMENTS, DeclaredCount, Form, WholeRows, parse_count, read_records
from .source import Source

_REALS = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_MIRROR_SIGN = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def _read_banner(lines: Lines, hints: Hints) -> tuple[str, str, str]:
    banner = lines.next_line() or b""
    words = banner.decode(errors="replace").lower().lstrip("% ").split()
    if words[:2] != ["matrixmarket", "matrix"] or len(words) != 5:
        example = "%%MatrixMarket matrix coordinate real general"
        raise fault(
            max(lines.number, 1), f"expected a banner like {example!r}, found {shown(banner)}"
        )
    for word, known in zip(words[2:], (("coordinate", "array"), _REALS, _MIRROR_SIGN), strict=True):
        if word not in known:
            raise fault(
                lines.number, f"the banner has {shown(word)}, not one of {', '.join(known)}"
            )
    if words[2:4] == ["array", "pattern"]:
        raise fault(lines.number, "an array cannot be a pattern")
    if words[3] == "complex" and not hints.absolute:
        remedy = advice("; give {} to use their magnitudes", "absolute", True)
        raise fault(lines.number, f"the weights are complex{remedy}")
    return words[2], words[3], words[4]


def read_matrix_market(source: Source, hints: Hints, about: Description) -> Pieces:
    lines = Lines(source)
    layout, field, symmetry = _read_banner(lines, hints)
    indexed = layout == "coordinate"
    mirror = _MIRROR_SIGN[symmetry]
    size = (lines.next_line(COMMENTS) or b"").split()
    if len(size) != 2 + indexed:
        raise fault(lines.number, f"expected the size as {2 + indexed} numbers, found {len(size)}")
    rows, cols, *count = (parse_count(token, lines.number, "a size") for token in size)
    declared = count[0] if indexed else rows * (rows + mirror) // 2 if mirror else rows * cols
    source.require_room(lines.number, (rows, cols), declared, dense=not indexed and not mirror)
    if mirror and rows != cols:
        raise fault(lines.number, f"a {symmetry} matrix must be square, not {rows} x {cols}")
    about.number_from_one(rows, cols)
    about.source = f"Matrix Market, {layout} {field} {symmetry}"
    about.duplicates = hints.duplicates or ("max" if field == "pattern" else "sum")

    if indexed and not hints.absent and (whole := _read_at_once(source, lines, field, declared)):
        yield whole
        return
    counted = DeclaredCount(declared, "entries")
    columns = WholeRows(rows)
    for block in lines.rest():
        entries = read_records(block, Form((rows, cols), indexed, _REALS[field], hints))
        first = counted.found
        counted.add(block, len(entries.values))
        if indexed:
            yield _mirrored(entries, symmetry)
        elif mirror:
            where = _triangle(rows, mirror, first, len(entries.values))
            yield _mirrored(Entries(*where, entries.values), symmetry)
        else:
            first_col, tile = columns.add(real_array(entries.values, absolute=True))
            yield Tile(0, first_col, tile.T)
    counted.require_all(lines.number)
    if mirror < 0 and not indexed:
        yield Entries(np.arange(rows), np.arange(rows), np.zeros(rows))


def _read_at_once(source: Source, lines: Lines, field: str, declared: int) -> Entries | None:
    """Read a tidy file with SciPy on all cores, if this process is to hold the whole graph."""
    header = lines.header()
    if (
        source.comm.size > 1
        or 8 * declared < records.WORTH_COMPILING
        or source.head(len(header)) != header
    ):
        return None
    form = {"pattern": (2, 0), "integer": (3, 0), "real": (2, 1)}.get(field)
    with contextlib.suppress(
        ValueError, OverflowError, RuntimeError, OSError
    ):  # the slow way says why
        if form and is_plain_from(source.path, len(header), *form):
            matrix = load("scipy.io").mmread(source.path, spmatrix=False)
            return Entries(matrix.row, matrix.col, matrix.data)
    return None


def _triangle(size: int, mirror: int, first: int, count: int) -> tuple[Array, Array]:
    """Return the places of entries in a packed lower triangle. A skew one has no diagonal."""
    skew = int(mirror < 0)
    numbers = np.arange(first, first + count)
    starts = np.concatenate([[0], np.cumsum(np.arange(size - skew, 0, -1))])
    cols = np.searchsorted(starts, numbers, side="right") - 1
    return numbers - starts[cols] + cols + skew, cols


def _mirrored(entries: Entries, symmetry: str) -> Entries:
    if symmetry == "general":
        return entries
    rows, cols, values = entries
    off = rows != cols
    twins = values[off].conj() if symmetry == "hermitian" else _MIRROR_SIGN[symmetry] * values[off]
    mirror = cols[off], rows[off], twins
    return Entries(*(np.concatenate(pair) for pair in zip(entries, mirror, strict=True)))
