"""Lines with the same few fields: from a table of any kind, an .npy, a frame or an array."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ..compiled.jit import Array
from ..errors import InputError
from ..graph.arrays import mask_of, real_array
from ..graph.pieces import Description
from ..options.kinds import is_frame
from . import Hints, Source, find_cells
from .detect import detect_format
from .lines import blocks, shown
from .numpy_files import load_whole
from .tables.extent import find_table
from .tables.grid import Grid
from .tables.header import with_names
from .tables.numerals import DOUBTFUL_MARKS, EMPTY, PLAIN, TYPED
from .tables.origin import Found
from .tables.parquet import cells_of_frame
from .tables.reading import Reading
from .tables.strings import Strings, matches, numbered
from .tables.weights import weights_of


class Listing(ABC):
    names: list[str]  # empty if there are none
    shape: tuple[int, int]
    is_frame = False

    @abstractmethod
    def numbers(self, k: int) -> Array:
        """Return column k, with NaN for whatever is not a number."""

    @abstractmethod
    def text(self, k: int) -> Strings: ...

    @abstractmethod
    def fault(self, row: int, k: int, cause: str) -> InputError: ...

    def distinct(self, k: int) -> tuple[Strings, Array]:
        """Return the texts of column k, and each line's number among them."""
        if k not in self._distinct:
            self._distinct[k] = numbered(self.text(k))[::2]
        return self._distinct[k]

    @cached_property
    def _distinct(self) -> dict[int, tuple[Strings, Array]]:
        return {}

    def plain_numbers(self, k: int) -> Array:
        """Return column k as `numbers` does, but skip names that only look like numbers."""
        return self.numbers(k)

    def is_named(self, k: int) -> Array:
        """Return which cells could be a port's name, and not a number or a fault."""
        return np.zeros(self.shape[0], bool)

    def require(self, is_sound: Array, k: int, rule: str, remedy: str = "") -> None:
        if not is_sound.all():
            row = int(np.argmin(is_sound))
            raise self.fault(row, k, f"{rule}, not {self.quoted(row, k)}{remedy}")

    def names_besides(self, used: Sequence[int]) -> list[str]:
        """Return the names of the other columns. One with an empty heading is only an index."""
        names = self.names or [str(k + 1) for k in range(self.shape[1])]
        return [name for k, name in enumerate(names) if name and k not in used]

    def head(self) -> list[Sequence[str]]:
        """Return the first few lines, with any header, to show in a question."""
        columns = [self.text(k)[:4].to_pylist() for k in range(min(self.shape[1], 12))]
        lines: list[Sequence[str]] = list(zip(*columns, strict=True))
        return [self.names, *lines] if self.names else lines

    def quoted(self, row: int, k: int) -> str:
        return shown(str(self.text(k)[row]))


class _Table(Listing):
    def __init__(self, found: Found, about: Description, is_loose: bool = False) -> None:
        grid, hints, origin = found
        notes = about.notes
        self._hints = hints
        self._origin = origin
        self._notes = notes
        top = grid.rows(np.flatnonzero(grid.kinds[:100].any(axis=1))[:2])
        counts = np.count_nonzero(top.kinds, axis=1).tolist()
        if counts[:1] == [1] != counts[-1:] and top.kinds[0, 0] >= PLAIN and not hints.area:
            notes.append(f"Line {top.lines[0]}, which holds only {top.cell(0, 0)}, is left out.")
            grid = grid.rows(grid.lines > top.lines[0])
        filled = grid.kinds.any(axis=1)
        is_bare = (grid.kinds >= PLAIN).all(axis=1)
        # With nothing but numbers, a gap or a short line is no sign of a title or a second table.
        is_plain = ((filled == is_bare).all() and not hints.area) or not filled.any()
        grid = (
            grid.rows(filled) if is_plain else find_table(grid, hints, origin, notes, not is_loose)
        )
        if len(grid):
            is_header = _has_header(grid) if hints.header is None else hints.header
            if not is_loose:
                grid = with_names(grid, replace(hints, header=is_header), origin)
            elif is_header:
                grid = replace(grid.rows(np.s_[1:]), names=np.asarray(grid.at(0, np.s_[:])))
        if hints.ignore:
            names = pa.array(map(grid.name, range(len(grid.columns))))
            grid = grid.cols(Reading(hints, about, False).unignored("column", names))
        self.names = (
            origin.commented_names(len(grid.columns)) if grid.names is None else grid.names.tolist()
        )
        self._grid = _without_further_headers(grid)
        self.shape = len(self._grid), len(grid.columns)

    def numbers(self, k: int) -> Array:
        column = self._grid.cols(np.s_[k : k + 1])
        if column.kinds.min() < PLAIN or self._hints.absent:
            return column.values[:, 0]
        return weights_of(column, self._hints, self._origin.semicolons, self._notes)[:, 0]

    def plain_numbers(self, k: int) -> Array:
        return self._grid.values[:, k]

    def text(self, k: int) -> Strings:
        return self._grid.column(k)

    def is_named(self, k: int) -> Array:
        kinds = self._grid.kinds[:, k]
        named = (kinds != EMPTY) & (kinds != PLAIN) & (kinds != TYPED)  # 10.100.200.250 is dressed
        if not named.any():
            return np.asarray(named)
        names, numbers = self.distinct(k)
        faults = f"^(#[A-Z/0]+[!?]?|NA|N/A|{'|'.join(DOUBTFUL_MARKS)})$"
        return np.asarray(named & ~matches(names, faults)[numbers])

    def fault(self, row: int, k: int, cause: str) -> InputError:
        return self._grid.fault(row, k, cause)


def _has_header(grid: Grid) -> bool:
    """Tell whether the first row is a header.

    Data has a time in every line, and pandas leaves the corner over its index empty.
    """
    cells = grid.at(0, np.s_[:])
    has_time = (grid.kinds[0] >= PLAIN).any() or matches(cells, r"\d:\d\d").any()
    return not has_time or (grid.kinds[0, 0] == EMPTY and len(grid) > 1 and len(grid.columns) > 3)


def _without_further_headers(grid: Grid) -> Grid:
    """Drop the header's repeats, as where files were joined end to end."""
    if grid.names is None:
        return grid
    wanted = np.ones(len(grid), bool)
    for row in np.flatnonzero(grid.kinds.max(axis=1) < PLAIN)[:10_000]:
        wanted[row] = grid.at(row, np.s_[:]).to_pylist() != grid.names.tolist()
        if wanted[row]:
            break
    return grid.rows(wanted)


class _Numbers(Listing):
    def __init__(self, given: Any) -> None:
        values = real_array(given)
        mask = mask_of(given)
        if values.ndim != 2:
            raise InputError(
                "it must have a row for each line of the list, and a column for each field"
            )
        self._given = np.asarray(given)
        self._mask = np.zeros(values.shape, bool) if mask is None else mask
        self._rows = np.flatnonzero(~self._mask.all(axis=1))
        self.names = []
        self.shape = (len(self._rows), values.shape[1])

    def numbers(self, k: int) -> Array:
        return np.where(self._mask[:, k], np.nan, self._given[:, k].astype(float))[self._rows]

    def text(self, k: int) -> Strings:
        return pa.array(self._given[self._rows, k].astype(str))

    def quoted(self, row: int, k: int) -> str:
        return "masked" if self._mask[self._rows[row], k] else f"{self.numbers(k)[row]:.15g}"

    def fault(self, row: int, k: int, cause: str) -> InputError:
        return InputError(f"packet {self._rows[row]}: {cause}")


def listing_in(source: Source, hints: Hints, about: Description, is_loose: bool = False) -> Listing:
    """Read a file's lines.

    With `is_loose`, a line may lack its last fields or hold only text, and there may be no lines.
    """
    kind = detect_format(source, replace(hints, format=hints.format or "edges"), about.wanted)
    if kind == "npy":
        return listing_of(load_whole(source), hints, about)
    return _Table(find_cells(kind, source, hints, about), about, is_loose)


def with_mixed_separators(source: Source) -> Listing | None:
    """Read lines of three numbers that do not agree on commas or spaces.

    Return None for anything else.
    """
    lines = (text.strip() for block in blocks(source) for _, text in block.lines())
    packets = []
    for text in (text for text in lines if text and not re.match(rb"#(?![A-Z/0]+\b)", text)):
        if not (fields := re.fullmatch(rb"(\d{1,10})[\s,;]+(\d{1,10})[\s,;]+(\d{1,10})", text)):
            return None
        packets.append(fields.groups())
    return _Numbers(np.array(packets, np.int64)) if packets else None


def listing_of(given: Any, hints: Hints, about: Description) -> Listing:
    if names := getattr(getattr(given, "dtype", None), "names", None):
        given = pa.table({name: given[name] for name in names})
    if not is_frame(given):
        return _Numbers(given)
    table = _Table(cells_of_frame(given, hints), about)
    table.is_frame = True
    return table
