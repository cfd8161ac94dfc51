"""An array in a JSON file, read as a table: of rows, of records, or of either under names."""

import json
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ...cluster.limits import require_memory
from ...errors import InputError
from ...graph.pieces import Description
from ..hints import Hints
from ..lines import fault, shown
from ..questions import choose_part
from ..source import Source
from .grid import BYTES_A_CELL, Grid, Rows
from .origin import Found, Origin


class _Number(str):
    """As it was written."""


def _is_flat(item: Any) -> bool:
    cells = item.values() if isinstance(item, dict) else item
    return isinstance(item, list | dict) and not any(isinstance(c, list | dict) for c in cells)


def _tables_in(item: Any, path: str) -> dict[str, Any]:
    """By their keys, joined with dots."""
    lines = list(item.values()) if isinstance(item, dict) else item
    if isinstance(lines, list) and len({*map(type, lines)}) == 1 and all(map(_is_flat, lines)):
        return {path or "the whole file": item}
    parts = item.items() if isinstance(item, dict) else ()
    return {
        k: v
        for key, part in parts
        for k, v in _tables_in(part, f"{path}.{key}".lstrip(".")).items()
    }


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(f"the key {shown(next(k for k in keys if keys.count(k) > 1))} comes twice")
    return found


def _parsed(source: Source) -> dict[str, Any]:
    require_memory(BYTES_A_CELL * source.path.stat().st_size, "reading the JSON")
    as_text: Any = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), _Number)
    try:
        return _tables_in(
            json.loads(source.path.read_bytes(), object_pairs_hook=_unique, **as_text), ""
        )
    except json.JSONDecodeError as error:
        cause = "it has several JSON values, and one is read" if error.msg == "Extra data" else None
        raise fault(error.lineno, cause or f"it is not valid JSON: {error.msg}") from None
    except (UnicodeError, RecursionError):
        raise InputError("it is not JSON in UTF-8, or it is nested too deeply") from None


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).encode(errors="replace").decode()


def read_json(source: Source, hints: Hints, about: Description) -> Found:
    tables = _parsed(source)
    name = choose_part("array", list(tables), list(tables), hints.sheet)
    table, about.source = tables[name], f"JSON, {shown(name)}"
    has_keys = isinstance(table, dict)
    lines = list(table.values()) if has_keys else table
    heads = list(dict.fromkeys(key for line in lines if isinstance(line, dict) for key in line))
    if heads:
        lines = [heads, *([line.get(head) for head in heads] for line in lines)]
    if has_keys:
        lines = [
            [key, *line] for key, line in zip([""] * bool(heads) + [*table], lines, strict=True)
        ]
    if hints.header is None and (heads or has_keys or str not in map(type, lines[0])):
        hints = replace(hints, header=bool(heads))
    cells = pa.array([list(map(_text, line)) for line in lines], pa.list_(pa.string()))
    hints = replace(hints, decimal=hints.decimal or ".")
    return (
        Grid.of([Rows(cells)], hints.absent),
        hints,
        Origin(is_all_table=True, has_index=has_keys),
    )
