"""The checkpoint of a sweep or a study: a file for each finished run.

A file is named for all that decides its run's result. A run is a dict that JSON can hold, except
that some of its values may be tables, which are dicts of arrays.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .files import written_whole

FORMAT_VERSION = 1
Run = dict[str, Any]


def digest(*parts: Any) -> str:
    found = hashlib.sha256()
    for part in (part for part in parts if part is not None):
        found.update(np.ascontiguousarray(part).data)
    return found.hexdigest()[:24]


def path_for(facts: Any, folder: Path) -> Path:
    return folder / f"run-{digest(json.dumps(facts, sort_keys=True).encode())}.npz"


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(x, np.ndarray) for x in value.values())


def keep(run: Run, path: Path) -> None:
    tables = {name: value for name, value in run.items() if _is_table(value)}
    arrays: Any = {f"{name}.{key}": x for name, table in tables.items() for key, x in table.items()}
    text = json.dumps({name: value for name, value in run.items() if name not in tables})
    with written_whole(path) as file:
        # An archive's directory has no checksum, and damage to it can hide the last members.
        count = len(arrays)
        np.savez(file, count=count, format_version=FORMAT_VERSION, run=np.bytes_(text), **arrays)


def kept(path: Path) -> Run | None:
    """Return the run that is kept in `path`, or None if the file is absent or damaged."""
    try:
        with open(path, "rb") as file, np.load(file) as saved:
            # Only reading an array checks its name and its checksum, so all of them are read.
            arrays = dict(saved)
        version = int(arrays.pop("format_version"))
    except MemoryError:
        raise
    except Exception:  # a damaged archive can fail in the zip, decompression or .npy code
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, so upgrade rqps-mpi")
    if "run" not in arrays:
        return None
    run: Run = json.loads(arrays.pop("run").item())
    count = arrays.pop("count", None)  # which the first release did not write
    if count is not None and count != len(arrays):
        return None
    for name, array in arrays.items():
        table, _, column = name.partition(".")
        run.setdefault(table, {})[column] = array
    return run
