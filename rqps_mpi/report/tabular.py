"""CSV and JSON as bytes, ready to be written whole."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_text_cell(label: object) -> str:
    """A leading apostrophe stops a spreadsheet from running a label as a formula."""
    text = str(label)
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell


def csv_bytes(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(lines)
    return text.getvalue().encode()


def records_csv(records: Sequence[dict[str, Any]]) -> bytes:
    return csv_bytes(list(records[0]), (list(record.values()) for record in records))


def json_bytes(value: dict[str, Any]) -> bytes:
    """One key a line: readable, yet compact where a value is a long list."""
    lines = (
        f" {json.dumps(key)}: {json.dumps(item, allow_nan=False)}" for key, item in value.items()
    )
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
