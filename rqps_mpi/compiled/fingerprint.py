"""A digest of all that a kernel is made from. No source file is read for it.

Numba alone would notice a change in a kernel's own file, but not in the steps that it calls.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


def fingerprint(function: FunctionType) -> str:
    """Return a digest of a kernel's constants, and of the size and date of each file it uses."""
    modules = {__name__.rpartition(".")[0] + ".jit"}
    constants = set()
    seen = set()
    waiting: list[Any] = [function]
    while waiting:
        thing = waiting.pop()
        thing = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)
        module = getattr(thing, "__module__", None) or ""
        is_ours = module.partition(".")[0] in (_PACKAGE, function.__module__)
        if not isinstance(thing, FunctionType | type) or not is_ours or thing in seen:
            continue
        seen.add(thing)
        modules.add(module)
        waiting += thing.__annotations__.values()  # the named tuples of its state
        if isinstance(thing, FunctionType):
            for name in _names_in(thing.__code__):
                waiting.append(value := thing.__globals__.get(name))
                if isinstance(value, int | float | tuple | np.generic | np.dtype | np.ndarray):
                    constants.add(f"{module}.{name}={value!r}")
    files = (os.stat(sys.modules[module].__file__ or "") for module in sorted(modules))
    dates = [(file.st_size, int(file.st_mtime)) for file in files]  # as Python checks its bytecode
    return digest(dates, sorted(constants))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:12]
