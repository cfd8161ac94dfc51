"""Lines of whitespace-separated numbers, as in Matrix Market, OR-Library and DIMACS files."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..graph.pieces import Description, Entries, Pieces, Tile
from ..loading import loading
from ..spelling import advice
from .grammar import is_plain
from .hints import Hints
from .lines import Block, fault, shown

COMMENTS = (b"%", b"#")
WORTH_COMPILING = 1 << 18  # bytes
_NUMBER = re.compile(rb"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_SKIPPED_LINES = re.compile(rb"\n[ \t]*(?:[%#][^\n]*)?(?=\n)")


class Form(NamedTuple):
    """The form of a line: a row and a column counted from 1, if `indexed`, and then real numbers.

    There are none for a pattern, one for a weight, and two for a complex weight.
    """

    shape: tuple[int, int]
    indexed: bool = True
    reals: int = 1
    hints: Hints = Hints()  # an edge that they mark as absent is read as NaN


def parse_real(token: bytes, line: int, column: int, hints: Hints) -> float:
    if hints.absent and token.decode(errors="replace") in hints.absent:
        return np.nan
    if not _NUMBER.fullmatch(token):
        cause = (
            "the weight is NaN" if b"nan" in token.lower() else f"{shown(token)} is not a number"
        )
        mark = token[:40].decode(errors="replace")
        raise fault(
            line, cause + advice("; if it marks an absent edge, give {}", "absent", mark), column
        )
    return float(token.translate(_FORTRAN_EXPONENTS))


def parse_count(token: bytes, line: int, what: str) -> int:
    if not re.fullmatch(rb"\+?\d{1,30}", token):
        raise fault(line, f"{what} must be a whole number, not {shown(token)}")
    return int(token)


def parse_index(token: bytes, line: int, what: str, limit: int) -> int:
    index = parse_count(token, line, what)
    if not 1 <= index <= limit:
        raise fault(line, f"{what} {index} is out of range: it must be from 1 to {limit}")
    return index - 1


def data_lines(block: Block) -> Iterator[tuple[int, list[bytes]]]:
    for number, line in block.lines():
        tokens = line.split()
        if tokens and not tokens[0].startswith(COMMENTS):
            yield number, tokens


def line_of_record(block: Block, position: int) -> int:
    return [number for number, _ in data_lines(block)][position]


def _marked(values: Array, hints: Hints) -> Array:
    numbers = hints.absent_numbers
    return np.where(np.isin(values, numbers), np.nan, values) if numbers else values


def without_absent(pieces: Pieces, about: Description) -> Pieces:
    count = 0
    for piece in pieces:
        count += (absent := np.isnan(piece.values)).sum()
        if absent.any() and isinstance(piece, Tile):
            piece = piece.entries(~absent)
        elif absent.any():
            piece = Entries(*(part[~absent] for part in piece.entries()))
        yield piece
    about.notes.append(f"Edges that are marked as absent: {count:,}.")


def read_records(block: Block, form: Form) -> Entries:
    """Return the block's records. Without indices, `rows` and `cols` are empty."""
    entries = _read_records(block, form)
    return entries._replace(values=_marked(entries.values, form.hints))


def _read_records(block: Block, form: Form) -> Entries:
    if len(block.text) >= WORTH_COMPILING:
        # Whatever goes wrong here, the careful path below finds it again and names the line.
        with contextlib.suppress(ValueError, OverflowError, RuntimeError):
            if is_plain(block.text, 2 * form.indexed, form.reals):
                return _read_plain(block.text, block.line_count, form)
            text = _SKIPPED_LINES.sub(b"", b"\n" + block.text)[1:]
            if text and is_plain(text, 2 * form.indexed, form.reals):
                return _read_plain(text, text.count(b"\n"), form)
    return _read_carefully(block, form)


def _read_plain(text: bytes, count: int, form: Form) -> Entries:
    with loading():
        from scipy.io import mmread

    field = ("pattern", "real", "complex")[form.reals]
    layout, size = ("coordinate", (*form.shape, count)) if form.indexed else ("array", (count, 1))
    header = f"%%MatrixMarket matrix {layout} {field} general\n{' '.join(map(str, size))}\n"
    matrix = mmread(io.BytesIO(header.encode() + text), spmatrix=False)
    if form.indexed:
        return Entries(matrix.row, matrix.col, matrix.data)
    return Entries(np.empty(0, np.int32), np.empty(0, np.int32), matrix.ravel())


def _read_carefully(block: Block, form: Form) -> Entries:
    indices = 2 * form.indexed
    rows = []
    cols = []
    values = []
    for line, tokens in data_lines(block):
        if len(tokens) != indices + form.reals:
            raise fault(line, f"expected {indices + form.reals} numbers, found {len(tokens)}")
        if form.indexed:
            rows.append(parse_index(tokens[0], line, "the row", form.shape[0]))
            cols.append(parse_index(tokens[1], line, "the column", form.shape[1]))
        values += [
            parse_real(tokens[k], line, k + 1, form.hints) for k in range(indices, len(tokens))
        ] or [1.0]
    weights = np.array(values).view(complex if form.reals == 2 else float)
    return Entries(np.array(rows, np.int32), np.array(cols, np.int32), weights)


def read_all_reals(block: Block, hints: Hints) -> Array:
    """Return every number of the block in order, however many there are to a line."""
    if len(block.text) >= WORTH_COMPILING and not any(mark in block.text for mark in COMMENTS):
        text = b"\n".join(block.text.split()) + b"\n"
        if is_plain(text, 0, 1):
            form = Form((0, 0), indexed=False)
            return _marked(_read_plain(text, text.count(b"\n"), form).values, hints)
    numbered = (
        (line, k, token) for line, row in data_lines(block) for k, token in enumerate(row, 1)
    )
    return _marked(
        np.array([parse_real(token, line, k, hints) for line, k, token in numbered]), hints
    )


class DeclaredCount:
    """A count of the records found, which is held to the number that the header declares."""

    def __init__(self, declared: int, noun: str) -> None:
        self.found = 0
        self._declared = declared
        self._claim = f"{declared} {noun} were declared"

    def add(self, block: Block, count: int) -> None:
        if self.found + count > self._declared:
            line = line_of_record(block, self._declared - self.found)
            raise fault(line, f"{self._claim}, but there are more")
        self.found += count

    def require_all(self, last_line: int) -> None:
        if self.found < self._declared:
            raise fault(last_line, f"the file is truncated: {self._claim} and {self.found} found")


class WholeRows:
    """A stream of numbers, cut into rows of one length. What does not fill a row is held back."""

    def __init__(self, length: int) -> None:
        self._length = max(length, 1)
        self._left_over = np.empty(0)
        self._rows = 0

    def add(self, values: Array) -> tuple[int, Array]:
        """Add numbers, and return the index of the first new row, and the new rows."""
        values = np.concatenate([self._left_over, values])
        first = self._rows
        whole = len(values) // self._length
        self._left_over = values[whole * self._length :]
        self._rows = first + whole
        return first, values[: whole * self._length].reshape(whole, self._length)
