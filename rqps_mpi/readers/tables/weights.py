"""The cells that hold weights, as numbers. NaN stands for an absent edge."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
from ...errors import InputError
from ...spelling import advice
from ..hints import Hints
from ..lines import shown
from ..questions import question
from .column import WITH_UNIT, WITHOUT_UNITS
from .grid import Grid
from .numerals import (
    COMMA,
    CURRENCY,
    DOUBTFUL_MARKS,
    DRESSED,
    EMPTY,
    MARK,
    NUMBER_WITH,
    PLAIN,
    TEXT,
    TYPED,
    values_of,
)
from .signs import ordinal_of
from .strings import matches

_DRESSES = {
    CURRENCY: "Currency signs are dropped.",
    "%": "Percentages are divided by 100.",
    "(?i)true|false": "TRUE is 1 and FALSE is 0.",
}


def number_the_words(grid: Grid, hints: Hints, notes: list[str]) -> None:
    """Make numbers of the cells that hold the user's words, in any case. Their text stays."""
    if not (words := {word: number for word, number in hints.value if word}):
        return
    rows, cols = np.nonzero(grid.kinds)
    wanted = pc.utf8_lower(pa.array(words, pa.string()))
    found = np.asarray(pc.index_in(pc.utf8_lower(grid.at(rows, cols)), wanted).fill_null(-1))
    cells = rows[found >= 0], cols[found >= 0]
    grid.kinds[cells] = TYPED
    grid.values[cells] = np.array([*words.values()])[found[found >= 0]]
    if unused := [shown(word) for k, word in enumerate(words) if k not in found]:
        notes.append(f"No cell holds {' or '.join(unused)}.")


def weights_of(grid: Grid, hints: Hints, semicolons: bool, notes: list[str]) -> Array:
    marked = grid.kinds == MARK
    unread = grid.kinds == TEXT
    if marked.any():
        doubtful = pa.array({*DOUBTFUL_MARKS} - {*hints.absent}, pa.string())
        unread[marked] = pc.is_in(grid.at(*np.nonzero(marked)), doubtful)
    if unread.any():
        raise _not_a_number(grid, *np.argwhere(unread)[0])
    values = grid.values
    dressed = grid.kinds == DRESSED
    if dressed.any() or (grid.kinds == COMMA).any() or semicolons or hints.decimal == ",":
        text = grid.at(*np.nonzero(dressed))
        notes += [note for dress, note in _DRESSES.items() if matches(text, dress).any()]
        values = _with_one_decimal_mark(grid, hints.decimal, semicolons, notes)
    if (blank := dict(hints.value).get("")) is not None:
        values = np.where(grid.kinds == EMPTY, blank, values)
    if numbers := hints.absent_numbers:
        marked |= np.isin(values, numbers)
        values = np.where(marked, np.nan, values)
    if marked.any():
        if not (grid.kinds >= PLAIN).any():
            raise InputError("it has marks but no numbers; write 1 for an edge that has no weight")
        marks = ", ".join(map(shown, pc.unique(grid.at(*np.nonzero(marked))).to_pylist()[:5]))
        notes.append(f"Absent edges, {marked.sum():,} in all, are marked {marks}.")
    return values


def _not_a_number(grid: Grid, row: Any, col: Any) -> InputError:
    cell = grid.cell(row, col)
    cause = "the weight is NaN" if cell.lower() == "nan" else f"{shown(cell)} is not a number"
    if re.match(WITH_UNIT, cell) and not ordinal_of(cell):
        return grid.fault(row, col, f"{cause}, since it has a unit. {WITHOUT_UNITS}")
    cause += advice("; if it marks an absent edge, give {}", "absent", cell[:40])
    if rank := ordinal_of(cell):
        cause += advice("; if it stands for a number, {}", "value", f"{cell[:40]}={rank}")
    elif cell.replace(" ", "").isalpha() and cell not in DOUBTFUL_MARKS:
        cause += advice("; if it stands for a number, {}", "value", f"{cell[:40]}=1")
    if len(grid.columns) > 1 and not (grid.kinds[:, col] >= PLAIN).any():
        cause += advice("; to leave out the column, {}", "ignore", grid.name(col))
    elif row == 0 and grid.names is None:
        cause += advice("; if this row is a header, {}", "header", True)
    return grid.fault(row, col, cause)


def _with_one_decimal_mark(
    grid: Grid, decimal: str | None, semicolons: bool, notes: list[str]
) -> Array:
    """Return the mark that some cell makes certain. `1,234` alone could mean two things."""
    written = (grid.kinds >= PLAIN) & (grid.kinds != TYPED)
    commas = grid.kinds == COMMA
    top = grid.at(*np.nonzero(commas[:20]))
    # Outside a European CSV, one `2,5` is too little to turn every `1.234` into a thousand.
    points = 0 if semicolons else np.count_nonzero(np.modf(grid.values[grid.kinds == PLAIN])[0])
    outnumbered = points > commas.sum()
    if decimal == "," or not (decimal or outnumbered or matches(top, NUMBER_WITH["."]).all()):
        decimal = ","
        written = written & ~commas  # they have their values already
    rows, cols = np.nonzero(written)
    marked = matches(text := grid.at(rows, cols), "[.,]")
    rows = rows[marked]
    cols = cols[marked]
    text = text.filter(marked)
    fits = {mark: matches(text, pattern) for mark, pattern in NUMBER_WITH.items()}
    for k in np.flatnonzero(fits["."] != fits[","])[:1]:
        decimal = decimal or ("." if fits["."][k] or outnumbered else ",")
    usual = "," if semicolons else "."  # spreadsheets use semicolons where commas are decimal
    other = ",.".replace(usual, "")
    for k in np.flatnonzero(matches(text, f"[{other}]") & (not decimal))[:1]:
        cause = f"the {other!r} in {shown(str(text[k]))} has two meanings"
        mark = "it is a decimal mark", {"decimal": other}
        groups = "it groups thousands", {"decimal": usual}
        raise question(grid.lines[rows[k]], cause, mark, groups)
    decimal = decimal or usual
    for k in np.flatnonzero(~fits[decimal])[:1]:
        cause = f"{shown(str(text[k]))} is not a number where the decimal mark is {decimal!r}"
        raise grid.fault(rows[k], cols[k], cause + advice("; see {}", "decimal"))
    if decimal == "," and (len(text) or len(top)):
        notes.append("The decimal mark is a comma.")
    values = grid.values.copy()
    values[rows, cols] = values_of(text, decimal)
    return values
