"""Delimited text as cells. Arrow's CSV reader is the quickest way, but takes only regular lines."""

import codecs
import csv
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from ...cluster.limits import on_threads, spare_threads
from ...compiled.jit import Array
from ...errors import InputError
from ..lines import Block, fault
from .encoding import is_utf8
from .grid import NARROW, Cells, Rows, from_columns
from .strings import Strings, bytes_of, has_any, is_ascii, matches

END_BYTES = 1 << 14  # at the top and the bottom of a file, where titles and footnotes are
_WIDEST = 10_000  # columns, past which Arrow's cost for each outweighs its speed
_COMMENT = r'^\s*(#\s|##|% |%%|//|"?sep=|[#%]$)'


def split_if_regular(path: Path, delimiter: str) -> list[Cells] | None:
    """Return what `split` would, if all the lines between the two ends are alike, or else None."""
    with open(path, "rb") as file:
        head = file.read(END_BYTES).removeprefix(codecs.BOM_UTF8) + file.readline()
        start = file.tell()
        line = file.readline()
        file.seek(max(start, path.stat().st_size - END_BYTES - 2 * len(line)))
        stop = file.tell() + len(file.readline())
        tail = file.read()
    width = line.count(delimiter.encode()) + 1
    suits_arrow = 1 < width < (_WIDEST if b'"' in line else NARROW) and delimiter.isascii()
    if not (suits_arrow and tail and is_utf8(head + tail)):
        return None
    as_text = {f"f{k}": pa.string() for k in range(2 * width)}
    try:
        first, last = (
            _split(Block.of(end), delimiter) for end in (head, tail.removesuffix(b"\x1a"))
        )
        with pa.memory_map(str(path)) as file:
            table = arrow_csv.read_csv(
                file.get_stream(start, stop - start),
                arrow_csv.ReadOptions(
                    use_threads=spare_threads() > 1,
                    block_size=(2 if width < NARROW else 8) << 20,
                    autogenerate_column_names=True,
                ),
                arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=as_text, check_utf8=False),
            )
        middle = on_threads(partial(_if_trusted, delimiter=delimiter), table.to_batches())
    except (pa.ArrowInvalid, InputError, OSError):
        return None
    return None if None in middle else [first, *filter(None, middle), last]


def _if_trusted(batch: Any, delimiter: str) -> Cells | None:
    """Return a batch's cells, or None if Arrow may have hidden a blank line, comment or quote."""
    if set(batch.schema.types) != {pa.string()}:
        return None
    columns = batch.columns
    to_check = columns if len(columns) < NARROW else [pa.concat_arrays(columns)]
    for column in to_check:
        if not is_ascii(column):
            column.validate(full=True)
        if (
            has_any(column, b"\r\n\t\v\f" if delimiter == " " else b"\r\n")
            or (has_any(column, b'"') and matches(column, r'^\s+"').any())
            or (delimiter == " " and _has_empty(column))
        ):
            return None
    return None if _has_empty(columns[0]) or _comments(columns[0]).any() else from_columns(columns)


def _has_empty(cells: Strings) -> bool:
    return not np.diff(bytes_of(cells)[0]).all()


def split(text: list[Block], delimiter: str) -> list[Cells]:
    try:
        parts = on_threads(partial(_split, delimiter=delimiter), text)
    except InputError:  # a quoted cell may go on in the next block
        parts = []
    return parts or [_with_quotes(text, delimiter)]


def _lines(block: Block) -> Strings:
    """Return a block's lines, with each comment as an empty line."""
    lines = pc.split_pattern(pa.array([block.text], pa.string()), "\n").flatten()[:-1]
    return pc.if_else(found, "", lines) if (found := _comments(lines)).any() else lines


def _comments(lines: Strings) -> Array:
    return matches(lines, _COMMENT) if has_any(lines, b"#%/=") else np.zeros(1, bool)


def _split(block: Block, delimiter: str) -> Cells:
    if b'"' in block.text:
        return _with_quotes([block], delimiter)
    if delimiter == " ":  # a no-break space groups digits; it does not end a cell
        return Rows(pc.ascii_split_whitespace(pc.ascii_trim_whitespace(_lines(block))))
    return Rows(pc.split_pattern(_lines(block), delimiter))


def _with_quotes(text: list[Block], delimiter: str) -> Cells:
    """Split in the slowest way, in which a quoted cell may hold delimiters and line breaks."""
    lines = [line.strip(" ") + "\n" for block in text for line in _lines(block).to_pylist()]
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[tuple[str, ...]] = [()] * len(lines)
    while (k := reader.line_num) < len(lines):
        try:
            rows[k] = tuple(next(reader))
        except csv.Error as error:
            if reader.line_num > k + 1 or "expected after" not in str(error):
                raise fault(k + 1, f"a quoted cell is not closed properly: {error}") from None
            rows[k] = tuple(next(csv.reader([lines[k]], reader.dialect, strict=False)))
    return Rows(pa.array(rows, pa.list_(pa.string())))
