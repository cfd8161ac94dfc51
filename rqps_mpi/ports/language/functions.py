"""A user's function as a syntax tree, and what its names mean outside it."""

import ast
import builtins
import contextlib
from types import FunctionType
from typing import Any, NamedTuple

from ...errors import InputError
from ..definition import is_number
from ..layout import as_plain
from ..sources import def_of, signature_of

UNDEFINED = object()


class Site(NamedTuple):
    file: str
    line: int
    text: str

    def blamed(self, cause: str, step: str, when: str = "") -> InputError:
        return InputError(f"{self.file}, line {self.line}, step {step}{when}: {cause}")


class MistakeError(Exception):
    """A mistake in a step.

    Its arguments are a site and a cause, and the step's name is added further up.
    """


def plain(thing: Any) -> Any:
    """Return a value as compiled code sees it.

    An IntEnum, or a number of NumPy's, is only its value.
    """
    if type(thing) is tuple:
        return tuple(map(plain, thing))
    if isinstance(thing, bool | str):
        return str.__str__(thing) if isinstance(thing, str) else thing
    return as_plain(thing) if is_number(thing) else None


class Function:
    def __init__(self, body: FunctionType) -> None:
        self.body = body
        self.name = body.__name__
        code = body.__code__
        try:
            self.tree = def_of(body)
        except LookupError as cause:
            raise MistakeError(Site(code.co_filename, code.co_firstlineno, ""), cause) from None
        self.signature = signature_of(body, follow_wrapped=False)
        named = {name: plain(value) for name, value in (body.__kwdefaults__ or {}).items()}
        self.defaults = plain(body.__defaults__ or ()), named
        self.locals = {*body.__code__.co_varnames, *body.__code__.co_cellvars}
        uses = [node.target for node in ast.walk(self.tree) if isinstance(node, ast.AugAssign)]
        uses += [
            n
            for n in ast.walk(self.tree)
            if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)
        ]
        self.variables_read = {node.id for node in uses if isinstance(node, ast.Name)}
        self.enclosing: dict[str, Any] = {}
        for name, cell in zip(body.__code__.co_freevars, body.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # it has no value yet
                self.enclosing[name] = cell.cell_contents
        self.globals = vars(builtins) | body.__globals__ | self.enclosing
        self.read: dict[str, Any] = {}  # what it uses of those, by name or by dotted name

    def site(self, node: ast.AST) -> Site:
        text = ast.unparse(node).partition("\n")[0]
        line = getattr(node, "lineno", self.tree.lineno)
        return Site(
            self.body.__code__.co_filename, line, text if len(text) < 60 else text[:57] + "..."
        )


class Functions(dict[FunctionType, Function]):
    def __missing__(self, body: FunctionType) -> Function:
        self[body] = Function(body)
        return self[body]
