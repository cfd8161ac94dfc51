"""NumPy's .npy and SciPy's sparse .npz. Nothing is ever unpickled."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory, require_shape
from ..compiled.jit import Array
from ..errors import InputError
from ..graph.arrays import real_array, stored_entries
from ..graph.block import Graph, dense_rows, own_rows
from ..graph.pieces import Description, Entries, Pieces, Tile
from ..loading import load
from .hints import Hints
from .source import Source, library_errors, zip_members

PIECE_ENTRIES = 1 << 20


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    with library_errors("an .npy array"), warnings.catch_warnings(action="ignore"):
        old = npy.read_magic(file) == (1, 0)
        shape, by_column, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded; save plain numbers"
        )
    if min(shape, default=0) < 0:
        raise InputError(f"it is damaged: its shape is {shape}")
    return shape, by_column, dtype


def _matrix_header(file: IO[bytes]) -> tuple[tuple[int, int], bool, np.dtype[Any]]:
    shape, by_column, dtype = _read_header(file)
    if len(shape) != 2:
        raise InputError(f"it holds a {len(shape)}-D array, not a matrix")
    require_shape(*shape)
    return (shape[0], shape[1]), by_column, dtype


def _take(file: IO[bytes], dtype: np.dtype[Any], count: int) -> Array:
    data = file.read(count * dtype.itemsize)
    if len(data) < count * dtype.itemsize:
        raise InputError("the file is truncated: it ends before the array does")
    return np.frombuffer(data, dtype)


def map_npy(path: Path, hints: Hints, comm: Communicator) -> Graph:
    """Read an .npy file that every rank maps, so that each touches only its own rows."""
    with comm.together(), open(path, "rb") as file:
        shape, by_column, dtype = _matrix_header(file)
        expected = math.prod(shape) * dtype.itemsize
        found = path.stat().st_size - file.tell()
        if found < expected:
            raise InputError(
                f"the file is truncated: {expected} bytes were declared and {found} found"
            )
        own = own_rows(shape, comm)
        block = np.empty((len(own), shape[1]), dtype) if not expected else None
        if block is None:
            matrix = np.memmap(path, dtype, "r", file.tell(), shape, "F" if by_column else "C")
            block = matrix[own.start : own.stop]
        rows = dense_rows(own.start, real_array(block, hints.absolute, comm.ranks_on_host))
    comm.require_agreement(shape, "shapes for it")
    return Graph(shape, rows, source=f"NumPy array of {dtype}")


def _stream_matrix(file: IO[bytes], hints: Hints, about: Description) -> Pieces:
    about.shape, by_column, dtype = _matrix_header(file)
    about.source = f"NumPy array of {dtype}"
    count, length = about.shape[::-1] if by_column else about.shape
    at_once = max(1, PIECE_ENTRIES // max(length, 1))
    for first in range(0, count if length else 0, at_once):
        values = _take(file, dtype, min(at_once, count - first) * length)
        tile = real_array(values, hints.absolute).reshape(-1, length)
        yield Tile(0, first, tile.T) if by_column else Tile(first, 0, tile)


def read_npy(source: Source, hints: Hints, about: Description) -> Pieces:
    """Read an .npy file that only rank 0 can see, because it was compressed or piped."""
    with open(source.path, "rb") as file:
        yield from _stream_matrix(file, hints, about)


def load_whole(source: Source) -> Array:
    with open(source.path, "rb") as file:
        shape, by_column, dtype = _read_header(file)
        require_memory(3 * math.prod(shape) * dtype.itemsize, "loading it")
        return _take(file, dtype, math.prod(shape)).reshape(shape, order="F" if by_column else "C")


def _member(archive: ZipFile, name: str) -> Iterator[Array]:
    """Yield an array of the archive, flattened and in pieces."""
    with archive.open(f"{name}.npy") as file:
        shape, _, dtype = _read_header(file)
        for start in range(0, max(1, math.prod(shape)), PIECE_ENTRIES):
            yield _take(file, dtype, min(PIECE_ENTRIES, math.prod(shape) - start))


def _sparse_entries(
    archive: ZipFile, layout: str, notes: list[str]
) -> Iterator[tuple[Array, Array, Array]]:
    values = _member(archive, "data")
    if layout == "coo" and "row.npy" in archive.namelist():
        yield from zip(_member(archive, "row"), _member(archive, "col"), values, strict=True)
    elif layout in ("csr", "csc"):
        offsets = np.concatenate(list(_member(archive, "indptr")))
        done = 0
        for minor, data in zip(_member(archive, "indices"), values, strict=True):
            major = np.searchsorted(offsets, np.arange(done, done + len(data)), side="right") - 1
            done += len(data)
            yield (major, minor, data) if layout == "csr" else (minor, major, data)
        if offsets[0] or offsets[-1] != done or (np.diff(offsets) < 0).any():
            raise InputError("it is damaged: its offsets do not match its entries")
    else:
        require_memory(3 * sum(member.file_size for member in archive.infolist()), "converting it")
        matrix = stored_entries(load("scipy.sparse").load_npz(archive.filename), notes)
        yield matrix.row, matrix.col, matrix.data


def read_npz(source: Source, hints: Hints, about: Description) -> Pieces:
    names = zip_members(source)
    with library_errors("a SciPy .npz"), ZipFile(source.path) as archive:
        if "format.npy" not in names:
            if len(names) != 1:
                raise InputError(f"expected a sparse matrix or one array in it, found {names[:5]}")
            with archive.open(names[0]) as file:
                yield from _stream_matrix(file, hints, about)
            return
        layout = str(next(_member(archive, "format")).astype(str).item())
        rows, cols = about.shape = tuple(next(_member(archive, "shape")).tolist())
        require_shape(rows, cols)
        about.source = f"SciPy sparse {layout}"
        about.duplicates = hints.duplicates or "sum"
        for row, col, data in _sparse_entries(archive, layout, about.notes):
            for k in np.flatnonzero((row < 0) | (row >= rows) | (col < 0) | (col >= cols))[:1]:
                raise InputError(
                    f"the entry ({row[k]}, {col[k]}) is out of range for {rows} x {cols}"
                )
            values = data if data.dtype.kind == "c" and hints.absolute else real_array(data)
            yield Entries(row.astype(np.int32), col.astype(np.int32), values)
