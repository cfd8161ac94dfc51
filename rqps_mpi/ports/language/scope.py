"""The names of one function: its own variables, and what it may read from outside."""

import ast
import enum
import math
import sys
import zlib
from types import FunctionType, ModuleType
from typing import Any, NoReturn

from ..definition import Step, is_number
from ..layout import as_plain
from .draft import Draft, word_at
from .functions import UNDEFINED, Function, MistakeError, plain
from .kinds import NOTHING, TEXT, Kind, Value, as_tuple, described, joined

_LONGEST_TUPLE = 16  # operations on a tuple are free, so it must be O(1)
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "numba", "rqps_mpi"}


class Scope:
    """The names of one function.

    The function is translated repeatedly until its variables' kinds settle, and then once more for
    good.
    """

    def __init__(self, step: Draft, function: Function, given: dict[str, Kind]) -> None:
        self.step = step
        self.function = function
        self.kinds = dict(given)
        self.is_final = False
        self.assigned: set[str] = set()  # on every path to here
        self.doubtful: set[str] = set()  # read where they may have no value; Numba would read 0
        self.temporaries = 0

    def refuse(self, node: ast.AST, cause: str) -> NoReturn:
        raise MistakeError(self.function.site(node), cause)

    def quoted(self, node: ast.AST) -> str:
        return f"`{self.function.site(node).text}`"

    def site(self, node: ast.AST) -> int:
        """Return a number by which a fault can name this place."""
        return self.step.sites.setdefault(self.function.site(node), len(self.step.sites))

    def temporary(self) -> str:
        self.temporaries += 1
        return f"t{self.temporaries}"

    def either(self, node: ast.AST, what: str, one: Kind, other: Kind) -> Kind:
        if (kind := joined(one, other)) is None:
            self.refuse(
                node, f"{what} is {described(one)} in one place and {described(other)} in another"
            )
        return kind

    def local(self, node: ast.Name) -> Value:
        code = f"v_{node.id}"
        if node.id not in self.assigned:
            self.doubtful.add(node.id)
            code = f"assigned(port, has_{node.id}, {self.site(node)}, {code})"
        return Value(code, self.kinds.get(node.id, NOTHING))

    def outside(self, node: ast.expr) -> Any:
        """Return what a global name or a member of a module or class stands for, or UNDEFINED."""
        if isinstance(node, ast.Attribute):
            owner = self.outside(node.value)
            if isinstance(owner, enum.Enum) and node.attr == "value":
                return owner.value
            if not isinstance(owner, ModuleType | type):
                return UNDEFINED
            if not hasattr(owner, node.attr):
                self.refuse(node, f"{self.quoted(node.value)} has no {node.attr}")
            return getattr(owner, node.attr)
        if not isinstance(node, ast.Name) or node.id in self.function.locals:
            return UNDEFINED
        if node.id not in self.function.globals:
            self.refuse(node, f"the name {node.id} is not defined")
        return self.function.globals[node.id]

    def from_outside(self, node: ast.expr, thing: Any) -> Value:
        name = ast.unparse(node)
        helper = self.helper(thing)
        value = Value("0", helper) if helper else self.literal(node, thing)
        self.function.read[name] = helper or plain(thing)
        if is_number(thing) and name in self.function.enclosing:  # it may follow N or a setting
            return Value(word_at("port.table", self.step.enclosed(self.function, name)))
        return value

    def helper(self, thing: Any) -> Function | None:
        body = getattr(thing, "py_func", thing)  # Numba's decorator is needless, but harmless
        if not isinstance(body, FunctionType) or not body.__name__.isidentifier():
            return None
        is_near = body.__globals__ is self.function.body.__globals__
        is_users = is_near or str(body.__module__).partition(".")[0] not in _LIBRARIES
        return self.step.functions[body] if is_users else None

    def literal(self, node: ast.expr, thing: Any) -> Value:
        if thing is None or isinstance(thing, bool):
            return Value("None", NOTHING) if thing is None else Value(repr(thing))
        if is_number(thing):
            number = as_plain(thing)
            return Value(
                f"({number!r})"
                if math.isfinite(number)
                else f"(math.{number})".replace("math.-", "-math.")
            )
        if isinstance(thing, str):  # it can only be compared
            return Value(str(zlib.crc32(thing.encode(errors="replace"))), TEXT)
        if isinstance(thing, Step):
            self.refuse(
                node, f"{thing.name} is a step; put what two steps share in a plain function"
            )
        if type(thing) is tuple and len(thing) <= _LONGEST_TUPLE:
            return as_tuple([self.literal(node, part) for part in thing])
        if isinstance(thing, enum.Enum):
            self.refuse(node, f"{self.quoted(node)} is not a number; make its class an IntEnum")
        if type(thing) is tuple:
            self.refuse(
                node,
                f"{self.quoted(node)} has over {_LONGEST_TUPLE} items, and a tuple must be O(1); "
                "keep them in an array of port.state",
            )
        if isinstance(thing, int):
            self.refuse(node, f"{self.quoted(node)} does not fit in 64 bits")
        self.refuse(
            node,
            f"{self.quoted(node)} is of type {type(thing).__name__}, and could carry state between "
            "ports. From outside itself a step may read only numbers, text, short tuples and plain "
            "functions; keep the rest in port.state",
        )
