"""An array in a JSON file, read as a table: of rows, of records, or of either under names."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from ...cluster.limits import require_memory
from ...errors import InputError
from ...graph.pieces import Description
from ..hints import Hints
from ..lines import fault, shown
from ..questions import Question, choose_part
from ..source import Source
from .grid import BYTES_A_CELL, NARROW, Grid, Rows
from .origin import Found, Origin
from .roles import edge_columns

_OUTER_KEYS = "The outer keys, such as {}, became the rows. pandas writes its columns there."


class _Number(str):
    """A JSON number, kept as the text in which it was written."""


class _Labelled(list[list[Any]]):
    """A table whose first line is its header, from pandas's `split` layout."""


def _is_flat(item: Any) -> bool:
    cells = item.values() if isinstance(item, dict) else item
    return isinstance(item, list | dict) and not any(isinstance(c, list | dict) for c in cells)


def _is_record(item: Any) -> bool:
    """Tell whether an item is a record, of which some cell may hold a list."""
    return isinstance(item, dict) and sum(isinstance(c, str) for c in item.values()) > 1


def _tables_in(item: Any, path: str, is_line: Callable[[Any], bool]) -> dict[str, Any]:
    """Return the tables within an item, each under its keys joined with dots."""
    lines = list(item.values()) if isinstance(item, dict) else item
    if isinstance(lines, list) and len({*map(type, lines)}) == 1 and all(map(is_line, lines)):
        return {path or "the whole file": item}
    if not isinstance(item, dict):
        return {}
    if {*item} - {"index"} == {"columns", "data"} and {*map(type, lines)} == {list}:
        index = item.get("index", range(len(item["data"])))
        if {*map(type, item["data"])} == {list} and len(index) == len(item["data"]):
            rows = ([name, *row] for name, row in zip(index, item["data"], strict=True))
            return {f"{path}.data".lstrip("."): _Labelled([["", *item["columns"]], *rows])}
    found = (_tables_in(part, f"{path}.{key}".lstrip("."), is_line) for key, part in item.items())
    return {name: table for each in found for name, table in each.items()}


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(f"the key {shown(next(k for k in keys if keys.count(k) > 1))} comes twice")
    return found


def _parsed(source: Source) -> dict[str, Any]:
    require_memory(BYTES_A_CELL * source.path.stat().st_size, "reading the JSON")
    as_text: Any = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), _Number)
    try:
        whole = json.loads(source.path.read_bytes(), object_pairs_hook=_unique, **as_text)
        return _tables_in(whole, "", _is_flat) or _tables_in(whole, "", _is_record)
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
    table = tables[name]
    about.source = f"JSON, {shown(name)}"
    has_keys, is_split = isinstance(table, dict), isinstance(table, _Labelled)
    lines = list(table.values()) if has_keys else table
    hints = replace(hints, decimal=hints.decimal or ".")
    if is_split and (hints.edges or hints.range):  # these count the cells of `data` alone
        lines = [line[1:] for line in lines[bool(hints.range) :]]
        is_split = not hints.range
    heads = list(dict.fromkeys(key for line in lines if isinstance(line, dict) for key in line))
    if heads:
        lines = [heads, *([line.get(head) for head in heads] for line in lines)]
    if has_keys:
        keys = ["", *table] if heads else list(table)
        lines = [[key, *line] for key, line in zip(keys, lines, strict=True)]
        if by_column := _as_edges(lines[bool(heads) :], heads, hints):
            return by_column, replace(hints, header=True), Origin(is_all_table=True)
        about.notes.append(_OUTER_KEYS.format(shown(next(iter(table)))))
    if hints.header is None and (heads or has_keys or is_split or str not in map(type, lines[0])):
        hints = replace(hints, header=bool(heads) or is_split)
    return _grid(lines, hints), hints, Origin(is_all_table=True, has_index=has_keys or is_split)


def _grid(lines: Iterable[Any], hints: Hints) -> Grid:
    cells = pa.array([list(map(_text, line)) for line in lines], pa.list_(pa.string()))
    return Grid.of([Rows(cells)], hints.absent)


def _as_edges(columns: list[list[Any]], index: list[str], hints: Hints) -> Grid | None:
    """Return the table as a list of edges if it is one in pandas's default layout, or else None.

    That layout puts each column under its name, which shows only in a list of edges.
    """
    is_mixed = any(len({*map(type, column[1:])} - {type(None)}) > 1 for column in columns[:NARROW])
    names = [column[0] for column in columns]
    is_pandas = "".join(index).isdecimal()
    if (
        is_mixed > is_pandas
        or len(names) >= NARROW
        or len(columns[0]) < 2
        or "".join(names).isdecimal()
    ):
        return None
    grid = _grid(zip_longest(*columns), hints)
    named = replace(grid.rows(np.s_[1:]), names=np.array(names, object))
    untold = Hints(
        format="matrix" if hints.format == "matrix" else None,
        labels=hints.labels,
        holds_demands=hints.holds_demands,
    )
    try:
        return (
            grid if {*names} & {*hints.edges} or edge_columns(named, untold, Origin(), []) else None
        )
    except Question:  # it is asked again, if the inner keys are pandas's own
        return grid if is_pandas else None
