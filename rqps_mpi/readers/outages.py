"""The outages that a user chooses: lines of a side, a port, a start and an end."""

import hashlib
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..choices import MOST_SLOTS, SIDES, Outages
from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..errors import InputError
from ..graph.pieces import Description
from ..options.kinds import is_frame, is_path
from ..spelling import as_text
from . import Hints, naming_the_file, opened
from .listing import Listing, listing_in, listing_of

_COLUMNS = ("side", "port", "start", "end")
_WANTED = f"lines of {','.join(_COLUMNS)}"


def read_outages(given: Any, ports: int) -> Outages:
    """Read a file, a frame or a list of rows, for a switch of so many ports. Not collective."""
    name = as_text(os.fspath(given)) if is_path(given) else "a list of outages"
    about = Description(wanted=_WANTED)
    with naming_the_file(Path(name)):
        if is_path(given):
            with opened(Path(given), Hints(), Communicator()) as source:
                rows = _rows_in(listing_in(source, Hints(), about, is_loose=True), ports)
        elif len(frame := _as_frame(given)):
            rows = _rows_in(listing_of(frame, Hints(), about), ports)
        else:
            rows = []
    table = _merged(rows)
    digest = hashlib.sha256(table.tobytes()).hexdigest()[:16]
    return Outages(name, digest, table, tuple(f"{name}: {note}" for note in about.notes))


def _as_frame(given: Any) -> Any:
    if is_frame(given):
        return given
    try:
        rows = [["" if cell is None else str(cell) for cell in row] for row in given]
        return pa.Table.from_pylist([dict(zip(_COLUMNS, row, strict=True)) for row in rows])
    except (TypeError, ValueError):
        raise InputError(f"it must have rows of ({', '.join(_COLUMNS)})") from None


def _positions(listing: Listing) -> Sequence[int | None]:
    """Return where each of the four columns is. The ends may have none, if all are empty."""
    names = [name.strip().lower() for name in listing.names]
    if set(names) >= set(_COLUMNS[:3]) and ("end" in names or len(names) == 3):
        return [names.index(name) if name in names else None for name in _COLUMNS]
    if any(name and not name.isdecimal() for name in names):
        raise InputError(
            f"its columns must be {', '.join(_COLUMNS)}, not {', '.join(listing.names)}"
        )
    if listing.shape[1] not in (3, 4):
        raise InputError(f"it must have {_WANTED}, and its lines have {listing.shape[1]} fields")
    return 0, 1, 2, 3 if listing.shape[1] == 4 else None


def _rows_in(listing: Listing, ports: int) -> list[list[int]]:
    """Return each outage as its port's number, its start and its end."""
    side, port, start, end = _positions(listing)
    assert side is not None and port is not None and start is not None
    if not listing.shape[0]:
        return []
    sides = np.array([text.strip().lower() for text in listing.text(side).to_pylist()])
    listing.require(np.isin(sides, SIDES), side, "the side is input or output")
    ids = listing.numbers(port)
    listing.require(_is_whole(ids) & (ids < ports), port, f"the ports are 0 to {ports - 1}")
    starts = listing.numbers(start)
    listing.require(_is_whole(starts), start, "the start is a slot, counted from 0")
    ends = np.full(len(starts), math.inf)
    if end is not None:
        is_given = np.array([bool(text.strip()) for text in listing.text(end).to_pylist()])
        ends[is_given] = listing.numbers(end)[is_given]
        is_slot = _is_whole(ends) | (ends == math.inf)
        listing.require(is_slot, end, "the end is a slot, or is empty for an outage that lasts")
        if (ends < starts).any():
            row = int(np.argmax(ends < starts))
            cause = (
                f"the outage ends at slot {ends[row]:.0f}, before it starts at {starts[row]:.0f}"
            )
            raise listing.fault(row, end, cause)
    numbers = 2 * ids + (sides == "output")
    table = np.minimum(np.c_[numbers, starts, ends], MOST_SLOTS).astype(np.int64)
    return list(table.tolist())


def _is_whole(numbers: Array) -> Array:
    return np.asarray((numbers >= 0) & (numbers < math.inf) & (numbers == np.floor(numbers)))


def _merged(rows: list[list[int]]) -> Array:
    """Sort the outages, join those of a port that touch, and leave out those with no slots."""
    merged: list[list[int]] = []
    for port, start, end in sorted(rows):
        if merged and merged[-1][0] == port and start <= merged[-1][2]:
            merged[-1][2] = max(merged[-1][2], end)
        elif start < end:
            merged.append([port, start, end])
    return np.array(merged, np.int64).reshape(-1, 3)
