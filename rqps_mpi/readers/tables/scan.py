"""Each cell's kind and value. A kernel settles the common ones, and patterns judge the rest."""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array, inline, kernel
from . import strings
from .numerals import (
    COMMA,
    DOUBTFUL_MARKS,
    DRESSED,
    EMPTY,
    MARK,
    MARKS,
    NUMBER_WITH,
    PLAIN,
    TEXT,
    values_of,
)
from .strings import Strings, bytes_of, matches

_PLAIN = r"^[-+]?(\d*[{0}]?\d+|\d+[{0}]?\d*[eE][-+]?\d+|[{0}]\d+[eE][-+]?\d+)$"
_ALL_MARKS = MARKS + DOUBTFUL_MARKS
_INFINITIES = tuple(sign + word for sign in ("", "-", "+") for word in ("inf", "infinity"))
# The bytes at which a number can stop being plain. The last two begin signs and spaces in UTF-8.
_DRESSING = np.isin(np.arange(256), list(b" ,.'%$(\xc2\xe2"))
_BLANK = ~np.isin(np.arange(256), range(ord("!"), 128))  # or part of one, in UTF-8
_ALPHANUMERIC = np.array([bytes([byte]).isalnum() for byte in range(256)])
_ZERO, _NINE, _POINT, _COMMA, _PLUS, _MINUS, _E, _LOWER_CASE = b"09.,+-e "
_TENS = np.array([float(10**k) for k in range(16)])


@inline
def _is_exponent(text: Array) -> bool:
    at = start = 1 + (len(text) > 1 and (text[1] == _PLUS or text[1] == _MINUS))
    while at < len(text) and _ZERO <= text[at] <= _NINE:
        at += 1
    return text[0] | _LOWER_CASE == _E and start < at == len(text)


@inline
def _glance(cell: Array) -> tuple[int, float]:
    """Return a cell's kind, and its value if that is easy to get exactly.

    Anything that may be a dressed number is called DRESSED.
    """
    at = int(cell[0] == _PLUS or cell[0] == _MINUS)
    digits = 0
    whole = 0
    mark = -1
    while at < len(cell):
        if _ZERO <= cell[at] <= _NINE:
            whole = 10 * whole + cell[at] - _ZERO
            digits += 1
        elif mark < 0 and (cell[at] == _POINT or cell[at] == _COMMA):
            mark = at
        else:
            break
        at += 1
    kind = COMMA if mark >= 0 and cell[mark] == _COMMA else PLAIN
    if at < len(cell):
        is_plain = digits and _is_exponent(cell[at:])
        may_be_dressed = _DRESSING[cell[at]] or (digits and not _ALPHANUMERIC[cell[-1]])
        return kind if is_plain else DRESSED if may_be_dressed else TEXT, np.nan
    if not digits or mark == at - 1:
        return DRESSED, np.nan
    if digits >= len(_TENS):
        return kind, np.nan
    value = whole / _TENS[at - 1 - mark if mark >= 0 else 0]  # both are exact, so it rounds once
    return kind, -value if cell[0] == _MINUS else value


@inline
def _outline(cell: Array) -> int:
    """Return a cell's length and its outer letters, packed in 16 bits."""
    return min(len(cell), 15) << 12 | (cell[0] & 31) << 7 | (cell[-1] | _LOWER_CASE) & 127


@cache
def _outlines(absent: tuple[str, ...]) -> Array:
    """Mark the outlines of the words that stand for numbers or for absent edges."""
    words = filter(None, map(str.encode, ("true", "false", *_INFINITIES, *_ALL_MARKS, *absent)))
    return np.isin(np.arange(1 << 16), list(map(vars(_outline)["py_func"], words)))


@kernel
def _scan(offsets: Array, data: Array, special: Array, kinds: Array, values: Array) -> bool:
    """Fill in each cell's kind and value, and tell whether any may have a space at either end."""
    padded = False
    for k in range(len(kinds)):
        kind = EMPTY
        value = np.nan
        cell = data[offsets[k] : offsets[k + 1]]
        if len(cell):
            padded |= _BLANK[cell[0]] | _BLANK[cell[-1]]
            kind, value = _glance(cell)
            if kind == TEXT and special[_outline(cell)]:
                kind = DRESSED
        kinds[k] = kind
        values[k] = value
    return padded


def classify(cells: Strings, absent: tuple[str, ...], kinds: Array, values: Array) -> Strings:
    """Fill in the kinds, and the values or NaN. Returns the cells, trimmed.

    A value that depends on the decimal mark is settled later.
    """
    if len(cells) < strings.WORTH_COMPILING:
        cells = pc.utf8_trim_whitespace(cells)
        kinds[:] = DRESSED * matches(cells, "(?s).")
        values[:] = np.nan
        kinds[matches(cells, _PLAIN.format(","))] = COMMA
        kinds[matches(cells, _PLAIN.format("."))] = PLAIN
    elif _scan(*bytes_of(cells), special := _outlines(absent), kinds, values):
        _scan(*bytes_of(cells := pc.utf8_trim_whitespace(cells)), special, kinds, values)
    if kinds.max(initial=EMPTY) < PLAIN:
        return cells
    if (long := np.isnan(values) & (kinds >= PLAIN) & (kinds != DRESSED)).any():
        text = cells.filter(long)
        text = pc.replace_substring(text, ",", ".") if COMMA in kinds else text
        values[long] = np.asarray(text.cast(pa.float64()))
    if len(unsure := np.flatnonzero(kinds == DRESSED)):
        coded = cells.take(unsure).dictionary_encode()  # patterns are slow, and addresses repeat
        judged = _judged(coded.dictionary, absent)
        which = np.asarray(coded.indices)
        kinds[unsure], values[unsure] = (each[which] for each in judged)
    return cells


def _judged(cells: Strings, absent: tuple[str, ...]) -> tuple[Array, Array]:
    kinds = np.where(pc.is_in(cells, pa.array(_ALL_MARKS + absent)), MARK, TEXT).astype(np.int8)
    values = np.full(len(cells), np.nan)
    for decimal in ",.":
        fits = matches(cells, NUMBER_WITH[decimal])
        kinds[fits] = DRESSED
        values[fits] = values_of(cells.filter(fits), decimal)
    return kinds, values
