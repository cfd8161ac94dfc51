"""What a checkpoint knows a protocol's code by. It is the same on every version of Python."""

import ast
import hashlib
from collections.abc import Callable
from typing import Any

from ..compiled.fingerprint import digest
from .definition import Protocol
from .language.functions import Function, Functions
from .language.translation import Translation
from .layout import Layout

# Which fields `ast.dump` leaves out, in Python 3.11, 3.12, 3.13 and 3.15.
_Omits = Callable[[str, Any], bool]
_DIALECTS: tuple[_Omits, ...] = (
    lambda name, value: name == "type_params",
    lambda name, value: False,
    lambda name, value: value == [],
    lambda name, value: value == [] or isinstance(value, ast.Load),
)


def _dumped(node: Any, omits: _Omits = _DIALECTS[-1]) -> str:
    if isinstance(node, list):
        return f"[{', '.join(_dumped(each, omits) for each in node)}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.FunctionDef):
        fields.setdefault("type_params", [])
    shown = [
        f"{name}={_dumped(value, omits)}"
        for name, value in fields.items()
        if not omits(name, value)
        and (value is not None or (name == "value" and isinstance(node, ast.Constant)))
    ]
    return f"{type(node).__name__}({', '.join(shown)})"


def _facts(function: Function) -> str:
    """Return a digest of a function's text, and of all that it reads from outside."""
    read = {
        name: thing.name if isinstance(thing, Function) else thing
        for name, thing in sorted(function.read.items())
    }
    return digest(_dumped(function.tree), read, function.defaults)


def code_of(protocol: Protocol, functions: Functions) -> str:
    """Return a digest of the protocol as written, and not of its translation, which may change."""
    code = code_by_names(protocol, functions)
    return digest(code, _calls(functions)) if _has_namesakes(functions) else code


def code_by_names(protocol: Protocol, functions: Functions) -> str:
    """Return a digest that knows each helper only by its name. That is enough if names differ."""
    layout = Layout(protocol)
    fields = [
        [(name, field.is_float, field.place) for name, field in each.items()]
        for each in (layout.state, layout.message, layout.constants)
    ]
    steps = [(_facts(functions[step.body]), step.sides) for step in protocol._steps]
    helpers = sorted(map(_facts, functions.values()))
    return digest(steps, helpers, protocol._merges, fields, layout.table, *_more(protocol, layout))


def _helpers_of(function: Function) -> list[Function]:
    return [thing for _, thing in sorted(function.read.items()) if isinstance(thing, Function)]


def _has_namesakes(functions: Functions) -> bool:
    """Tell whether two helpers that do different things have the same name."""
    helpers = {helper for function in functions.values() for helper in _helpers_of(function)}
    distinct = {(helper.name, _facts(helper)) for helper in helpers}
    return len(distinct) > len({name for name, _ in distinct})


def _calls(functions: Functions) -> list[tuple[str, list[int]]]:
    """Return each function's facts with the numbers of its helpers, in order of first use."""
    numbers = {function: k for k, function in enumerate(functions.values())}
    return [
        (_facts(function), [numbers[helper] for helper in _helpers_of(function)])
        for function in numbers
    ]


def _more(protocol: Protocol, layout: Layout) -> list[Any]:
    """Return what newer forms add to a code. Protocols that use none of them keep their codes."""
    shapes = [*layout.state_shapes.items(), *layout.table_shapes.items()]
    more: list[Any] = [
        (name, item.__name__, sizes) for name, (item, sizes) in shapes if item is bool or sizes[1:]
    ]
    if layout.table_shapes:
        more.append(hashlib.sha256(layout.constant_words.data).hexdigest())
    if protocol._ending_at < len(protocol._steps):
        more.append(protocol._ending_at)
    return more


def codes_before_version_4(protocol: Protocol) -> set[str]:
    """Return the codes that checkpoints before version 4 may know this protocol by.

    Those took in `ast.dump` and the translation. tests/samples holds both to what they were.
    """
    layout = Layout(protocol)
    functions = Functions()
    distinct = list(dict.fromkeys(protocol._steps))
    translated = [Translation(step, layout, functions, frees_inbox=True) for step in distinct]
    steps = [(step.name, step.sides, step.code) for step in translated]
    order = list(map(distinct.index, protocol._steps))
    fields = layout.table, layout.state, layout.message, layout.constants
    trees = [function.tree for function in functions.values()]
    dumps = [[_dumped(tree, omits) for tree in trees] for omits in _DIALECTS]
    return {digest(code, steps, order, protocol._merges, fields) for code in dumps}
