"""A user's own traffic: a matrix of rates, or a list of packets."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..cluster.limits import require_memory
from ..cluster.team import Team
from ..compiled.jit import Array
from ..errors import InputError
from ..graph.arrays import filled_array, mask_of, real_array
from ..graph.pieces import Description
from ..readers import Hints, naming_the_file, read_file
from ..readers.lines import Block, blocks, fault, shown
from ..readers.source import opened
from ..spelling import as_text, spelled
from .settings import MOST_SLOTS, PATTERNS
from .traffic import Traffic

MOST_RATE = 1000
_FIELDS = ("slot", "input", "output")
_TO_SPACES = bytes.maketrans(b',;\t"', b"    ")
_PLAIN_LINES = re.compile(rb"(?: *\d{1,10} +\d{1,10} +\d{1,10} *\n)*+")


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def read_rates(given: Any, ports: int | None) -> Traffic:
    """Packets a slot from each input to each output. An absent edge has none."""
    if not _is_path(given):
        name, rates = "a matrix of rates", filled_array(given, 0)
    elif (name := os.fspath(given)) != "-" and not os.path.exists(name):
        raise InputError(
            f"traffic is one of {', '.join(PATTERNS)} or a file of rates, not {name!r}"
        )
    else:
        about = Description(holds_rates=True)
        graph = read_file(Path(name), Hints("matrix" if _is_table(name) else None), Team(), about)
        require_memory(8 * graph.shape[0] * graph.shape[1], "the matrix of rates")
        rows, rates = graph.rows, np.zeros(graph.shape)
        if rows.dense:
            rates = graph.matrix()
        else:
            rates[np.repeat(rows.held, np.diff(rows.offsets)), rows.columns] = rows.values
    if rates.ndim != 2 or len(set(rates.shape)) > 1 or not rates.size:
        raise InputError(
            f"{name}: the rates must be square, not {' x '.join(map(str, rates.shape))}"
        )
    if ports not in (None, len(rates)):
        raise InputError(f"{name}: it has {len(rates)} ports, and the rest of the run {ports}")
    for i, j in np.argwhere(~((rates >= 0) & (rates <= MOST_RATE)))[:1]:
        cause = f"the rate from input {i} to output {j} is {rates[i, j]:g}"
        raise InputError(f"{name}: {cause}, and must be from 0 to {MOST_RATE}")
    return Traffic(as_text(name), len(rates), rates=rates)


def _is_table(name: str) -> bool:
    return not re.search(r"\.(mtx|mm)\b", name)


def read_packets(given: Any, ports: int | None) -> Traffic:
    """Lines or rows of slot, input and output, each from 0, in any order."""
    limits = np.array([MOST_SLOTS, *[ports or MOST_SLOTS] * 2])
    if _is_path(given):
        name = os.fspath(given)
        with naming_the_file(Path(name)), opened(Path(name), Hints(), Team()) as source:
            parts = [_packets_in(block, limits) for block in blocks(source)]
        packets = np.concatenate([np.empty((0, 3), np.int64), *parts])
    else:
        name, listed = "a list of packets", real_array(given)
        if listed.ndim != 2 or listed.shape[1] != 3:
            raise InputError(
                f"{spelled('arrivals')} has a row of slot, input and output for each packet"
            )
        mask = np.zeros(listed.shape, bool) if (found := mask_of(given)) is None else found
        is_sound = (listed >= 0) & (listed < limits) & (listed == np.floor(listed)) & ~mask
        is_absent = mask.min(axis=1, initial=True)
        for row, k in np.argwhere(~is_sound & ~is_absent[:, None])[:1]:
            value = "masked" if mask[row, k] else f"{listed[row, k]:g}"
            raise InputError(f"packet {row}: {_out_of_range(k, value, limits)}")
        packets = listed[~is_absent].astype(np.int64)
    if not len(packets):
        raise InputError(f"{name}: it holds no packets")
    return Traffic(as_text(name), ports or int(packets[:, 1:].max()) + 1, packets=packets)


def _out_of_range(field: int, value: str, limits: Array) -> str:
    return f"the {_FIELDS[field]} is a whole number from 0 to {limits[field] - 1}, not {value}"


def _packets_in(block: Block, limits: Array) -> Array:
    text = block.text.translate(_TO_SPACES)
    if _PLAIN_LINES.fullmatch(text):
        packets = np.array(text.split(), np.int64).reshape(-1, 3)
        if (packets < limits).all():
            return packets
    found = []  # the slow way passes over a header and comments, and names a bad line
    for line, content in block._replace(text=text).lines():
        cells = content.lower().split()
        if not cells or cells[0][:1] in b"#%" or cells == [name.encode() for name in _FIELDS]:
            continue
        if len(cells) != 3:
            raise fault(line, f"expected slot,input,output but found {len(cells)} fields")
        for k, cell in enumerate(cells):
            if not (cell.isdigit() and len(cell) < 19 and int(cell) < limits[k]):
                raise fault(line, _out_of_range(k, shown(cell), limits))
        found.append([int(cell) for cell in cells])
    return np.array(found, np.int64).reshape(-1, 3)
