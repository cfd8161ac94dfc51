"""A translated step as machine code, kept on disk under a digest of that code."""

import ast
import math
import operator
import re
import warnings
from functools import lru_cache
from typing import Any

from numba.core.errors import NumbaError

from ...compiled.fingerprint import digest
from ...compiled.intrinsics import local_copy
from ...compiled.jit import compile_for, generated, inline
from ...errors import InputError
from ...network.message import message_at
from ..language.expressions import needs_interpreter
from ..language.translation import ENTRY, Translation
from . import arithmetic, comparisons, frame, mixed, port, ranges
from .faithful import rewritten

_TYPES = {r"u?int\d+|Literal\[int\]\(-?\d+\)": "int", r"float\d+": "float", "none": "None"}


def _skip_ports_that_are_down(entry: Any) -> None:
    """Guard the body of each loop over the ports.

    The translation cannot do this itself, since early checkpoints know a protocol by its text.
    """
    loops: list[Any] = [each for each in entry.body if isinstance(each, ast.For)]
    for loop in loops:
        port_side_and_position = loop.body[0].value.args[:3]  # of its call to `enter`
        is_up = ast.Call(ast.Name("is_up", ast.Load()), port_side_and_position, [])
        loop.body = [ast.If(is_up, loop.body, [])]
        ast.fix_missing_locations(loop)


@lru_cache(maxsize=256)
def _kernel(code: str) -> Any:
    names = vars(frame) | vars(mixed) | vars(arithmetic) | vars(comparisons) | vars(port)
    names |= vars(ranges)
    names |= {"math": math, "operator": operator, "at": message_at, "local_copy": local_copy}
    names |= {"ALWAYS": True, "__name__": __name__}
    tree = rewritten(code)
    _skip_ports_that_are_down(tree.body[-1])
    entry = tree.body[-1].name = f"step_{digest(ast.dump(tree))}"  # type: ignore[attr-defined]
    exec(compile(tree, "<step>", "exec"), names)
    for name in re.findall(r"(?m)^def (\w+)", code):
        if name != ENTRY:
            names[name] = inline(names[name])
    return generated(names[entry])


def compiled(step: Translation, example: frame.Frame) -> tuple[int, Any]:
    """Return where the code lies, and what must be kept for it to stay there."""
    for site in step.debugging[:1]:
        raise site.blamed(needs_interpreter(), step.name)
    try:
        with warnings.catch_warnings(action="ignore"):
            return compile_for(kernel := _kernel(step.code), example), kernel
    except NumbaError as error:
        raise _explained(step, re.sub(r"\x1b\[\d*m", "", str(error))) from None


def _explained(step: Translation, report: str) -> InputError:
    """Turn Numba's report into an error at the user's line. It names the innermost line first."""
    lines = re.findall(r'<step>(?:", line | \()(\d+)', report)
    site = step.lines[int(lines[0]) - 1 if lines else -1][1]
    cause = "this line cannot be compiled"
    if found := re.search(r"Cannot unify (.+) and (.+) for 'v_(\w+)", report):
        cause = f"{found[3]} is {_plain(found[1])} in one place and {_plain(found[2])} in another"
    elif found := re.search(
        r"Variable '?v_(\w+)'? is not defined|ndefined variable '?v_(\w+)", report
    ):
        cause = f"{found[1] or found[2]} is read before it is given a value"
    elif found := re.search(r"there is no .*", report):
        cause += f", since {_plain(found[0])}"
    elif found := re.search(r">>> (\w+)\((?!Record)(.*)\)", report):
        cause += f", since there is no {found[1].strip('_')}({_plain(found[2])})"
    elif "Can't unify return type" in report:
        cause = "a function returns different types in different places"
    return site.blamed(cause, step.name)


def _plain(types: str) -> str:
    for pattern, name in _TYPES.items():
        types = re.sub(pattern, name, types)
    return types
