"""An input's weights in a solve, which are its row of the graph.

Steps call these kernels by address, so an edit does not compile them again. That way carries whole
numbers only, so a weight travels as its bits.
"""

import numpy as np

from ...compiled.intrinsics import array_at, bits_of
from ...compiled.jit import inline, kernel, paste, wide
from ...compiled.randomness import REDRAW, random_bits, scramble, uniform
from ...graph.block import Rows, column_at, span_of
from ...graph.problem import Edges, value_of, value_of_entry
from ...network.message import message_at
from ...protocol.sampler import CELL, DRAWN, Shares, chance_of
from ..definition import NOBODY
from ..layout import WORD
from .frame import FLOAT, Frame

_DRAWN_BYTES, _CELL_BYTES = DRAWN.itemsize, CELL.itemsize
_I8, _I4, _F8 = map(np.dtype, ("i8", "i4", "f8"))


@paste
def _edges(frame: Frame) -> Edges:
    offsets = array_at(frame.offsets, frame.rows + 1, _I8)
    columns, values = (
        array_at(frame.columns, 0, _I4),
        array_at(frame.values, 0, _F8),
    )  # only indexed
    rows = Rows(frame.first, frame.is_dense != 0, offsets, columns, values)
    return Edges(rows, frame.n, frame.real_cols, frame.sign, frame.is_full != 0)


@inline
def _as_weight(frame: Frame, value: float) -> float:
    return (
        chance_of(Shares(frame.half_low, frame.half_spread, frame.least), value)
        if frame.is_full
        else value
    )


@inline
def value_to(frame: Frame, position: int, output: int) -> float:
    """The slot's first draw came with its value, which spares a wait on memory."""
    if frame.drawn:
        drawn = message_at(frame.drawn + _DRAWN_BYTES * position, DRAWN)
        if drawn.output == output:
            return float(drawn.value)
    return value_of(_edges(frame), position, output)[0]


@kernel
def look_up(frame: Frame, position: int, output: int) -> int:
    if position >= frame.rows or output >= frame.real_cols:
        return 0
    return wide(bits_of(_as_weight(frame, value_to(frame, position, output))))


@kernel
def draw(frame: Frame, position: int, earlier: int) -> int:
    """A slot's first draw is the one that `serenade` would make."""
    first = wide(message_at(frame.drawn + _DRAWN_BYTES * position, DRAWN).output)
    if earlier == 0 or first == NOBODY:
        return first
    rows = _edges(frame).rows
    start, stop = span_of(rows, position)
    spot = uniform(
        scramble(random_bits(frame.seed, REDRAW, frame.first + position, frame.slot), earlier)
    ) * (stop - start)
    cell = message_at(frame.cells + _CELL_BYTES * (start + int(spot)), CELL)
    return wide(column_at(rows, start, int(spot) if spot - int(spot) < cell.keep else cell.other))


@kernel
def next_edge(frame: Frame, position: int, cursor: int) -> int:
    edges = _edges(frame)
    start, stop = span_of(edges.rows, position)
    for k in range(cursor, stop - start):
        weight = _as_weight(frame, value_of_entry(edges, start + k))
        if weight > 0:
            frame.edge_output, frame.edge_weight = column_at(edges.rows, start, k), weight
            return k + 1
    return 0


@kernel
def total(frame: Frame, position: int) -> int:
    kept = message_at(frame.totals + WORD * position, FLOAT)
    if kept.value == 0:  # not yet added up
        edges = _edges(frame)
        start, stop = span_of(edges.rows, position)
        for entry in range(start, stop):
            kept.value += _as_weight(frame, value_of_entry(edges, entry))
    return wide(bits_of(kept.value))
