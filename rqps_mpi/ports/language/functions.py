"""A user's function as a syntax tree, and what its names mean outside it."""

import ast
import builtins
import contextlib
import inspect
import linecache
import sys
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

from ...errors import InputError

UNDEFINED = object()


class Site(NamedTuple):
    file: str
    line: int
    text: str

    def blamed(self, cause: str, step: str, when: str = "") -> InputError:
        return InputError(f"{self.file}, line {self.line}, step {step}{when}: {cause}")


class MistakeError(Exception):
    """Its arguments are a site and a cause. The step's name is added further up."""


@cache
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


def _text_of(body: FunctionType) -> str:
    file = body.__code__.co_filename
    if file == "<string>" and "-c" in sys.orig_argv[:-1]:
        return sys.orig_argv[sys.orig_argv.index("-c") + 1]
    linecache.checkcache(file)
    return "".join(linecache.getlines(file, body.__globals__))


def _tree_of(body: FunctionType) -> ast.FunctionDef:
    code = body.__code__
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(_parsed(_text_of(body))):
            if not isinstance(node, ast.FunctionDef) or node.name != code.co_name:
                continue
            if (
                min([node.lineno, *(mark.lineno for mark in node.decorator_list)])
                == code.co_firstlineno
            ):
                return node
    cause = f"the def of {code.co_name} cannot be found; keep it in a file or in a notebook's cell"
    raise MistakeError(Site(code.co_filename, code.co_firstlineno, ""), cause)


class Function:
    def __init__(self, body: FunctionType) -> None:
        self.body, self.name, self.tree = body, body.__name__, _tree_of(body)
        self.signature = inspect.signature(body, follow_wrapped=False)
        self.locals = {*body.__code__.co_varnames, *body.__code__.co_cellvars}
        self.enclosing: dict[str, Any] = {}
        for name, cell in zip(body.__code__.co_freevars, body.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # it has no value yet
                self.enclosing[name] = cell.cell_contents
        self.globals = vars(builtins) | body.__globals__ | self.enclosing
        self.read: dict[
            str, Any
        ] = {}  # those of them that it uses, as plain Python should see them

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
