"""The file of a checkpoint: a line of JSON, a NumPy .npz archive, and the SHA-256 of both.

It is written and read a piece at a time, since it may be far larger than a rank's memory.
"""

import hashlib
import json
import math
import struct
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.lib import format as npy

from ..cluster.spread import PIECE_BYTES, Sliceable, pieces_of
from ..compiled.jit import Array
from .files import written_whole

_DIGEST_BYTES = hashlib.sha256().digest_size
_ZIP_ENTRY = struct.Struct("<26xHH")  # its header ends with the lengths of two fields that follow


class _Hashing:
    """A file that cannot seek, and that keeps a digest of all that is written to it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.digest = hashlib.sha256()

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self._file.write(data)

    def flush(self) -> None:
        self._file.flush()


def write_file(path: Path, header: dict[str, Any], arrays: Mapping[str, Sliceable]) -> None:
    with written_whole(path) as file:
        hashing = _Hashing(file)
        hashing.write(json.dumps(header).encode() + b"\n")
        with zipfile.ZipFile(cast(BinaryIO, hashing), "w") as archive:
            for name, array in arrays.items():
                layout = npy.header_data_from_array_1_0(np.empty(0, array.dtype))
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    npy.write_array_header_1_0(entry, layout | {"shape": array.shape})
                    for piece in pieces_of(array):
                        entry.write(piece.tobytes())
        file.write(hashing.digest.digest())


def is_sound(path: Path) -> bool:
    digest = hashlib.sha256()
    length = path.stat().st_size - _DIGEST_BYTES
    with open(path, "rb") as file:
        for start in range(0, length, PIECE_BYTES):
            digest.update(file.read(min(PIECE_BYTES, length - start)))
        return digest.digest() == file.read()


def header_of(path: Path) -> dict[str, Any]:
    with open(path, "rb") as file:
        return dict(json.loads(file.readline()))


class SavedArray:
    """An array in a checkpoint's file. Slicing it reads those rows."""

    def __init__(self, path: Path, entry: zipfile.ZipInfo) -> None:
        self._path = path
        with open(path, "rb") as file:
            file.seek(entry.header_offset)
            file.read(sum(_ZIP_ENTRY.unpack(file.read(_ZIP_ENTRY.size))))
            npy.read_magic(file)
            self.shape, self._is_by_column, self.dtype = npy.read_array_header_1_0(file)
            self._offset = file.tell()

    def _read(self, first: int, count: int) -> Array:
        offset = self._offset + first * self.dtype.itemsize
        return np.fromfile(self._path, self.dtype, count, offset=offset)

    def __getitem__(self, rows: slice) -> Array:
        length, *rest = self.shape
        start, stop, _ = rows.indices(length)
        count = stop - start
        width = math.prod(rest)
        if not self._is_by_column:
            return self._read(start * width, count * width).reshape(count, *rest)
        columns = [self._read(k * length + start, count) for k in range(width)]
        return np.array(columns).reshape(*rest[::-1], count).T


def arrays_in(path: Path) -> dict[str, SavedArray]:
    with zipfile.ZipFile(path) as archive:  # which finds it between the line and the digest
        entries = archive.infolist()
    return {entry.filename.removesuffix(".npy"): SavedArray(path, entry) for entry in entries}
