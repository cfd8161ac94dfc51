"""OR-Library assignment problems: n, then n * n costs by row, or lines of `row column cost`."""

import itertools

import numpy as np

from ..graph.pieces import Description, Pieces, Tile
from .hints import Hints
from .lines import Block, Lines
from .questions import question
from .records import (
    COMMENTS,
    Form,
    WholeRows,
    data_lines,
    parse_count,
    read_all_reals,
    read_records,
)
from .source import Source


def _read_size(lines: Lines, about: Description) -> tuple[int, Block]:
    """Return the size, and whatever follows it on its line."""
    token, *rest = (lines.next_line(COMMENTS) or b"").split(maxsplit=1) or [b""]
    size = parse_count(token, max(lines.number, 1), "the size of an OR-Library problem")
    about.number_from_one(size, size)
    return size, Block(lines.number, b"".join(rest) + b"\n", 1)


def read_orlib(source: Source, hints: Hints, about: Description) -> Pieces:
    lines = Lines(source)
    about.source = "OR-Library, dense"
    size, same_line = _read_size(lines, about)
    source.require_room(lines.number, about.shape, size * size, dense=True)
    expected = f"an OR-Library problem of size {size} has {size * size} costs"
    as_table = "a plain table", {"format": "csv"}
    found = 0
    rows = WholeRows(size)
    for block in itertools.chain([same_line], lines.rest()):
        values = read_all_reals(block, hints)
        if found + len(values) > size * size:
            numbers, counts = zip(
                *((n, len(tokens)) for n, tokens in data_lines(block)), strict=True
            )
            line = numbers[np.searchsorted(np.cumsum(counts), size * size - found, side="right")]
            raise question(line, f"{expected}, but there are more", as_table)
        found += len(values)
        first_row, tile = rows.add(values)
        yield Tile(first_row, 0, tile[:, :size])
    if found < size * size:
        cause = f"the file is truncated: {expected}, and {found} were found"
        raise question(lines.number, cause, as_table)


def read_orlib_sparse(source: Source, hints: Hints, about: Description) -> Pieces:
    lines = Lines(source)
    about.source = "OR-Library, sparse"
    _, same_line = _read_size(lines, about)
    source.require_room(lines.number, about.shape, 0, dense=False)
    for block in itertools.chain([same_line], lines.rest()):
        yield read_records(block, Form(about.shape, hints=hints))
