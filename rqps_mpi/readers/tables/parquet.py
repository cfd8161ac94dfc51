"""A Parquet file, read as a table with pandas's index at its left."""

import re
from dataclasses import replace

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from ...cluster.limits import require_memory
from ...errors import InputError
from ...graph.pieces import Description, Pieces
from ..hints import Hints
from ..source import Source, library_errors
from .grid import BYTES_A_CELL, Grid, from_columns
from .origin import Origin
from .table import read_table


def read_parquet(source: Source, hints: Hints, about: Description) -> Pieces:
    with library_errors("Parquet of plain columns"), ParquetFile(source.path) as file:
        count = file.metadata.num_rows * file.metadata.num_columns
        if not count:
            raise InputError("it is empty: there are no rows of numbers")
        require_memory(3 * BYTES_A_CELL * count, "reading the table")
        table, columns = file.read(), []
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        for name in sorted(table.column_names, key=lambda name: name not in index):
            head = pa.array([re.sub(r"^__index_level_\d+__$", "", name)])
            columns.append(
                pa.concat_arrays([head, *table[name].cast(pa.string()).fill_null("").chunks])
            )
        grid = Grid.of([from_columns(columns)], hints.absent)
    about.source = "Parquet"
    hints = replace(hints, header=True, decimal=hints.decimal or ".")
    return read_table(grid, hints, about, Origin(is_all_table=True))
