"""The members of a port, of its state and of its messages."""

import ast
import difflib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NoReturn

from ..layout import Field, Shape
from .draft import word_at
from .kinds import (
    ARRAYS,
    CONSTANTS,
    EDGES,
    INBOX,
    NOTE,
    NOTHING,
    PORT,
    STATE,
    Items,
    Value,
    described,
)
from .scope import Scope

# Each one's code has the site in place of {site}, and a method's argument in place of {0}.
_ATTRIBUTES = {
    "id": Value("port.id"),
    "n": Value("port.n"),
    "is_input": Value("(port.side == 0)"),
    "slot": Value("port.slot"),
    "turn": Value("port.turn"),
    "partner": Value("partner(port)"),
    "total": Value("total(port, {site})"),
    "state": Value("0", STATE),
    "constants": Value("0", CONSTANTS),
    "inbox": Value("port.notes", INBOX),
}
_METHODS = {
    "match": Value("match(port, {0}, {site})", NOTHING),
    "random": Value("random(port, {0}, {site})"),
    "uniform": Value("uniform(port)"),
    "weight": Value("weight(port, {0}, {site})"),
    "remaining": Value("remaining(port, {0}, {site})"),
    "age": Value("age(port, {0}, {site})"),
    "edges": Value("at_input(port, {site})", EDGES),
    "draw": Value("draw(port, {site})"),
}
_SENDS = {"to_input": 0, "to_output": 1}
_FOR_INPUTS = ("total", "weight", "remaining", "age", "edges", "draw")
WHOLE_ARRAYS = "loop over it, so that the work can be counted"


class Members(Scope, ABC):
    @abstractmethod
    def value(self, node: ast.expr) -> Value: ...

    @abstractmethod
    def number(self, node: ast.expr) -> str: ...

    def whole(self, node: ast.expr) -> str:
        return f"whole(port, {self.number(node)}, {self.site(node)})"

    def _unknown(
        self, node: ast.Attribute, owner: str, names: Iterable[str], hint: str = ""
    ) -> NoReturn:
        known = list(names)
        close = [
            f"; did you mean {name}?" for name in difflib.get_close_matches(node.attr, known, 1)
        ]
        rest = close[0] if close else f"; it has {', '.join(known) or 'none'}{hint}"
        self.refuse(node, f"{owner} has no {node.attr}{rest}")

    def _use(self, node: ast.Attribute) -> None:
        if node.attr in _FOR_INPUTS and 0 not in self.step.sides:
            self.refuse(
                node,
                f"only an input knows its weights, and an output asks for port.{node.attr}; send "
                "what it needs in a message",
            )
        self.step.uses.add(node.attr)

    def field(self, node: ast.Attribute, what: str, fields: dict[str, Field]) -> Field:
        if node.attr not in fields:
            self._unknown(
                node, f"the declared {what}", fields, f". Declare it in Protocol({what}=...)"
            )
        return fields[node.attr]

    def attribute(self, node: ast.Attribute) -> Value:
        owner = self.value(node.value)
        layout = self.step.layout
        if owner.kind is NOTE:
            if node.attr == "sender":
                return Value(f"sender({owner.code})")
            return Value(word_at(owner.code, self.field(node, "message", layout.message)))
        if owner.kind is STATE:
            found = _stored(self.field(node, "state", layout.state), layout.state_shapes[node.attr])
        elif owner.kind is CONSTANTS:
            field = self.field(node, "constants", layout.constants)
            found = Value(word_at("port.table", field))
            found = (
                _stored(field, layout.table_shapes[node.attr], True) if field.is_array else found
            )
        elif owner.kind is PORT:
            found = self._of_port(node)
        elif owner.kind is NOTHING and not self.is_final:
            return owner
        else:
            hint = f"; {WHOLE_ARRAYS}" if owner.kind in (*ARRAYS, INBOX) else ""
            self.refuse(
                node,
                f"{self.quoted(node.value)} is {described(owner.kind)}, which has no "
                f"{node.attr}{hint}",
            )
        return found._replace(code=self.after(node.value, owner, found.code))

    def after(self, node: ast.expr, owner: Value, code: str) -> str:
        """Return `code`, preceded by any call that gave its owner.

        It does not need that value, but the call must still be made.
        """
        has_call = any(isinstance(part, ast.Call) for part in ast.walk(node))
        return f"({owner.code}, {code})[1]" if has_call else code

    def _of_port(self, node: ast.Attribute) -> Value:
        if node.attr in _METHODS or node.attr in _SENDS:
            self.refuse(node, f"port.{node.attr} must be called, with brackets")
        if node.attr in self.step.layout.state and node.attr not in _ATTRIBUTES:
            self.refuse(node, f"a port has no {node.attr}; write port.state.{node.attr}")
        if node.attr not in _ATTRIBUTES:
            self._unknown(node, "a port", [*_ATTRIBUTES, *_METHODS, *_SENDS])
        self._use(node)
        code, kind = _ATTRIBUTES[node.attr]
        return Value(code.format(site=self.site(node)), kind)

    def method(self, node: ast.Call, called: ast.Attribute) -> Value:
        owner = self.value(called.value)
        name = called.attr
        if name == "bit_length" and not node.args:
            return Value(f"bit_length({self.whole(called.value)})")
        if owner.kind is not PORT or name not in (*_METHODS, *_SENDS):
            if (found := self.attribute(called)).kind is NOTHING and not self.is_final:
                return found
            self.refuse(
                node, f"{self.quoted(called)} is {described(found.kind)}; leave out the brackets"
            )
        if node.keywords and name not in _SENDS:
            self.refuse(node, f"port.{name} takes its arguments in order, with no names")
        self._use(called)
        found = self._send(node, name) if name in _SENDS else self._ask(node, name)
        return found._replace(code=self.after(called.value, owner, found.code))

    def _ask(self, node: ast.Call, name: str) -> Value:
        code, kind = _METHODS[name]
        if len(node.args) != (wanted := code.count("{0}")):
            self.refuse(
                node, f"port.{name} takes {('no', 'one')[wanted]} argument, not {len(node.args)}"
            )
        return Value(code.format(*map(self.whole, node.args), site=self.site(node)), kind)

    def _send(self, node: ast.Call, name: str) -> Value:
        fields = self.step.layout.message
        if not 1 <= len(node.args) <= 1 + len(fields):
            declared = ", ".join(fields) or "none"
            self.refuse(
                node,
                f"port.{name} takes a port's id and then the fields declared in "
                f"Protocol(message=...), which are {declared}",
            )
        self.step.uses.add("send")
        parts = self._fields_given(node)
        given = [
            self.number(part) if fields[field].is_float else self.whole(part)
            for field, part in parts.items()
        ]
        arguments = ", ".join(
            [str(_SENDS[name]), str(self.site(node)), self.whole(node.args[0]), *given]
        )
        return Value(f"{self.step.sender_of(list(parts))}(port, {arguments})", NOTHING)

    def _fields_given(self, node: ast.Call) -> dict[str, ast.expr]:
        """Return the fields of a send, whether in order or by name, as they are written."""
        declared = self.step.layout.message
        parts = dict(zip(declared, node.args[1:], strict=False))
        for keyword in node.keywords:
            if keyword.arg is None:
                self.refuse(node, "a send cannot take **; name each field")
            if keyword.arg in parts:
                self.refuse(node, f"the field {keyword.arg} is given twice")
            as_member = ast.copy_location(ast.Attribute(node, keyword.arg), keyword)
            self.field(as_member, "message", declared)
            parts[keyword.arg] = keyword.value
        return parts

    def cell(self, node: ast.Subscript, array: Value) -> str:
        """Return an array's item, to read or to assign.

        Only a written -1 counts from the end. One that is worked out is likelier to be NOBODY.
        """
        indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if any(isinstance(index, ast.Slice) for index in indices):
            self.refuse(node, f"{self.quoted(node)} works on a whole array; {WHOLE_ARRAYS}")
        if len(indices) != items_of(array).axes:
            self.refuse_indices(node.value, array)
        given = ", ".join(f"{self.whole(index)}, {counts_from_end(index)}" for index in indices)
        return address_in(array, f"{given}, {self.site(node)}")

    def refuse_indices(self, node: ast.expr, array: Value) -> NoReturn:
        form = "[j, k]" if items_of(array).axes == 2 else "[k]"
        cause = f"{self.quoted(node)} is {described(array.kind)}"
        self.refuse(node, f"{cause}, so an item is written {ast.unparse(node)}{form}")


def counts_from_end(index: ast.expr) -> bool:
    return isinstance(index, ast.UnaryOp) and isinstance(index.operand, ast.Constant)


def items_of(array: Value) -> Items:
    """Return what an array holds, or a stand-in if its kind is not known yet."""
    return array.kind if isinstance(array.kind, Items) else Items(int, 1, False)


def address_in(array: Value, arguments: str) -> str:
    items = items_of(array)
    code = f"{'cell' if items.axes == 1 else 'grid_cell'}(port, {array.code}, {arguments})"
    return f"in_constants(port, {code})" if items.is_table else code


def word_of(address: str, array: Value) -> str:
    return word_at(address, Field(items_of(array).item is float, 0))


def item_at(address: str, array: Value) -> str:
    return _as(items_of(array).item, word_of(address, array))


def _as(item: type, word: str) -> str:
    return f"({word} != 0)" if item is bool else word


def _stored(field: Field, shape: Shape, is_table: bool = False) -> Value:
    if field.is_array:
        return Value(str(field.place), Items(shape.item, len(shape.sizes), is_table))
    return Value(_as(shape.item, word_at("port.state", field)))
