"""A Parquet file, read as a table with pandas's index at its left."""

import re
from dataclasses import replace
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from ...cluster.limits import require_memory
from ...errors import InputError
from ...graph.pieces import Description
from ..hints import Hints
from ..source import Source, library_errors
from .grid import BYTES_A_CELL, Grid, from_columns
from .origin import Found, Origin


def _with_index(table: Any) -> tuple[Any, list[str]]:
    """Return the table and the names of its index's columns.

    pandas stores evenly spaced labels as just their range, so those are added as a column.
    """
    names = []
    for level in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(level, str):
            names.append(level)
            continue
        labels = range(level["start"], level["stop"], level["step"])
        name = level["name"]
        if len(labels) == len(table) and (labels != range(len(table)) or name is not None):
            names.append("__index_level_0__" if name in (None, *table.column_names) else str(name))
            table = table.append_column(names[-1], pa.array(labels))
    return table, names


def read_parquet(source: Source, hints: Hints, about: Description) -> Found:
    about.source = "Parquet"
    with library_errors("Parquet of plain columns"), ParquetFile(source.path) as file:
        cells = file.metadata.num_rows * file.metadata.num_columns
        require_memory(3 * BYTES_A_CELL * cells, "reading the table")
        return cells_of_frame(file.read(), hints)


def cells_of_frame(frame: Any, hints: Hints) -> Found:
    """Return the cells of a pandas frame or an Arrow table."""
    with library_errors("a frame of plain columns"):
        if not isinstance(frame, pa.Table):
            frame = pa.Table.from_pandas(frame.rename(columns=str))
    if not frame.num_rows * frame.num_columns:
        raise InputError("it is empty: there are no rows of numbers")
    table, index = _with_index(frame)
    columns = []
    for name in sorted(table.column_names, key=lambda name: name not in index):
        head = pa.array([re.sub(r"^__index_level_\d+__$", "", name)])
        columns.append(
            pa.concat_arrays([head, *table[name].cast(pa.string()).fill_null("").chunks])
        )
    hints = replace(hints, header=True, decimal=hints.decimal or ".")
    origin = Origin(is_all_table=True, has_index=bool(index))
    return Grid.of([from_columns(columns)], hints.absent), hints, origin
