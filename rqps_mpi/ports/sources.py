"""The source of a function as it was imported. Its file may have been edited since."""

import ast
import contextlib
import inspect
import linecache
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType
from typing import Any

_seen: defaultdict[str, dict[str, None]] = defaultdict(dict)  # each file's texts, the oldest first


def remember(file: str, text: str | None = None, names: dict[str, Any] | None = None) -> None:
    """Keep a text that was run under this name, by default the one that is there now."""
    if text is None:
        linecache.checkcache(file)
        text = "".join(linecache.getlines(file, names))
    _seen[file].pop(text, None)
    _seen[file][text] = None


def _texts_for(body: FunctionType) -> Iterator[str]:
    """Yield the texts that may hold this function's source, the likeliest first."""
    file, names = body.__code__.co_filename, body.__globals__
    for name in dict.fromkeys([file, names.get("__file__") or file]):  # %autoreload loses the first
        remember(name, names=names)
        yield from reversed(list(_seen[name]))
    if file == "<string>" and "-c" in sys.orig_argv[:-1]:
        yield sys.orig_argv[sys.orig_argv.index("-c") + 1]
    for cell in reversed(names.get("_ih", [])):  # IPython hands a cell to %%time as a string
        for node in ast.walk(_parsed(cell)):
            if isinstance(node, ast.Constant) and f"def {body.__name__}" in str(node.value):
                yield str(node.value)


@cache
def _parsed(text: str) -> ast.Module:
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(text)
    return ast.Module([], [])


def _essence(code: CodeType) -> tuple[object, ...]:
    """Return what the code does, wherever it stands in its file."""
    constants = [_essence(x) if isinstance(x, CodeType) else repr(x) for x in code.co_consts]
    names = code.co_name, code.co_names, code.co_varnames, code.co_freevars
    return code.co_code, *names, *constants


def _within(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _within(inner)


@cache
def _lines_by_essence(text: str) -> dict[tuple[object, ...], set[int]]:
    """Return the lines at which each function of a text is defined, by its essence.

    An import changes the code of the calls after it, and a notebook runs statements singly, so the
    text is compiled in both ways.
    """
    found = defaultdict(set)
    whole = _parsed(text).body
    for body in [whole, *([each] for each in whole)]:
        with contextlib.suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
            for code in _within(compile(ast.Module(body, []), "", "exec", dont_inherit=True)):
                found[_essence(code)].add(code.co_firstlineno)
    return dict(found)


def _def_at(text: str, name: str, line: int) -> ast.FunctionDef | None:
    for node in ast.walk(_parsed(text)):
        if isinstance(node, ast.FunctionDef) and node.name == name:
            first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            if first == line:
                return node
    return None


def def_of(body: FunctionType) -> ast.FunctionDef:
    """Return a function's definition, or raise LookupError with the cause."""
    code = body.__code__
    texts = list(_texts_for(body))
    name = code.co_name
    line = code.co_firstlineno
    essence = _essence(code)
    same = [(text, at) for text in texts for at in _lines_by_essence(text).get(essence, ())]
    same.sort(key=lambda place: place[1] != line)
    is_plain_file = type(body.__globals__.get("__loader__")) is SourceFileLoader
    if not is_plain_file:  # another loader, such as pytest's, may rewrite what it loads
        same += [(text, line) for text in _seen[code.co_filename]]
    for text, at in same:
        if found := _def_at(text, name, at):
            return found
    if is_plain_file and code.co_filename == body.__globals__.get("__file__"):
        raise LookupError(f"the file has changed since {name} was imported; import it again")
    raise LookupError(
        f"the def of {name} cannot be found; keep it in a file or in a notebook's cell"
    )


def signature_of(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    """Return the signature, with its annotations unevaluated.

    Python 3.14 would work them out, and they may name what only a type checker imports.
    """
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(
            function, follow_wrapped=follow_wrapped, annotation_format=Format.STRING
        )
    return inspect.signature(function, follow_wrapped=follow_wrapped)
