"""A value that is an int on one path and a float on another keeps its type, as in Python.

Where two paths meet, Numba would make a float of both and round the int. So a float is `held` on
its way to such a place, under a type that joins with an int to give MIXED, and is `taken` after it.
`each` then branches on what a MIXED value is. None of this costs a step that mixes nothing.
"""

import contextlib
import itertools
import re
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import NumbaError, TypingError
from numba.extending import intrinsic, lower_cast, models, register_model

_WHOLES = types.Integer, types.Boolean


class _Joining(types.Type):
    def unify(self, _: Any, other: Any) -> Any:
        return MIXED if isinstance(other, (_Joining, types.Float, *_WHOLES)) else None


class _Held(_Joining):
    pass


class _Mixed(_Joining):
    pass


HELD = _Held("held float")
MIXED = _Mixed("int or float")


@register_model(_Held)
class _HeldModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.DoubleType())


@register_model(_Mixed)
class _MixedModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        fields = [("is_real", types.boolean), ("whole", types.int64), ("real", types.float64)]
        super().__init__(manager, kind, fields)


@lower_cast(types.Boolean, _Mixed)
@lower_cast(types.Integer, _Mixed)
@lower_cast(types.Float, _Mixed)
@lower_cast(_Held, _Mixed)
def _as_mixed(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    mixed = context.make_helper(builder, MIXED)
    if isinstance(kind, _WHOLES):
        mixed.whole = context.cast(builder, value, kind, types.int64)
    else:
        mixed.is_real = cgutils.true_bit
        mixed.real = value
    return mixed._getvalue()


def _swapped(kind: Any, old: Any, new: Any) -> Any:
    if isinstance(kind, types.Optional):
        return types.Optional(_swapped(kind.type, old, new))
    if isinstance(kind, types.UniTuple):
        return types.UniTuple(_swapped(kind.dtype, old, new), len(kind))
    if isinstance(kind, types.Tuple):
        return types.Tuple([_swapped(part, old, new) for part in kind])
    return new if kind == old else kind


def _retyping(old: Any, new: Any) -> Any:
    def typed(_: Any, kind: Any) -> Any:
        return _swapped(kind, old, new)(kind), lambda _, __, ___, given: given[0]

    return intrinsic(typed)


held, taken = _retyping(types.float64, HELD), _retyping(HELD, types.float64)


def _joined(typing: Any, kinds: Any) -> Any:
    kind = typing.unify_types(*(_swapped(types.unliteral(k), types.float64, HELD) for k in kinds))
    return None if kind is None else _swapped(kind, HELD, types.float64)


@intrinsic
def present(_: Any, value: Any) -> Any:
    """Return what may be None, once it is not. Numba cannot take an item from the first."""
    kind = value.type if isinstance(value, types.Optional) else value
    return kind(kind), lambda _, __, ___, given: given[0]


@intrinsic
def alike(typing: Any, items: Any) -> Any:
    """Return a tuple with one type for all its items, which is what an index that varies needs."""
    if not isinstance(items, types.BaseTuple) or (kind := _joined(typing, items)) is None:
        return None
    wanted = types.UniTuple(kind, len(items))
    return wanted(wanted), lambda _, __, ___, given: given[0]


def _cases(kind: Any) -> list[Any]:
    if isinstance(kind, types.Optional):
        return [types.none, *_cases(kind.type)]
    return [types.int64, types.float64] if kind == MIXED else [kind]


def _split(context: Any, builder: Any, kind: Any, value: Any, go_on: Callable[..., None]) -> None:
    """Call `go_on(type, value)` in a branch of the code for each of the `_cases`."""
    if len(_cases(kind)) == 1:
        return go_on(kind, value)
    parts = context.make_helper(builder, kind, value)
    if kind == MIXED:
        test = parts.is_real
        ways = [(types.float64, parts.real), (types.int64, parts.whole)]
    else:
        test = parts.valid
        ways = [(kind.type, parts.data), (types.none, context.get_dummy_value())]
    with builder.if_else(cgutils.as_bool_bit(builder, test)) as branches:
        for branch, way in zip(branches, ways, strict=True):
            with branch:
                _split(context, builder, *way, go_on)


@intrinsic
def each(typing: Any, function: Any, arguments: Any) -> Any:
    """Call `function(*arguments)` for what they are when it runs: an int, a float or None."""
    signatures = {}
    for kinds in itertools.product(*map(_cases, arguments)):
        with contextlib.suppress(NumbaError):
            signatures[kinds] = function.get_call_type(typing, kinds, {})
    if not signatures:
        name = re.findall(r"(\w+)(?: at 0x\w+|')?>\)", str(function))[-1].strip("_")
        numbers = [str(kind) for kind in arguments if not isinstance(kind, types.Record)]
        numbers = numbers[: -1 if len(numbers) < len(arguments) else None]  # less port and site
        raise TypingError(f"there is no {name}({', '.join(numbers)})")
    outcome = _joined(typing, [signature.return_type for signature in signatures.values()])

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        result = cgutils.alloca_once(builder, context.get_value_type(outcome))
        values = cgutils.unpack_tuple(builder, given[1])

        def call(known: list[tuple[Any, Any]]) -> None:
            if (k := len(known)) < len(values):
                _split(context, builder, arguments[k], values[k], lambda *x: call([*known, x]))
            elif signature := signatures.get(kinds := tuple(kind for kind, _ in known)):
                pairs = zip(known, signature.args, strict=True)
                cast = [context.cast(builder, value, kind, to) for (kind, value), to in pairs]
                found = context.get_function(function, signature)(builder, cast)
                builder.store(context.cast(builder, found, signature.return_type, outcome), result)
            else:
                cause = "got None" if types.none in kinds else "a float is used as a whole number"
                context.call_conv.return_user_exc(builder, TypeError, (cause,))

        call([])
        return builder.load(result)

    return outcome(function, arguments), generate
