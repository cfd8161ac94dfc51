"""Comparisons as Python makes them. Numba would first round an int that meets a float."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types

from ...compiled.jit import inline, wide
from .arithmetic import EXACT, by_types, is_whole
from .mixed import each, held, taken
from .ranges import is_in_range


@inline
def _side_by_side(whole: int, real: float) -> tuple[float, float]:
    """Return two floats that are in the same order as this int and this float."""
    if -EXACT <= whole <= EXACT or whole * 1.0 != real:
        return whole * 1.0, real
    return (whole - wide(real)) * 1.0 if real < 2.0**63 else -1.0, 0.0


def _comparison(holds: Callable[[Any, Any], bool]) -> Any:
    def of_tuples(a: Any, b: Any) -> Any:
        if each(equal, (a[0], b[0])):
            return compare(a[1:], b[1:])
        return each(compare, (a[0], b[0]))

    def whole_first(a: Any, b: Any) -> Any:
        a_real, b_real = _side_by_side(wide(a), b)
        return holds(a_real, b_real)

    def whole_last(a: Any, b: Any) -> Any:
        b_real, a_real = _side_by_side(wide(b), a)
        return holds(a_real, b_real)

    @by_types
    def compare(a: Any, b: Any) -> Any:
        are_tuples = [isinstance(kind, types.BaseTuple) for kind in (a, b)]
        if all(are_tuples):
            return of_tuples if len(a) and len(b) else lambda a, b: holds(len(a), len(b))
        if any(are_tuples) or types.none in (a, b):
            answer = holds(a, b) if holds in (operator.eq, operator.ne) else None
            return None if answer is None else lambda a, b: answer
        if is_whole(a) == is_whole(b):
            return lambda a, b: holds(a + 0, b + 0)
        return whole_first if is_whole(a) else whole_last

    return compare


equal, unequal, less, at_most, more, at_least = map(
    _comparison, (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge)
)


@by_types
def is_true(value: Any) -> Any:
    return (lambda value: False) if value == types.none else lambda value: bool(value)


@by_types
def is_among(item: Any, items: Any) -> Any:
    if item == types.none and isinstance(items, types.RangeType):
        return lambda item, items: False
    if isinstance(items, types.RangeType):
        if is_whole(item):
            return lambda item, items: is_in_range(wide(item), items)
        return lambda item, items: (
            -(2.0**63) <= item < 2.0**63 and item % 1 == 0 and is_in_range(wide(item), items)
        )
    if not len(items):
        return lambda item, items: False
    return lambda item, items: each(equal, (item, items[0])) or is_among(item, items[1:])


def _extreme(beats: Any) -> Any:
    """Return `min` or `max` of a tuple: the first such item, with its own type."""

    def of_several(items: Any) -> Any:
        a, b = items[0], items[1]
        best = taken(held(b) if each(beats, (b, a)) else held(a))
        return extreme((best,) + items[2:])  # noqa: RUF005 (Numba has no star)

    @by_types
    def extreme(items: Any) -> Any:
        if isinstance(items, types.BaseTuple) and len(items):
            return of_several if len(items) > 1 else lambda items: items[0]
        return None

    return extreme


least, greatest = _extreme(less), _extreme(more)
