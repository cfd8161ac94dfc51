"""A rectangle of cells that remembers where in the file each of them was."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...cluster.limits import on_threads, require_memory
from ...compiled.jit import Array
from ...errors import InputError
from ..hints import Area
from ..lines import fault
from .numerals import EMPTY, classify
from .strings import Strings

BYTES_A_CELL, BYTES_A_COLUMN = 48, 160
NARROW = 64  # columns


@dataclass
class Cells:
    """The text of consecutive lines, laid out row after row or else column after column."""

    text: Strings
    lengths: Array  # of each line, in cells
    by_column: bool = False

    @classmethod
    def of_rows(cls, rows: Any) -> "Cells":
        """From Arrow lists of text."""
        return cls(rows.flatten(), np.asarray(pc.list_value_length(rows)))

    @classmethod
    def of_columns(cls, columns: list[Strings]) -> "Cells":
        lengths = np.broadcast_to(np.int32(len(columns)), len(columns[0]))
        return cls(pa.concat_arrays(columns), lengths, True)

    def classify(self, kinds: Array, values: Array, absent: tuple[str, ...]) -> bytes:
        """Fill a rectangle that is at least as wide. Returns which bytes start any cell."""
        self.text, *found, initials = classify(self.text, absent)
        width = self.lengths.max(initial=0)
        for target, flat, padding in zip((kinds, values), found, (EMPTY, np.nan), strict=True):
            if len(flat) < target.size:
                target[:] = padding
            if len(flat) < len(target) * width:
                target[np.arange(target.shape[1]) < self.lengths[:, None]] = flat
            else:
                target[:, :width] = flat.reshape(
                    len(target), width, order="F" if self.by_column else "C"
                )
        return initials

    def at(self, rows: Array, cols: Any) -> Strings:
        count, is_run = (
            len(self.lengths),
            np.ndim(cols) == 0 and rows[-1] - rows[0] == len(rows) - 1,
        )
        if self.by_column and is_run and cols < self.lengths[0]:
            return self.text.slice(count * cols + rows[0], len(rows))
        places = count * cols + rows if self.by_column else self._starts[rows] + cols
        return self.text.take(pa.array(places, mask=cols >= self.lengths[rows])).fill_null("")

    @cached_property
    def _starts(self) -> Array:
        return self.lengths.cumsum() - self.lengths


@dataclass(frozen=True)
class Grid:
    parts: Sequence[Cells]  # all of the file
    initials: bytes  # of its cells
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
        initials = b"".join(on_threads(partial(Cells.classify, absent=absent), parts, *shares))
        numbers = (np.arange(1, size + 1, dtype=np.int32) for size in shape)
        return cls(parts, initials, kinds, values, lengths, *numbers)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, chosen: Any) -> "Grid":
        """By a slice, a mask or positions."""
        return self._only(chosen, np.s_[chosen, :], "lengths", "lines")

    def cols(self, chosen: Any) -> "Grid":
        return self._only(chosen, np.s_[:, chosen], "columns", "names")

    def _only(self, chosen: slice | Array, cells: Any, *along: str) -> "Grid":
        if not isinstance(chosen, slice) and chosen.dtype == bool and chosen.all():
            return self
        kept = {name: x[chosen] for name in along if (x := getattr(self, name)) is not None}
        return replace(self, kinds=self.kinds[cells], values=self.values[cells], **kept)

    def at(self, rows: Any, cols: Any) -> Strings:
        """The text of a row, of a column, or of the cells at two arrays of rising positions."""
        lines, columns = np.ravel(self.lines[rows]), self.columns[cols] - 1
        if np.ndim(columns):
            lines, columns = np.broadcast_arrays(lines, np.ravel(columns))
        firsts = np.cumsum([1, *(len(part.lengths) for part in self.parts)])
        cuts, found = np.searchsorted(lines, firsts), [pa.array([], pa.string())]
        for k in np.flatnonzero(np.diff(cuts)).tolist():
            span = np.s_[cuts[k] : cuts[k + 1]]
            found.append(
                self.parts[k].at(
                    lines[span] - firsts[k], columns[span] if np.ndim(columns) else columns
                )
            )
        return pa.concat_arrays(found)

    def cell(self, row: Any, col: Any) -> str:
        return str(self.at(row, col)[0])

    def column(self, k: Any) -> Strings:
        return self.at(np.s_[:], k)

    def name(self, k: Any) -> str:
        return str(self.columns[k] if self.names is None else self.names[k] or self.columns[k])

    def area(self) -> str:
        return str(Area(self.lines[0], self.columns[0], self.lines[-1], self.columns[-1]))

    def fault(self, row: int, col: int, cause: str) -> InputError:
        return fault(self.lines[row], cause, self.columns[col])
