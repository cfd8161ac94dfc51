"""The families of generated weights. A weight is a function of the seed, the row and the column."""

import math
from typing import NamedTuple

from ..compiled.jit import Array, inline, kernel, step
from ..compiled.randomness import COLUMN_POINT, ROW_POINT, WEIGHT, random_bits, uniform

UNIFORM, EXPONENTIAL, GEOMETRIC, LOWRANK, PRODUCT, HOT = range(6)  # as in choices.FAMILIES
LOOSELY_BOUNDED = (EXPONENTIAL, LOWRANK, PRODUCT)  # the rows' ceilings add up to far too much
LOOSE_BOUND = (
    "The bound comes from the heaviest weights that this family can have, so it may be far from "
    "the optimum."
)
_RANK = 4
_HEAT = 1e4  # which gives the hot column over 99% of a row's weight
_LARGEST_EXPONENTIAL = 36.74  # `uniform` is at most 1 - 2^-53, and 53 ln 2 is just below this


class Recipe(NamedTuple):
    """All that a generated weight depends on, besides its row and its column."""

    family: int
    degree: int
    seed: int


STORED = Recipe(-1, 0, 0)  # for a graph whose weights are in memory


@inline
def _coordinates(seed: int, row: int, col: int, axis: int) -> tuple[float, float]:
    of_row = random_bits(seed, ROW_POINT, row, axis)
    return uniform(of_row), uniform(random_bits(seed, COLUMN_POINT, col, axis))


@step
def _weight_between_points(recipe: Recipe, row: int, col: int) -> float:
    is_geometric = recipe.family == GEOMETRIC
    total = 0.0
    for axis in range(2 if is_geometric else _RANK):
        x, y = _coordinates(recipe.seed, row, col, axis)
        total += (x - y) * (x - y) if is_geometric else x * y
    return math.sqrt(2.0) - math.sqrt(total) if is_geometric else total


@inline
def weight_of(recipe: Recipe, row: int, col: int) -> float:
    family = recipe.family
    if family == PRODUCT:
        return float((row + 1) * (col + 1))
    if family in (GEOMETRIC, LOWRANK):
        return _weight_between_points(recipe, row, col)
    u = uniform(random_bits(recipe.seed, WEIGHT, row, col))
    if family == EXPONENTIAL:
        return -math.log1p(-u)
    if family == HOT and col == 0:
        return _HEAT * recipe.degree * (1 + u)
    return 10 + 90 * u


@inline
def limits_of(recipe: Recipe, row: int, is_first_column: bool) -> tuple[float, float]:
    """Return a floor and a ceiling for a complete row's weights.

    Column 0 may be hot, so there is one answer for it, and one for all the other columns.
    """
    family = recipe.family
    if family == PRODUCT:
        return float(row + 1), float((row + 1) * recipe.degree)
    if family == GEOMETRIC:
        return 0.0, math.sqrt(2.0)
    if family == EXPONENTIAL:
        return 0.0, _LARGEST_EXPONENTIAL
    if family == LOWRANK:
        ceiling = 0.0
        for axis in range(_RANK):
            ceiling += _coordinates(recipe.seed, row, 0, axis)[0]
        return 0.0, ceiling
    if family == HOT and is_first_column:
        return _HEAT * recipe.degree, 2 * _HEAT * recipe.degree
    return 10.0, 100.0


@kernel
def outline_rows(recipe: Recipe, first: int, outline: Array) -> None:
    """Give each row its weight in column 0, and the floor and the ceiling of its other weights."""
    for position in range(len(outline)):
        row = first + position
        outline[position, 0] = weight_of(recipe, row, 0)
        outline[position, 1], outline[position, 2] = limits_of(recipe, row, False)
