"""A rectangle of cells that remembers where in the file each of them was."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...cluster.limits import in_units, on_threads, require_memory
from ...compiled.jit import Array
from ...errors import InputError
from ..hints import Area
from ..lines import fault
from .numerals import EMPTY
from .scan import classify
from .strings import Strings

BYTES_A_CELL = 48
BYTES_A_COLUMN = 160
MOST_TEXT = 1 << 31  # bytes in an Arrow array
NARROW = 64  # columns


class Rows:
    """The text of consecutive lines of any lengths, from Arrow lists."""

    def __init__(self, rows: Any) -> None:
        self.text = rows.flatten()
        self.lengths = np.asarray(pc.list_value_length(rows))
        self._starts = self.lengths.cumsum() - self.lengths

    def classify(self, absent: tuple[str, ...], kinds: Array, values: Array) -> None:
        """Fill a rectangle that is at least as wide."""
        found = np.empty(len(self.text), np.int8), np.empty(len(self.text))
        self.text = classify(self.text, absent, *found)
        if len(self.text) == kinds.size:
            kinds[:], values[:] = (flat.reshape(kinds.shape) for flat in found)
        else:
            inside = np.arange(kinds.shape[1]) < self.lengths[:, None]
            kinds[:] = EMPTY
            values[:] = np.nan
            kinds[inside], values[inside] = found

    def at(self, rows: Array, cols: Any) -> Strings:
        places = pa.array(self._starts[rows] + cols, mask=cols >= self.lengths[rows])
        return self.text.take(places).fill_null("")


class Columns:
    """The text of lines of one length that came by column. None of it is copied."""

    def __init__(self, columns: list[Strings]) -> None:
        self.text = columns
        self.lengths = np.broadcast_to(np.int32(len(columns)), len(columns[0]))

    def classify(self, absent: tuple[str, ...], kinds: Array, values: Array) -> None:
        kinds[:, len(self.text) :] = EMPTY
        values[:, len(self.text) :] = np.nan
        self.text = list(map(classify, self.text, repeat(absent), kinds.T, values.T))

    def at(self, rows: Array, cols: Any) -> Strings:
        count, width = len(self.lengths), len(self.text)
        if np.ndim(cols) == 0 and cols < width and rows[-1] - rows[0] == len(rows) - 1:
            return self.text[cols].slice(rows[0], len(rows))
        places = pa.array(count * cols + rows, mask=np.broadcast_to(cols >= width, len(rows)))
        return pa.concat_arrays(self.text).take(places).fill_null("")


Cells = Rows | Columns


def from_columns(columns: list[Strings]) -> Cells:
    if len(columns) < NARROW:
        return Columns(columns)
    by_row = np.arange(len(columns) * len(columns[0])).reshape(len(columns), -1).T.ravel()
    return Rows(
        pa.FixedSizeListArray.from_arrays(pa.concat_arrays(columns).take(by_row), len(columns))
    )


@dataclass(frozen=True)
class Grid:
    parts: Sequence[Cells]  # all of the file
    kinds: Array  # [row, column]
    values: Array
    lengths: Array
    lines: Array  # their numbers in the file, from 1
    columns: Array  # likewise
    names: Array | None = None  # from the header

    @classmethod
    def of(cls, parts: Sequence[Cells], absent: tuple[str, ...]) -> "Grid":
        lengths = np.concatenate([part.lengths for part in parts])
        shape = len(lengths), int(lengths.max(initial=0))
        require_memory(BYTES_A_CELL * shape[0] * shape[1] / 2, "a table of {} x {}".format(*shape))
        order: Any = "F" if shape[1] < NARROW else "C"  # so that NumPy's loops are the long way
        kinds, values = np.empty(shape, np.int8, order), np.empty(shape, float, order)
        cuts = np.cumsum([len(part.lengths) for part in parts[:-1]], dtype=int)
        shares = np.split(kinds, cuts), np.split(values, cuts)
        on_threads(lambda part, *share: part.classify(absent, *share), parts, *shares)
        numbers = (np.arange(1, size + 1, dtype=np.int32) for size in shape)
        return cls(parts, kinds, values, lengths, *numbers)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, chosen: Any) -> "Grid":
        """Return the rows that a slice, a mask or some positions choose."""
        return self._only(chosen, np.s_[chosen, :], "lengths", "lines")

    def cols(self, chosen: Any) -> "Grid":
        return self._only(chosen, np.s_[:, chosen], "columns", "names")

    def _only(self, chosen: slice | Array, cells: Any, *along: str) -> "Grid":
        if not isinstance(chosen, slice) and chosen.dtype == bool and chosen.all():
            return self
        kept = {name: x[chosen] for name in along if (x := getattr(self, name)) is not None}
        return replace(self, kinds=self.kinds[cells], values=self.values[cells], **kept)

    def at(self, rows: Any, cols: Any) -> Strings:
        """Return the text of a row, a column, or the cells at two arrays of rising positions."""
        chunks = [pa.array([], pa.string()), *self.chunks(rows, cols)]
        if sum(chunk.nbytes for chunk in chunks) >= MOST_TEXT:
            raise InputError(f"a column has over {in_units(MOST_TEXT)} of text; use shorter names")
        return pa.concat_arrays(chunks)

    def chunks(self, rows: Any, cols: Any) -> Iterator[Strings]:
        lines = np.ravel(self.lines[rows])
        columns = self.columns[cols] - 1
        if np.ndim(columns):
            lines, columns = np.broadcast_arrays(lines, np.ravel(columns))
        firsts = np.cumsum([1, *(len(part.lengths) for part in self.parts)])
        cuts = np.searchsorted(lines, firsts.astype(lines.dtype))
        for k in np.flatnonzero(np.diff(cuts)).tolist():
            span = np.s_[cuts[k] : cuts[k + 1]]
            wanted = columns[span] if np.ndim(columns) else columns
            yield self.parts[k].at(lines[span] - int(firsts[k]), wanted)

    def cell(self, row: Any, col: Any) -> str:
        return str(self.at(row, col)[0])

    def column(self, k: Any) -> Strings:
        return self.at(np.s_[:], k)

    def head(self) -> list[list[str]]:
        lines = [self.at(row, np.s_[:12]).to_pylist() for row in range(min(len(self), 4))]
        return lines if self.names is None else [self.names[:12].tolist(), *lines]

    def name(self, k: Any) -> str:
        return str(self.columns[k] if self.names is None else self.names[k] or self.columns[k])

    def within(self, area: Area | None) -> "Grid":
        if area is None:
            return self
        grid = self.rows((area.top <= self.lines) & (self.lines <= area.bottom))
        return grid.cols(np.s_[area.left - 1 : area.right])

    def area(self, top: int | None = None) -> str:
        return str(Area(top or self.lines[0], self.columns[0], self.lines[-1], self.columns[-1]))

    def fault(self, row: int, col: int, cause: str) -> InputError:
        return fault(self.lines[row], cause, self.columns[col])
