"""An input's weights in a solve, which are its row of the graph.

Steps call these kernels by address, so an edit does not compile them again. That way carries whole
numbers only, so a weight travels as its bits.
"""

import numpy as np

from ...compiled.intrinsics import array_at, bits_of
from ...compiled.jit import inline, kernel, paste, wide
from ...compiled.randomness import REDRAW, random_bits, scramble, uniform
from ...graph.block import Rows, column_at, span_of
from ...graph.families import Recipe
from ...graph.places import Places, capacity_of, first_place, some_place
from ...graph.problem import Edges, value_of, value_of_entry
from ...network.message import message_at
from ...paper.ours.rejection import draw_by_rejection
from ...paper.sampler import CELL, DRAWN, Shares, chance_of
from ..definition import NOBODY
from ..layout import WORD
from .frame import FLOAT, Frame

_DRAWN_BYTES, _CELL_BYTES = DRAWN.itemsize, CELL.itemsize
_I8, _I4, _F8 = map(np.dtype, ("i8", "i4", "f8"))


@paste
def _edges(frame: Frame) -> Edges:
    offsets = array_at(frame.offsets, frame.rows + 1, _I8)
    columns = array_at(frame.columns, 0, _I4)
    values = array_at(frame.values, 0, _F8)  # only indexed
    rows = Rows(frame.first, frame.is_dense != 0, offsets, columns, values)
    first = array_at(frame.first_places, frame.first_place_count, _I4)
    places = Places(first, array_at(frame.place_columns, 0, _I4))
    recipe = Recipe(frame.family, frame.n, frame.graph_seed)
    return Edges(rows, frame.n, frame.real_cols, frame.sign, frame.is_full != 0, places, recipe)


@inline
def _shares(frame: Frame) -> Shares:
    return Shares(frame.half_low, frame.half_spread, frame.least)


@inline
def _as_weight(frame: Frame, value: float) -> float:
    return chance_of(_shares(frame), value) if frame.is_full else value


@inline
def value_to(frame: Frame, position: int, output: int) -> float:
    """Return an edge's value.

    The slot's first draw came with its own, which spares a cache miss.
    """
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
    """Draw an output in proportion to weight. A slot's first draw is the one `serenade` makes."""
    first = wide(message_at(frame.drawn + _DRAWN_BYTES * position, DRAWN).output)
    if earlier == 0 or first == NOBODY:
        return first
    edges = _edges(frame)
    start, stop = span_of(edges.rows, position)
    bits = scramble(random_bits(frame.seed, REDRAW, frame.first + position, frame.slot), earlier)
    if edges.recipe.family >= 0:
        return draw_by_rejection(edges, _shares(frame), frame.first + position, bits)
    spot = uniform(bits) * (stop - start)
    cell = message_at(frame.cells + _CELL_BYTES * (start + int(spot)), CELL)
    column = column_at(edges.rows, start, int(spot) if spot - int(spot) < cell.keep else cell.other)
    return some_place(edges.places, column, bits, 0) if frame.first_place_count else wide(column)


@kernel
def next_edge(frame: Frame, position: int, cursor: int) -> int:
    edges = _edges(frame)
    start, stop = span_of(edges.rows, position)
    place = cursor >> 32  # of the column that the rest of the cursor is at
    for k in range(cursor & 0xFFFFFFFF, stop - start):
        weight = _as_weight(frame, value_of_entry(edges, start + k))
        if weight > 0:
            column = column_at(edges.rows, start, k)
            frame.edge_output = first_place(edges.places, column) + place
            frame.edge_weight = weight
            return (
                k + 1 if place + 1 == capacity_of(edges.places, column) else k + (place + 1 << 32)
            )
    return 0


@kernel
def total(frame: Frame, position: int) -> int:
    kept = message_at(frame.totals + WORD * position, FLOAT)
    if kept.value == 0:  # not yet added up
        edges = _edges(frame)
        start, stop = span_of(edges.rows, position)
        for k in range(stop - start):
            places = capacity_of(edges.places, column_at(edges.rows, start, k))
            kept.value += places * _as_weight(frame, value_of_entry(edges, start + k))
    return wide(bits_of(kept.value))
