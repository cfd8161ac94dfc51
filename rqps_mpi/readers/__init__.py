"""Files as graphs. Rank 0 streams a file and deals it out, but each rank maps an .npy."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..errors import InputError, TooLargeError
from ..graph.assemble import assemble, deal
from ..graph.block import Graph
from ..graph.pieces import Description, Pieces
from ..loading import load
from ..spelling import is_offered, spelled
from .detect import detect_format
from .hints import Hints
from .numpy_files import map_npy
from .questions import Outcome, Question
from .records import without_absent
from .source import Source, kept, opened

# module:function. A module loads only when it is needed, and pyarrow with those of tables.
READERS = {
    "mtx": "matrix_market:read_matrix_market",
    "orlib": "orlib:read_orlib",
    "orlib-sparse": "orlib:read_orlib_sparse",
    "dimacs": "dimacs:read_dimacs",
    "npy": "numpy_files:read_npy",
    "npz": "numpy_files:read_npz",
    "mat": "matlab:read_mat",
    **dict.fromkeys(("xlsx", "ods", "xls"), "tables.workbook:read_workbook"),
    "parquet": "tables.parquet:read_parquet",
    "csv": "tables.delimited:read_delimited",
    "json": "tables.json_arrays:read_json",
    "graphml": "networks:read_graphml",
    "gml": "networks:read_gml",
}
__all__ = ["Hints", "Source", "find_cells", "naming_the_file", "opened", "read_file", "read_frame"]
_NETWORKS = ("graphml", "gml")
_PLAIN_TEXT = ("mtx", "orlib", "orlib-sparse", "dimacs")
# The options that are for tables, each with the other formats that take it.
_TABLE_OPTIONS = {
    **dict.fromkeys(("edges", "ignore", "range", "totals", "value"), ()),
    "absent": (*_NETWORKS, *_PLAIN_TEXT),
    "undirected": _NETWORKS,
}


@contextlib.contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        name = "standard input" if str(path) == "-" else path
        cause = getattr(error, "strerror", None) or str(error.args[0])
        named = error if isinstance(error, Question | TooLargeError) else InputError()
        named.args = (f"{name}{', ' if cause.startswith('line ') else ': '}{cause}",)
        raise named from None


@contextlib.contextmanager
def trying(path: Any, outcome: Outcome, about: Description, form: str = "") -> Iterator[None]:
    """Make a question from this block offer only the readings that work.

    It runs on the rank that reads.
    """
    with contextlib.ExitStack() as stack:
        if isinstance(path, str | os.PathLike):
            with contextlib.suppress(OSError):  # the reader will meet that too, and name it
                stack.enter_context(kept(Path(path)))
        try:
            yield
        except Question as asked:
            raise asked.tried(outcome, form, [*about.corner.cells.values()]) from None


def read_file(
    path: Path, hints: Hints, comm: Communicator, about: Description | None = None
) -> Graph:
    """Return this rank's rows of the graph in `path`. Collective.

    The path "-" stands for standard input.
    """
    with naming_the_file(path), np.errstate(all="ignore"):  # its guesses may meet the largest float
        graph = _read(path, hints, comm, about or Description())
    return graph.with_values(np.abs(graph.rows.values)) if hints.absolute else graph


def read_frame(frame: Any, hints: Hints, about: Description) -> Graph:
    """Read a frame as if it had been saved as Parquet. Not collective."""
    about.duplicates = hints.duplicates
    about.source = "a frame"
    found = load(".tables.parquet", __name__).cells_of_frame(frame, hints)
    return assemble(
        list(load(".tables.table", __name__).read_table(*found, about)), about, Communicator()
    )


def _reader(kind: str) -> Any:
    module, function = READERS[kind].split(":")
    return getattr(load(f".{module}", __name__), function)


def find_cells(kind: str, source: Source, hints: Hints, about: Description) -> Any:
    """Return a table's grid, its hints and its origin."""
    if not READERS[kind].startswith("tables"):
        raise InputError(f"it is {kind}, and what is wanted is {about.wanted}")
    return _reader(kind)(source, hints, about)


def _pieces(kind: str, source: Source, hints: Hints, about: Description) -> Any:
    if hints.weight is not None and kind not in _NETWORKS:
        raise InputError(f"{spelled('weight')} is for GraphML and GML, and this is {kind}")
    if hints.format == "choices" and not is_offered("unlisted"):
        raise InputError("choices are costs, which only `solve` takes")
    if READERS[kind].startswith("tables") or hints.format == "choices":
        found = find_cells(kind, source, hints, about)
        return load(".tables.table", __name__).read_table(*found, about)
    for name, others in _TABLE_OPTIONS.items():
        is_usual = name == "undirected" and not hints.undirected  # as every other format is
        if getattr(hints, name) not in (None, ()) and kind not in others and not is_usual:
            raise InputError(f"{spelled(name)} is for tables, and this is {kind}")
    if hints.duplicates == "last":
        raise InputError(f"{spelled('duplicates', 'last')} is for tables, and this is {kind}")
    if unknown := hints.capacity or hints.row_capacity:
        raise InputError(f"the capacity {unknown!r} is no number, and no file")
    pieces = _reader(kind)(source, hints, about)
    return without_absent(pieces, about) if hints.absent and kind in _PLAIN_TEXT else pieces


def _read(path: Path, hints: Hints, comm: Communicator, about: Description) -> Graph:
    about.duplicates = hints.duplicates
    mappable = False
    pieces: Pieces = iter(())
    with contextlib.ExitStack() as stack:
        with comm.together():
            if comm.is_root:
                source = stack.enter_context(opened(path, hints, comm))
                kind = detect_format(source, hints, about.wanted)
                pieces = _pieces(kind, source, hints, about)
                mappable = kind == "npy" and path.is_file() and source.path.samefile(path)
        if comm.broadcast(mappable):
            return map_npy(path, hints, comm)
        held = deal(pieces, comm)
    if comm.is_root:
        about.source = ", ".join([about.source, *source.unwrapped])
    shared = comm.broadcast(
        replace(about, row_labels=None, col_labels=None, places=None, choices=None)
    )
    return assemble(held, about if comm.is_root else shared, comm)
