"""A graph and a goal, as the ports see them: an N x N switch on which *value* is maximised.

The value of an edge is its weight, negated when minimising. Padding has value 0. If a full
assignment is wanted, an absent edge has value -inf; if not, it and any negative edge have value 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.intrinsics import bits_of, float_from, prefetch
from ..compiled.jit import Array, inline, kernel
from ..errors import InputError
from ..spelling import advice
from .block import Graph, Rows, span_of
from .families import PRODUCT, STORED, Recipe, outline_rows, weight_of
from .places import NO_PLACES, Places, column_of

_MAGNITUDE = 2**63 - 1
_INFINITY = 0x7FF << 52  # as a key


class Edges(NamedTuple):
    """What compiled code needs to value this rank's edges."""

    rows: Rows
    real_rows: int
    real_cols: int
    sign: float
    full: bool
    places: Places = NO_PLACES
    recipe: Recipe = STORED  # if there is one, only `value_of` may be used


@inline
def value_of_entry(edges: Edges, entry: int) -> float:
    value = edges.sign * edges.rows.values[np.uintp(entry)]
    return float(value if edges.full else max(value, 0.0))


@inline
def foresee(edges: Edges, position: int, output: int) -> None:
    """Start to fetch what `value_of` will read first, so that many cache misses overlap."""
    start, stop = span_of(edges.rows, position)
    if edges.rows.dense:
        prefetch(edges.rows.values, start + output)
    else:
        prefetch(edges.rows.columns, (start + stop) >> 1)


@inline
def value_of(edges: Edges, position: int, output: int) -> tuple[float, int]:
    """Return the value of a local input's edge to `output`, and the steps taken to find it."""
    rows = edges.rows
    if output >= edges.real_cols or position >= len(rows.offsets) - 1:
        return 0.0, 1
    if edges.recipe.family >= 0:
        return edges.sign * weight_of(edges.recipe, rows.first + position, output), 1
    low, stop = span_of(rows, position)
    col = column_of(edges.places, output)
    if rows.dense:
        return value_of_entry(edges, low + col), 1
    length = stop - low
    steps = 1
    while length > 1:
        half = length >> 1
        low += half if rows.columns[np.uintp(low + half)] <= col else 0
        length = length - half
        steps += 1
    if length and rows.columns[low] == col:
        return value_of_entry(edges, low), steps
    return (-np.inf if edges.full else 0.0), steps


@dataclass(frozen=True)
class Problem:
    """A checked graph and goal, with the few facts about all its values that engines need.

    An implicit graph is never read through, so its `row_best`, `low` and `high` are only bounds.
    """

    graph: Graph
    comm: Communicator
    edges: Edges
    row_best: Array  # by local real row
    low: float  # the extremes of the finite values
    high: float
    integral: bool
    entries: int  # on all ranks
    allowed: int  # those with a finite value

    @property
    def ports(self) -> int:
        return max(self.graph.shape)

    @property
    def may_be_infeasible(self) -> bool:
        return self.edges.full and self.allowed < self.graph.shape[0] * self.graph.width


class _Survey(NamedTuple):
    """What one pass over the edges finds out about each row."""

    highest: Array
    lowest_finite: Array
    allowed: Array


@inline
def _key(bits: int) -> int:
    """Return an integer in the order of the floats, whose extremes vectorise.

    It is its own inverse.
    """
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@inline
def survey_row(row: Array, sign_bit: int) -> tuple[float, float, int]:
    """Return a row's highest value, its lowest finite value, and how many values are finite.

    NaN counts as higher than +inf.
    """
    highest = ~_INFINITY
    lowest = _INFINITY
    allowed = 0
    for k in range(len(row)):
        key = _key(bits_of(row[k]) ^ sign_bit)
        highest = max(highest, _MAGNITUDE if key < ~_INFINITY else key)
        lowest = min(lowest, key if key > ~_INFINITY else _INFINITY)
        allowed += key > ~_INFINITY
    return float_from(_key(highest)), float_from(_key(lowest)), allowed


@kernel
def _survey(rows: Rows, sign_bit: int, survey: _Survey) -> bool:
    """Fill in the survey. Return whether all values are integers."""
    integral = True
    for position in range(len(rows.offsets) - 1):
        row = rows.values[rows.offsets[position] : rows.offsets[position + 1]]
        highest, lowest, allowed = survey_row(row, sign_bit)
        if integral:
            for k in range(len(row)):
                integral &= row[k] == np.floor(row[k])
        survey.highest[position] = highest
        survey.lowest_finite[position] = lowest
        survey.allowed[position] = allowed
    return integral


def pose(graph: Graph, comm: Communicator, maximize: bool, full: bool) -> Problem:
    """Check this rank's rows and agree on the facts. Collective."""
    sign = 1.0 if maximize else -1.0
    edges = Edges(graph.rows, *graph.shape, sign, full, graph.places, graph.recipe)
    if graph.is_implicit:
        return _pose_implicit(graph, comm, edges)
    row_best, row_least = np.empty((2, len(graph.rows.held)))
    survey = _Survey(row_best, row_least, np.empty(len(row_best), np.int64))
    integral = _survey(graph.rows, 0 if maximize else -(2**63), survey)
    _refuse_bad_values(graph, comm, edges.sign, row_best)
    if not full:
        row_best = np.maximum(row_best, 0.0)
    extremes = [row_best.max(initial=-np.inf), -row_least.min(initial=np.inf), not integral]
    high, minus_low, fractional = comm.max(extremes).tolist()
    entries, allowed = comm.sum([len(graph.rows.values), survey.allowed.sum()]).tolist()
    high = high if allowed else 0.0
    low = -minus_low if allowed and full else 0.0
    return Problem(graph, comm, edges, row_best, low, high, not fractional, entries, allowed)


def outline_of(edges: Edges) -> Array:
    """Return, for each local row of an implicit graph, its value in column 0 and two limits.

    The row's other values lie between those limits.
    """
    outline = np.empty((len(edges.rows.held), 3))
    outline_rows(edges.recipe, edges.rows.first, outline)
    outline *= edges.sign
    return outline


def _pose_implicit(graph: Graph, comm: Communicator, edges: Edges) -> Problem:
    outline = outline_of(edges)
    if graph.shape[1] == 1:
        outline = outline[:, :1]
    row_best = outline.max(axis=1)
    high, minus_low = comm.max([row_best.max(initial=-np.inf), -outline.min(initial=np.inf)])
    low = -float(minus_low) if edges.full else 0.0
    entries = graph.shape[0] * graph.shape[1]
    integral = graph.recipe.family == PRODUCT
    return Problem(graph, comm, edges, row_best, low, float(high), integral, entries, entries)


def _refuse_bad_values(graph: Graph, comm: Communicator, sign: float, row_best: Array) -> None:
    rows = graph.rows
    mine = None
    for position in np.flatnonzero(~(row_best < np.inf))[:1]:
        entries = slice(*rows.offsets[position : position + 2])
        k = np.flatnonzero(~(sign * rows.values[entries] < np.inf))[0]
        mine = (
            rows.first + position,
            k if rows.dense else rows.columns[entries][k],
            rows.values[entries][k],
        )
    if found := comm.earliest(mine):
        row, col, weight = found
        place = comm.broadcast(graph.name_of_edge(row, col))  # only rank 0 has the labels
        if np.isnan(weight):
            raise InputError(f"the weight at {place} is NaN")
        hint = ""
        if sign > 0:
            hint = advice("; inf forbids an edge only when minimising ({})", "maximize", False)
        raise InputError(f"the weight at {place} is {weight}, so the optimum is unbounded{hint}")
