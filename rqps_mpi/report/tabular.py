"""CSV and JSON as bytes, ready to be written whole."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cluster.spread import Sliceable, Spread, pieces_of

Column = NDArray[Any] | list[str] | str  # a lone string fills its column

_NEEDS_QUOTES = re.compile('[,"\r\n]')
_WORTH_ARROW = 100_000  # cells, which Python writes in the time that pyarrow takes to load
_LINES_A_CHUNK = 1 << 18


def csv_bytes(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> bytes:
    return _by_python([header]) + _by_python(lines)


def _by_python(lines: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()


def _by_arrow(columns: Sequence[Column], count: int) -> bytes:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    arrays = [_in_arrow(each, count) for each in columns]
    text = pa.BufferOutputStream()
    options = arrow_csv.WriteOptions(include_header=False, quoting_style="none", batch_size=1 << 15)
    arrow_csv.write_csv(pa.Table.from_arrays(arrays, [""] * len(arrays)), text, options)
    return bytes(text.getvalue())


def _in_arrow(column: Column, count: int) -> Any:
    """Return a column as an Arrow array, made from buffers where it can be.

    `pa.array` spends a third of a second loading pandas.
    """
    import pyarrow as pa

    if isinstance(column, str):
        text = column.encode()
        offsets = np.arange(count + 1, dtype=np.int32) * len(text)
        return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(text * count))
    if isinstance(column, list):
        return pa.array(column)
    # Python's spelling, so that a file is the same whichever writer each part went through.
    if column.dtype.kind == "f":
        plain = (abs(column) >= 1e-4) & (abs(column) < 1e10) & (column != np.floor(column))
        if not plain.all():
            return pa.array(list(map(repr, column.tolist())))
    numbers = pa.py_buffer(np.ascontiguousarray(column))
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), count, [None, numbers])


def columns_csv(columns: Sequence[Column]) -> list[bytes]:
    """Return the columns as lines of CSV with no header, in chunks."""
    count = len(columns[0])
    chunks = []
    for start in range(0, count, _LINES_A_CHUNK):
        lines = min(_LINES_A_CHUNK, count - start)
        part = [each if isinstance(each, str) else each[start : start + lines] for each in columns]
        quoted = any(_NEEDS_QUOTES.search("".join(each)) for each in part if isinstance(each, list))
        if count * len(columns) >= _WORTH_ARROW and not quoted:  # Arrow quotes all text or none
            chunks.append(_by_arrow(part, lines))
        else:
            cells = (
                [each] * lines if isinstance(each, str) else np.asarray(each, object)
                for each in part
            )
            chunks.append(_by_python(zip(*cells, strict=True)))
    return chunks


def records_csv(records: Sequence[dict[str, Any]]) -> bytes:
    return csv_bytes(list(records[0]), (list(record.values()) for record in records))


def json_bytes(value: dict[str, Any]) -> bytes:
    return b"".join(json_chunks(value))


def json_chunks(value: dict[str, Any]) -> Iterator[bytes]:
    """Yield JSON with one key on each line, which is readable and yet keeps long lists compact."""
    for k, (key, item) in enumerate(value.items()):
        yield b"%s\n %s: " % (b"," if k else b"{", json.dumps(key).encode())
        if isinstance(item, np.ndarray | Spread):
            yield from _json_pairs(item)
        else:
            yield json.dumps(item, allow_nan=False).encode()
    yield b"\n}\n"


def _json_pairs(pairs: Sliceable) -> Iterator[bytes]:
    """Yield pairs of integers as JSON. As a million lists they would take five times as long."""
    yield b"["
    for k, piece in enumerate(pieces_of(pairs)):
        lines = b"".join(columns_csv(list(piece.T))).rstrip()
        yield b", [" if k else b"["
        yield lines.replace(b",", b", ").replace(b"\n", b"], [")
        yield b"]"
    yield b"]"
