"""CSV and JSON as bytes, ready to be written whole."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any] | list[str] | str  # a lone string fills its column

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_WORTH_ARROW = 100_000  # cells, which Python writes in the time that pyarrow takes to load
_LINES_A_CHUNK = 1 << 18


def as_text_cell(label: object) -> str:
    """Return a label with an apostrophe before it, if a spreadsheet would run it as a formula."""
    text = str(label)
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell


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
    """Return JSON with one key on each line, which is readable and yet keeps long lists compact."""
    lines = (f" {json.dumps(key)}: {_json_text(item)}" for key, item in value.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _json_text(value: Any) -> str:
    if not isinstance(value, np.ndarray):
        return json.dumps(value, allow_nan=False)
    # Pairs of integers. As a million lists they take five times as long.
    lines = b"".join(columns_csv(list(value.T))).decode().rstrip()
    return "[[" + lines.replace(",", ", ").replace("\n", "], [") + "]]" if lines else "[]"
