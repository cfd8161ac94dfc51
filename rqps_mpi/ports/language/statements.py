"""Assignments, branches and loops. A loop's turns are charged, but for one pass of the inbox."""

import ast
import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from .draft import Line, word_at
from .expressions import Expressions
from .kinds import (
    ARRAYS,
    EDGES,
    INBOX,
    NOTE,
    NOTHING,
    NUMBER,
    PORT,
    RANGE,
    STATE,
    Kind,
    Value,
    as_tuple,
    described,
)
from .members import address_in, item_at, items_of, word_of

_INSTEAD = {
    ast.Global: "a global could carry state between ports; keep it in port.state",
    ast.Nonlocal: "a nonlocal could carry state between ports; keep it in port.state",
    ast.FunctionDef: "a step cannot hold a def; move it out of the step",
    **dict.fromkeys((ast.Import, ast.ImportFrom), "import at the top of the file, not in a step"),
}


class Statements(Expressions):
    returns: Kind = NOTHING
    depth = 0

    def settle(self) -> Kind:
        """Find what each variable holds, and return what the function gives."""
        for node in ast.walk(self.function.tree):
            if isinstance(node, ast.Global | ast.Nonlocal):
                self.refuse(node, _INSTEAD[type(node)])
        for _ in range(len(self.function.locals) + 2):
            before = dict(self.kinds)
            self._translate("")
            if self.kinds == before:
                return self.returns
        self.refuse(self.function.tree, "its variables have no fixed types")

    def translated(self, name: str) -> list[Line]:
        """Return the settled function, under `name`, with the port's frame as a first argument."""
        self.is_final = True
        self._translate(name)
        return self.lines

    def _translate(self, name: str) -> None:
        tree = self.function.tree
        parameters = list(self.function.signature.parameters)
        self.lines: list[Line] = []
        self.temporaries = 0
        self.assigned = set(parameters)
        with self._under(tree, f"def {name}(port{''.join(f', v_{each}' for each in parameters)})"):
            for doubtful in sorted(self.doubtful):
                self._write(tree, f"has_{doubtful} = False")
            self._block(tree.body)

    def _write(self, node: ast.AST, code: str) -> None:
        self.lines.append(("    " * self.depth + code, self.function.site(node)))

    @contextlib.contextmanager
    def _under(self, node: ast.AST, header: str) -> Iterator[None]:
        self._write(node, f"{header}:")
        self.depth += 1
        count = len(self.lines)
        yield
        if len(self.lines) == count:
            self._write(node, "pass")
        self.depth -= 1

    def _block(self, body: list[ast.stmt]) -> None:
        for node in body:
            translate: Callable[[Any], None] | None = getattr(
                self, f"_do_{type(node).__name__.lower()}", None
            )
            if translate is None:
                self.refuse(
                    node,
                    _INSTEAD.get(type(node), f"{self.quoted(node)} cannot be compiled in a step"),
                )
            translate(node)

    def _kept(self, node: ast.AST, value: Value) -> Value:
        self._write(node, f"{(name := self.temporary())} = {value.code}")
        return value._replace(code=name)

    def _leave(self, node: ast.stmt, code: str) -> None:
        self._write(node, code)
        self.assigned = set(self.function.locals)  # nothing after this is reached by this path

    def _do_pass(self, node: ast.Pass) -> None:
        pass

    def _do_break(self, node: ast.Break) -> None:
        self._leave(node, "break")

    def _do_continue(self, node: ast.Continue) -> None:
        self._leave(node, "continue")

    def _do_return(self, node: ast.Return) -> None:
        value = self.value(node.value) if node.value else Value("None", NOTHING)
        self.returns = self.either(
            node, f"the result of {self.function.name}", self.returns, value.kind
        )
        self._leave(node, f"return {value.code}")

    def _do_raise(self, node: ast.Raise) -> None:
        self._write(node, f"fail(port, RAISED, {self.site(node)}, 0.0)")
        self._leave(node, "raise FaultError")  # so that Numba too sees no way on

    def _do_assert(self, node: ast.Assert) -> None:
        with self._under(node, f"if not {self.condition(node.test)}"):
            self._write(node, f"fail(port, RAISED, {self.site(node)}, 0.0)")

    def _do_expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):
            self._write(node, self.value(node.value).code)

    def _do_if(self, node: ast.If) -> None:
        before = set(self.assigned)
        after = []
        for header, body in ((f"if {self.condition(node.test)}", node.body), ("else", node.orelse)):
            self.assigned = set(before)
            with self._under(node, header):
                self._block(body)
            after.append(self.assigned)
        self.assigned = after[0] & after[1]

    def _do_assign(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        is_plain = len(node.targets) == 1 and isinstance(node.targets[0], ast.Name)
        value = value if is_plain else self._kept(node, value)
        for target in node.targets:
            self._bind(target, value)

    def _do_annassign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self._bind(node.target, self._kept(node, self.value(node.value)))

    def _do_augassign(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            changed = self.operation(
                node, self.number(node.target), node.op, self.number(node.value)
            )
            self._bind(node.target, Value(changed))
        else:
            place, item = self._place(node.target)
            changed = self.operation(node, place, node.op, self.number(node.value))
            self._store(node, place, item, changed)

    def _bind(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            if target.id in self.function.variables_read:  # `_` may hold anything
                before = self.kinds.get(target.id, NOTHING)
                self.kinds[target.id] = self.either(target, target.id, before, value.kind)
            self._write(target, f"v_{target.id} = {value.code}")
            self.assigned.add(target.id)
            if target.id in self.doubtful:
                self._write(target, f"has_{target.id} = True")
        elif isinstance(target, ast.Tuple | ast.List):
            kinds = (
                (NOTHING,) * len(target.elts)
                if value.kind is NOTHING and not self.is_final
                else value.kind
            )
            if not isinstance(kinds, tuple) or len(kinds) != len(target.elts):
                self.refuse(
                    target, f"{described(value.kind)} cannot be unpacked into {self.quoted(target)}"
                )
            for k, (part, kind) in enumerate(zip(target.elts, kinds, strict=True)):
                self._bind(part, Value(f"{value.code}[{k}]", kind))
        elif value.kind is not NUMBER and (self.is_final or value.kind is not NOTHING):
            self.refuse(
                target, f"{self.quoted(target)} holds a number, not {described(value.kind)}"
            )
        elif isinstance(target, ast.Subscript) and ast.unparse(target.slice) == ":":
            self._fill(target, value)
        else:
            self._store(target, *self._place(target), value.code)

    def _store(self, node: ast.AST, place: str, item: type, code: str) -> None:
        if item is int:
            code = f"whole(port, {code}, {self.site(node)})"
        self._write(node, f"{place} = {f'(1 if {code} else 0)' if item is bool else code}")

    def _place(self, target: ast.expr) -> tuple[str, type]:
        """Return code for a word of the state, and what it holds."""
        if not isinstance(target, ast.Attribute | ast.Subscript):
            self.refuse(target, f"{self.quoted(target)} cannot be compiled in a step")
        owner = self._kept(target, self.value(target.value))
        if isinstance(target, ast.Subscript) and owner.kind in ARRAYS:
            self._refuse_table(target, owner)
            address = self._kept(target, Value(self.cell(target, owner))).code
            return word_of(address, owner), items_of(owner).item
        if isinstance(target, ast.Attribute) and owner.kind is STATE:
            if (field := self.field(target, "state", self.step.layout.state)).is_array:
                self.refuse(
                    target, f"{self.quoted(target)} is an array; assign to an item, or to [:]"
                )
            return word_at("port.state", field), self.step.layout.state_shapes[target.attr].item
        if owner.kind is NOTHING and not self.is_final:
            return owner.code, float
        is_partner = owner.kind is PORT and getattr(target, "attr", "") == "partner"
        hint = "call port.match(other)" if is_partner else "only port.state's declared fields can"
        self.refuse(target, f"{self.quoted(target)} cannot be assigned; {hint}")

    def _fill(self, target: ast.Subscript, value: Value) -> None:
        array = self._kept(target, self.value(target.value))
        k = self.temporary()
        if array.kind not in ARRAYS and (self.is_final or array.kind is not NOTHING):
            self.refuse(target, f"{self.quoted(target.value)} is not an array")
        self._refuse_table(target, array)
        count = f"length(port, {array.code})"
        index = f"{k}, False"
        if items_of(array).axes == 2:
            width = f"length(port, {array.code} + 1)"
            count = f"{count} * {width}"
            index = f"{k} // {width}, False, {k} % {width}, False"
        with self._under(target, f"for {k} in range({count})"):
            self._charge(target)
            place = word_of(address_in(array, f"{index}, 0"), array)
            self._store(target, place, items_of(array).item, value.code)

    def _refuse_table(self, target: ast.Subscript, array: Value) -> None:
        if items_of(array).is_table:
            self.refuse(target, f"{self.quoted(target)} is a constant, which no port can change")

    def _charge(self, node: ast.AST) -> None:
        self.step.uses.add("loop")
        self._write(node, f"turn(port, {self.site(node)})")

    @contextlib.contextmanager
    def _loop(
        self, node: ast.For | ast.While, header: str, is_over_inbox: bool = False
    ) -> Iterator[None]:
        before = set(self.assigned)
        with self._under(node, header):
            if not is_over_inbox:
                self._charge(node)
            elif not self.step.frees_inbox:
                self.step.passes.add(self.function.site(node))
                self._write(node, f"inbox_turn(port, {self.site(node)})")
            yield
            self._block(node.body)
        self.assigned = set(before)
        if node.orelse:
            with self._under(node, "else"):
                self._block(node.orelse)
            self.assigned = before

    def _do_while(self, node: ast.While) -> None:
        with self._loop(node, f"while {self.condition(node.test)}"):
            pass

    def _unwrapped(self, node: ast.expr, wrapper: Any) -> tuple[ast.expr, bool]:
        if not isinstance(node, ast.Call) or len(node.args) != 1 or node.keywords:
            return node, False
        return (node.args[0], True) if self.outside(node.func) is wrapper else (node, False)

    def _do_for(self, node: ast.For) -> None:
        source, is_counted = self._unwrapped(node.iter, enumerate)
        source, is_reversed = self._unwrapped(source, reversed)
        items = self._kept(node, self.value(source))
        k = self.temporary()
        if items.kind is EDGES and not is_reversed:
            self._write(node, f"{k}, {(cursor := self.temporary())} = -1, 0")
            header = f"while next_edge(port, {cursor})"
            item = Value("(port.edge_output, port.edge_weight)", (NUMBER, NUMBER))
        elif items.kind is RANGE and not (is_counted or is_reversed):
            header = f"for {k} in {items.code}"
            item = Value(k)
        else:
            count = self.length(source, items)
            header = f"for {k} in range({count})"
            item = self._item(source, items, f"({count} - 1 - {k})" if is_reversed else k)
        with self._loop(node, header, is_over_inbox=items.kind is INBOX):
            if items.kind is EDGES:
                self._write(node, f"{k}, {cursor} = {k} + 1, port.cursor")
            item = as_tuple([Value(k), item]) if is_counted else item
            self._bind(
                node.target, item if isinstance(node.target, ast.Name) else self._kept(node, item)
            )

    def _item(self, node: ast.expr, items: Value, k: str) -> Value:
        if items.kind is INBOX:
            return Value(f"port.inbox + {self.step.layout.message_bytes} * {k}", NOTE)
        if items.kind in ARRAYS:
            if items_of(items).axes == 2:
                self.refuse_indices(node, items)
            return Value(item_at(address_in(items, f"{k}, False, 0"), items))
        if items.kind is RANGE:
            return Value(f"{items.code}.start + {items.code}.step * {k}")
        return Value(
            f"{items.code}[{k}]",
            self.item_kind(node, items.kind) if isinstance(items.kind, tuple) else NOTHING,
        )
