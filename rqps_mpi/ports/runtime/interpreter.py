"""`--interpret`: the author's own functions as plain Python, with their own lines and names.

They gain only what compiled steps have: a charge for each turn of a loop, and ints of 64 bits.
"""

import ast
import copy
import math
import operator
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numpy as np

from ...compiled.jit import Array
from ..language.functions import Function
from ..language.members import counts_from_end
from ..program import Program
from .frame import Frame
from .objects import FromEnd, Inbox, Port, whole

_OPS_A_POLL = 1 << 12


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, float) or isinstance(exponent, float):
        return math.pow(base, exponent)
    if exponent < 0:
        raise ValueError("a whole number has no negative power; make it a float")
    return pow(base, exponent, 2**64)


class _Right:
    """A right operand that keeps the result to 64 bits. `x * y` becomes `x * _Right(y)`."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _wrapped(number: Any) -> Any:
    return (number + 2**63) % 2**64 - 2**63 if type(number) is int else number


def _copied(value: Any) -> Any:
    """Return a copy whose floats are new objects.

    Inside a tuple, Python takes a NaN to equal itself if it is the very same object.
    """
    if type(value) is tuple:
        return tuple(map(_copied, value))
    return value * 1.0 if type(value) is float else value


def _reflected(function: Callable[[Any, Any], Any]) -> Callable[[_Right, Any], Any]:
    return lambda right, left: _wrapped(function(left, right.value))


_WIDENING: dict[type, tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Add: ("__radd__", operator.add),
    ast.Sub: ("__rsub__", operator.sub),
    ast.Mult: ("__rmul__", operator.mul),
    ast.FloorDiv: ("__rfloordiv__", operator.floordiv),
    ast.LShift: ("__rlshift__", lambda number, bits: number << min(bits, 64)),
    ast.Pow: ("__rpow__", _power),
}
for _name, _function in _WIDENING.values():
    setattr(_Right, _name, _reflected(_function))


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(f"_rqps_{name}", ast.Load()), list(arguments), [])


class _Instrumenter(ast.NodeTransformer):
    def __init__(self, function: Function) -> None:
        self._function = function

    def _calls(self, node: ast.expr, *functions: Any) -> bool:
        name = getattr(getattr(node, "func", None), "id", "")
        found = None if name in self._function.locals else self._function.globals.get(name)
        return any(found is function for function in functions)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if self._calls(node, print, breakpoint):
            return node
        self.generic_visit(node)
        if self._calls(node, range):
            node.args = [_call("whole", part) for part in node.args]
        return _call("wrapped", node) if self._calls(node, abs) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if (name := ast.unparse(node)) in self._function.read:
            return ast.copy_location(ast.Name(name, node.ctx), node)
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        node.comparators = [_call("copied", each) for each in node.comparators]
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _call("wrapped", node) if isinstance(node.op, ast.USub) else node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        node.right = _call("right", node.right) if type(node.op) in _WIDENING else node.right
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        node.value = _call("right", node.value) if type(node.op) in _WIDENING else node.value
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        node.value = self.visit(node.value)
        if isinstance(node.slice, ast.Tuple):
            node.slice.elts = list(map(self._index, node.slice.elts))
        else:
            node.slice = self._index(node.slice)
        return node

    def _index(self, node: ast.expr) -> Any:
        return _call("from_end", self.visit(node)) if counts_from_end(node) else self.visit(node)

    def visit_While(self, node: ast.While) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.copy_location(ast.Expr(_call("turn")), node))
        return node

    def visit_For(self, node: ast.For) -> ast.AST:
        self.generic_visit(node)
        node.iter = self._charged(node.iter)
        return node

    def _charged(self, items: Any) -> ast.expr:
        if self._calls(items, enumerate):
            return ast.Call(items.func, [self._charged(items.args[0])], [])
        return (
            _call("turns", items.args[0], items.func)
            if self._calls(items, reversed)
            else _call("turns", items)
        )


class Interpreter:
    def __init__(self, program: Program, frame: Frame, poll: Callable[[], None]) -> None:
        self._program = program
        self._frame = frame
        self._poll = poll
        self._bodies = {function: self._instrumented(function) for function in program.functions}
        for function, body in self._bodies.items():
            for name, thing in function.read.items():
                body.__globals__[name] = (
                    self._bodies[thing] if isinstance(thing, Function) else thing
                )

    def _instrumented(self, function: Function) -> FunctionType:
        tree = copy.deepcopy(function.tree)
        tree.body = list(map(_Instrumenter(function).visit, tree.body))
        module = ast.fix_missing_locations(ast.Module([tree], []))
        compiled = compile(module, function.body.__code__.co_filename, "exec", dont_inherit=True)
        code = next(
            each
            for each in reversed(compiled.co_consts)
            if getattr(each, "co_name", "") == tree.name
        )
        hooks = {"right": _Right, "from_end": FromEnd, "turn": self._turn, "turns": self._turns}
        hooks |= {"wrapped": _wrapped, "copied": _copied}
        hooks["whole"] = lambda number: whole(self._frame, number)
        names = function.globals | {f"_rqps_{name}": hook for name, hook in hooks.items()}
        body = FunctionType(code, names, function.name)
        body.__defaults__, body.__kwdefaults__ = function.defaults
        return body

    def _turn(self) -> None:
        frame = self._frame
        frame["ops"] += 1
        if frame["ops"] >= frame["next_poll"]:
            frame["next_poll"] = frame["ops"] + _OPS_A_POLL
            self._poll()

    def _turns(self, items: Any, order: Callable[[Any], Iterator[Any]] = iter) -> Iterator[Any]:
        for item in order(items):
            self._frame["free_turns"] -= (is_inbox := isinstance(items, Inbox))
            if not is_inbox or self._frame["free_turns"] < 0:
                self._turn()
            yield item

    def run(self, index: int, states: Array, mail: Array, down: Array) -> None:
        """Run a step at each port that is up. `down` is by [side, position]."""
        step = self._program.steps[index]
        layout = self._program.layout
        for side in step.sides:
            for position in np.flatnonzero(down[side, : self._frame["owned"]] == 0).tolist():
                self._bodies[step.function](
                    port := Port(self._frame, layout, side, position, states, mail)
                )
                port._leave()
