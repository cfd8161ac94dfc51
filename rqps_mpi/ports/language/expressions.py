"""Operators and calls, with a check wherever Python gives an error and Numba a wrong number."""

import ast
import inspect
import math
from collections.abc import Callable
from typing import Any, cast

from ...spelling import spelled
from .functions import UNDEFINED, Function
from .kinds import (
    ARRAYS,
    INBOX,
    NOTE,
    NOTHING,
    NUMBER,
    RANGE,
    TEXT,
    Kind,
    Value,
    as_tuple,
    described,
    is_numeric,
)
from .members import WHOLE_ARRAYS, Members, item_at

_WRAPPING = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times"}
_BITWISE = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_DIVISIONS = {ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"}
_CHECKED = {ast.Pow: "power", ast.LShift: "shift_left", ast.RShift: "shift_right"}
_SIGNS = {ast.USub: "times(-1, {})", ast.UAdd: "times(1, {})", ast.Invert: "(~times(1, {}))"}
_ORDERS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

_TOTAL = abs, float, min, max, math.isnan, math.isinf, math.isfinite, math.fabs, math.copysign
_ROUNDINGS = int, round, math.floor, math.ceil, math.trunc
_PARTIAL = (
    *(math.sqrt, math.pow, math.exp, math.expm1, math.log, math.log2, math.log10, math.log1p),
    *(math.sin, math.cos, math.tan, math.atan, math.atan2, math.tanh),
)
_COLLECTIONS = (
    ast.List,
    ast.Dict,
    ast.Set,
    ast.ListComp,
    ast.DictComp,
    ast.SetComp,
    ast.GeneratorExp,
)
_NO_COLLECTIONS = (
    "a step cannot make lists, dicts, sets or arrays; declare an array in Protocol(state=...)"
)


def _is_among(thing: Any, functions: tuple[Any, ...]) -> bool:
    return any(thing is function for function in functions)


class Expressions(Members):
    def value(self, node: ast.expr) -> Value:
        if (thing := self.outside(node)) is not UNDEFINED:
            return self.from_outside(node, thing)
        if isinstance(node, _COLLECTIONS):
            self.refuse(node, f"{_NO_COLLECTIONS}, and write a for loop")
        translate: Callable[[Any], Value] | None = getattr(
            self, f"_{type(node).__name__.lower()}", None
        )
        if translate is None:
            self.refuse(node, f"{self.quoted(node)} cannot be compiled in a step")
        return translate(node)

    def _require(self, node: ast.expr, is_fit: Callable[[Kind], bool]) -> Value:
        found = self.value(node)
        # An argument of None is likely to be tested first. If not, the compiler will refuse it.
        is_argument = getattr(node, "id", "") in self.function.signature.parameters
        may_be_none = is_argument or not self.is_final
        if not is_fit(found.kind) and not (may_be_none and found.kind is NOTHING):
            hint = ""
            if found.kind in (*ARRAYS, INBOX):
                hint = f"; {WHOLE_ARRAYS}"
            if found.kind is NOTE:
                hint = f"; did you mean {self.quoted(node)[:-1]}.sender`?"
            self.refuse(
                node,
                f"{self.quoted(node)} is {described(found.kind)}, where a number is needed{hint}",
            )
        return found

    def number(self, node: ast.expr) -> str:
        return self._require(node, lambda kind: kind is NUMBER).code

    def condition(self, node: ast.expr) -> str:
        if isinstance(node, ast.BoolOp):
            word = " and " if isinstance(node.op, ast.And) else " or "
            return f"({word.join(map(self.condition, node.values))})"
        return self._require(
            node, lambda kind: kind in (NOTE, INBOX) or isinstance(kind, tuple) or is_numeric(kind)
        ).code

    def _name(self, node: ast.Name) -> Value:
        return self.local(node)

    def _attribute(self, node: ast.Attribute) -> Value:
        return self.attribute(node)

    def _constant(self, node: ast.Constant) -> Value:
        return self.literal(node, node.value)

    def _tuple(self, node: ast.Tuple) -> Value:
        return as_tuple(list(map(self.value, node.elts)))

    def _ifexp(self, node: ast.IfExp) -> Value:
        test = self.condition(node.test)
        yes = self.value(node.body)
        no = self.value(node.orelse)
        return Value(
            f"({yes.code} if {test} else {no.code})",
            self.either(node, self.quoted(node), yes.kind, no.kind),
        )

    def _boolop(self, node: ast.BoolOp) -> Value:
        for part in node.values:
            self.number(part)
        return Value(self.condition(node))

    def _unaryop(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return Value(f"(not {self.condition(node.operand)})")
        return Value(_SIGNS[type(node.op)].format(self.number(node.operand)))

    def _binop(self, node: ast.BinOp) -> Value:
        return Value(self.operation(node, self.number(node.left), node.op, self.number(node.right)))

    def operation(self, node: ast.AST, left: str, op: ast.operator, right: str) -> str:
        if type(op) in _WRAPPING:
            return f"{_WRAPPING[type(op)]}({left}, {right})"
        if type(op) in _BITWISE:
            return f"({left} {_BITWISE[type(op)]} {right})"
        if type(op) in _DIVISIONS:
            return f"({left} {_DIVISIONS[type(op)]} divisor(port, {right}, {self.site(node)}))"
        if type(op) not in _CHECKED:
            self.refuse(node, f"{self.quoted(node)} cannot be compiled in a step")
        return f"{_CHECKED[type(op)]}(port, {left}, {right}, {self.site(node)})"

    def _compare(self, node: ast.Compare) -> Value:
        op = node.ops[0]
        last = node.comparators[0]
        negated = isinstance(node.ops[0], ast.IsNot | ast.NotIn)
        if (
            len(node.ops) == 1
            and isinstance(op, ast.Is | ast.IsNot)
            and self.value(last).code == "None"
        ):
            test = "is not None" if negated else "is None"
            return Value(f"({self.value(node.left).code} {test})")
        if len(node.ops) == 1 and isinstance(op, ast.In | ast.NotIn):
            test = self._is_in(node.left, last)
            return Value(f"(not {test})" if negated else f"({test})")
        if not all(type(op) in _ORDERS for op in node.ops):
            self.refuse(
                node, f"{self.quoted(node)} cannot be compiled in a step; compare numbers with =="
            )
        is_text = (
            all(isinstance(op, ast.Eq | ast.NotEq) for op in node.ops)
            and self.value(last).kind is TEXT
        )
        is_fit = (lambda kind: kind is TEXT) if is_text else is_numeric
        first, *rest = (self._require(part, is_fit).code for part in [node.left, *node.comparators])
        tail = "".join(
            f" {_ORDERS[type(op)]} {code}" for op, code in zip(node.ops, rest, strict=True)
        )
        return Value(f"({first}{tail})")

    def _is_in(self, item: ast.expr, among: ast.expr) -> str:
        kind = TEXT if self.value(item).kind is TEXT else NUMBER
        found = self._require(item, lambda found: found is kind)
        choices = self._require(
            among, lambda k: k is RANGE or (isinstance(k, tuple) and {*k} <= {kind})
        )
        return f"({found.code} in {choices.code})"

    def _subscript(self, node: ast.Subscript) -> Value:
        owner = self.value(node.value)
        index = node.slice
        if owner.kind in ARRAYS:
            return Value(item_at(self.cell(node, owner), owner))
        if owner.kind is NOTHING and not self.is_final:
            return owner
        if isinstance(index, ast.Slice):
            self.refuse(
                node, f"{self.quoted(node)} is a slice, which a step cannot make; loop over a range"
            )
        if owner.kind is INBOX:
            size = self.step.layout.message_bytes
            return Value(
                f"note_at(port, {owner.code}, {self.whole(index)}, {size}, {self.site(node)})", NOTE
            )
        if not isinstance(owner.kind, tuple):
            hint = "; a field is read with a dot" if isinstance(index, ast.Constant) else ""
            self.refuse(
                node,
                f"{self.quoted(node.value)} is {described(owner.kind)}, which has no items{hint}",
            )
        if (
            isinstance(index, ast.Constant)
            and type(index.value) is int
            and index.value < len(owner.kind)
        ):
            return Value(f"{owner.code}[{index.value}]", owner.kind[index.value])
        return Value(f"{owner.code}[{self.whole(index)}]", self.item_kind(node.value, owner.kind))

    def item_kind(self, node: ast.expr, kinds: tuple[Kind, ...]) -> Kind:
        found: Kind = NOTHING
        for kind in kinds:
            found = self.either(node, f"an item of {self.quoted(node)}", found, kind)
        return found

    def length(self, node: ast.expr, found: Value) -> str:
        if found.kind is INBOX or (found.kind is NOTHING and not self.is_final):
            return found.code
        if found.kind in ARRAYS:
            return f"length(port, {found.code})"
        if found.kind is not RANGE and not isinstance(found.kind, tuple):
            self.refuse(
                node,
                f"{self.quoted(node)} is {described(found.kind)}, which has no length or items",
            )
        return f"len({found.code})"

    def _call(self, node: ast.Call) -> Value:
        thing = self.outside(node.func)
        if thing is not UNDEFINED and not self.helper(thing):
            return self._built_in(node, thing)
        if thing is UNDEFINED and isinstance(node.func, ast.Attribute):
            return self.method(node, node.func)
        called = self.value(node.func).kind
        if not isinstance(called, Function):
            self.refuse(
                node, f"{self.quoted(node.func)} is {described(called)}, and cannot be called"
            )
        return self._helper_call(node, called)

    def _helper_call(self, node: ast.Call, called: Function) -> Value:
        placed = list(map(self.value, node.args))
        named = {str(each.arg): self.value(each.value) for each in node.keywords}
        try:
            given = called.signature.bind(*placed, **named).arguments
        except TypeError as error:
            self.refuse(node, f"in the call of {called.name}: {error}")
        for name, parameter in called.signature.parameters.items():
            if name not in given and parameter.default is not inspect.Parameter.empty:
                given[name] = named[name] = self.literal(node, parameter.default)
        name, kind = self.step.specialised(self, node, called, given)
        codes = [each.code for each in placed] + [
            f"v_{key}={each.code}" for key, each in named.items()
        ]
        return Value(f"{name}({', '.join(['port', *codes])})", kind)

    def _built_in(self, node: ast.Call, thing: Any) -> Value:
        site = self.site(node)
        parts = node.args
        name = getattr(thing, "__name__", "")
        if thing is print or thing is breakpoint:
            self.step.debugging.append(self.function.site(node))
            return Value("None", NOTHING)
        self.function.read[ast.unparse(node.func)] = thing
        if isinstance(thing, tuple):
            self.literal(node.func, thing)  # which names the mistake of calling a step
        if not node.keywords and len(parts) == 1:
            if thing is len:
                return Value(self.length(parts[0], self.value(parts[0])))
            if thing is bool:
                return Value(f"(not not {self.condition(parts[0])})")
            if _is_among(thing, _ROUNDINGS):
                rounding = f"math.{name}" if hasattr(math, name) else name
                return Value(f"{rounding}(roundable(port, {self.number(parts[0])}, {site}))")
        if not node.keywords and len(parts) == 2:
            if thing is round:
                number = self.number(parts[0])
                digits = self.whole(parts[1])
                return Value(f"round_to(port, {number}, {digits}, {site})")
            if thing is math.log:
                log = self.step.checked("log", 1)
                top, bottom = (f"{log}(port, {site}, {self.number(part)})" for part in parts)
                return Value(self.operation(node, top, ast.Div(), bottom))
        if not node.keywords and thing is range and 1 <= len(parts) <= 3:
            return Value(f"range({', '.join(map(self.whole, parts))})", RANGE)
        if not node.keywords and _is_among(thing, (min, max)) and parts[1:]:
            items = as_tuple([self._require(part, is_numeric) for part in parts])
            if isinstance(kind := self.item_kind(node, cast(Any, items.kind)), tuple):
                return Value(f"{name}({items.code})", kind)
        if not node.keywords and _is_among(thing, _TOTAL):
            codes = [
                self.number(part) if parts[1:] else self._require(part, is_numeric).code
                for part in parts
            ]
            function = f"math.{name}" if hasattr(math, name) else name
            return Value(f"{function}({', '.join(codes)})")
        if (
            not node.keywords
            and _is_among(thing, _PARTIAL)
            and len(parts) == 1 + (thing in (math.pow, math.atan2))
        ):
            given = ", ".join([str(site), *map(self.number, parts)])
            return Value(f"{self.step.checked(name, len(parts))}(port, {given})")
        self.refuse(
            node,
            f"a step cannot call {self.quoted(node)}; "
            f"{_instead_of(thing, name, self.quoted(node.func))}",
        )


def _instead_of(thing: Any, name: str, written: str) -> str:
    if "rand" in written + str(getattr(thing, "__module__", "")):
        return "use port.random(k) or port.uniform(), which give one result on any number of ranks"
    if name in ("list", "dict", "set", "zeros", "ones", "empty", "full", "array"):
        return _NO_COLLECTIONS
    if name in ("sum", "sorted", "min", "max", "any", "all", "argmax", "argmin", "zip", "next"):
        return "write a for loop, so that the work can be counted"
    if _is_among(thing, (len, bool, range, *_TOTAL, *_ROUNDINGS, *_PARTIAL)):
        return f"it may call {written}, but only with its usual arguments, and with no names"
    return (
        "it may call your own plain functions, len, range, abs, min, max, int, float, round "
        "and most of math"
    )


def needs_interpreter() -> str:
    return f"print and breakpoint work only in plain Python; add {spelled('interpret', True)}"
