"""What a protocol's file declares: its steps, and the fields of its state and its messages."""

import enum
import keyword
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from ..errors import InputError
from ..loading import load
from .sources import remember

NOBODY = -1
MOST_FIELDS = 32  # of a message, which is to hold O(1) words

Body = Callable[[Any], None]


class Ending(enum.Enum):
    POPULATE, MERGE = range(2)


POPULATE, MERGE = Ending


class Step(NamedTuple):
    """One round of a slot. `sides` holds 0 for the inputs and 1 for the outputs."""

    body: Any  # a function
    sides: tuple[int, ...]

    @property
    def name(self) -> str:
        return self.body.__name__


def _marked(body: Body, *sides: int) -> Step:
    if not isinstance(body, FunctionType) or not body.__name__.isidentifier():
        raise InputError(
            "at_inputs, at_outputs or at_all goes, alone, above a def that takes a port"
        )
    remember(body.__code__.co_filename, names=body.__globals__)  # before it can be edited
    return Step(body, sides)


def at_inputs(body: Body) -> Step:
    """Mark a function of one port as a step that runs at every input."""
    return _marked(body, 0)


def at_outputs(body: Body) -> Step:
    """Mark a function of one port as a step that runs at every output."""
    return _marked(body, 1)


def at_all(body: Body) -> Step:
    """Mark a function of one port as a step that runs at every input and every output."""
    return _marked(body, 0, 1)


class Protocol:
    """What ``protocol(n, ...)`` returns.

    Parameters
    ----------
    steps
        One slot, as a list of marked functions. ``POPULATE, MERGE`` may come once among them.
    state
        A port's own fields, as in ``{"pointer": int, "price": float, "booked": (int, n)}``. They
        start at 0 and last from slot to slot. There is also ``bool``, and ``(int, (n, 8))``.
    message
        The fields that a message may carry, in order, as in ``{"weight": float, "busy": int}``.
    constants
        Numbers that every port knows, as in ``{"window": 16}``, or tables of one or two axes.
    """

    def __init__(
        self,
        steps: Sequence[Step | Ending],
        state: Mapping[str, Any] | None = None,
        message: Mapping[str, type] | None = None,
        constants: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(steps, list | tuple) or isinstance(steps, Step):
            raise InputError("the steps are a list, as in Protocol([propose, accept])")
        self._ending_at = at = next((k for k, x in enumerate(steps) if x is POPULATE), len(steps))
        self._merges = list(steps[at : at + 2]) == [POPULATE, MERGE]
        own = [*steps[:at], *steps[at + 2 :]] if self._merges else steps
        self._steps = list(map(_as_step, own))
        if not (self._steps or self._merges):
            raise InputError("a protocol needs at least one step")
        of_state = "int, float, bool, or an array such as (int, length) or (int, (rows, columns))"
        self._state = _fields("state", state, _is_state, of_state)
        self._message = _fields("message", message, _is_scalar, "int or float")
        of_constants = "a number of 64 bits, or a table of them with one or two axes"
        self._constants = _fields("constants", constants, _is_constant, of_constants)
        if "sender" in self._message:
            raise InputError("every message has a sender already, so leave it out of the fields")
        if len(self._message) > MOST_FIELDS:
            raise InputError(f"a message holds O(1) words, and so at most {MOST_FIELDS} fields")


def _as_step(given: Any) -> Step:
    if isinstance(given, Ending):
        raise InputError("POPULATE and MERGE come together, in that order, and only once")
    if isinstance(given, FunctionType):
        raise InputError(f"step {given.__name__} needs @at_inputs, @at_outputs or @at_all above it")
    if not isinstance(given, Step):
        advice = "; join lists with +" if isinstance(given, list) else ""
        raise InputError(f"a step is a marked function, not a {type(given).__name__}{advice}")
    return given


def is_number(value: Any) -> bool:
    if isinstance(value, numbers.Integral):
        return -(2**63) <= int(value) < 2**63
    return isinstance(value, numbers.Real)


def _is_scalar(kind: Any) -> bool:
    return kind is int or kind is float


def shape_of(kind: Any) -> tuple[Any, ...]:
    """Return the sizes of a field of the state, of which a number has none."""
    if not isinstance(kind, tuple | list):
        return ()
    return tuple(kind[1]) if isinstance(kind[1], tuple | list) else (kind[1],)


def _is_state(kind: Any) -> bool:
    if not (isinstance(kind, tuple | list) and len(kind) == 2):
        return _is_scalar(kind) or kind is bool
    sizes = [int(size) if isinstance(size, numbers.Integral) else -1 for size in shape_of(kind)]
    return (_is_scalar(kind[0]) or kind[0] is bool) and len(sizes) in (1, 2) and min(sizes) >= 0


def _is_constant(value: Any) -> bool:
    if is_number(value):
        return True
    try:
        table = load("numpy").asarray(value)
    except (ValueError, TypeError):  # its rows differ in length
        return False
    if table.ndim not in (1, 2) or table.dtype.kind not in "biuf":
        return False
    # NumPy makes floats of a list whose whole numbers do not all fit.
    is_listed = isinstance(value, list | tuple) and table.dtype.kind == "f"
    items = load("numpy").asarray(value, object).flat if is_listed else [table.max(initial=0)]
    return table.dtype.kind == "b" or all(map(is_number, items))


def _fields(what: str, given: Any, is_fit: Callable[[Any], bool], fit: str) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what}= takes a dict from names to {fit}, not {given!r}")
    for name, value in (given or {}).items():
        if not str(name).isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
            raise InputError(f"{name!r} in {what}= must be a Python name that begins with a letter")
        if not is_fit(value):
            shown = value.__name__ if isinstance(value, type) else reprlib.repr(value)
            raise InputError(f"{name!r} in {what}= must be {fit}, not {shown}")
    return dict(given or {})
