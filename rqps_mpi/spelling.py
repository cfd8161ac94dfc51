"""Options as a message should name them: flags on the command line, and keywords in Python.

A message may advise only an option that the command or function in use has.
"""

import contextlib
import itertools
import os
import shlex
from collections.abc import Container, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class _Caller(NamedTuple):
    options: Container[str] | None = None  # by their keywords; None for any
    in_flags: bool = False


_caller = ContextVar("caller", default=_Caller())  # noqa: B039 (it is a tuple)
_MOST_LISTED = 6
_ODD_FLAGS = {
    ("absolute", True): "--abs",
    ("maximize", False): "--minimize",
    ("undirected", False): "--directed",
}


@contextlib.contextmanager
def called_with(options: Container[str], in_flags: bool = False) -> Iterator[None]:
    token = _caller.set(_Caller(options, in_flags))
    try:
        yield
    finally:
        _caller.reset(token)


def is_offered(name: str) -> bool:
    options = _caller.get().options
    return options is None or name in options


def spelled(name: str, value: object = None) -> str:
    if not _caller.get().in_flags:
        return f"{name}={'...' if value is None else repr(value)}"
    if isinstance(value, bool):
        return _ODD_FLAGS.get((name, value), f"--{name}" if value else f"--no-{name}")
    name = "set" if name == "settings" else name.replace("_", "-")
    return f"--{name}" if value is None else f"--{name} {_for_shell(str(value))}"


def advice(sentence: str, name: str, value: object = None) -> str:
    """Return `sentence` with the option in place of {}, or nothing if the user lacks it."""
    return sentence.format(spelled(name, value)) if is_offered(name) else ""


def _for_shell(text: str) -> str:
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in text.encode(errors="surrogateescape")) + "'"


def spelled_together(options: Mapping[str, object]) -> str:
    separator = " " if _caller.get().in_flags else ", "
    repeats = _caller.get().in_flags  # a list, on the command line, is the flag once for each
    return separator.join(
        spelled(name, each)
        for name, value in options.items()
        for each in (value if repeats and isinstance(value, list) else [value])
    )


def with_more(given: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options as if `more` were added to the command. Only `ignore` adds up."""
    names = [each.get("ignore") or () for each in (given, more)]
    both = [name for each in names for name in ([each] if isinstance(each, str) else each)]
    return {**given, **more} | ({"ignore": both} if all(names) else {})


def spelled_choice(name: str, *values: str | bool) -> str:
    return " or ".join(spelled(name, value) for value in values)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(texts: Iterable[str], total: int | None = None) -> str:
    """List the first six texts and count the rest. Give `total` if `texts` is long or lazy."""
    remaining = iter(texts)
    shown = list(itertools.islice(remaining, _MOST_LISTED))
    more = sum(1 for _ in remaining) if total is None else total - len(shown)
    return f"{', '.join(shown)} and {more:,} more" if more else ", ".join(shown)


def as_text(path: str) -> str:
    """Return a file's name for tables and plots, which cannot hold bytes that are not UTF-8."""
    return os.fsencode(path).decode(errors="replace")


def as_text_cell(label: object) -> str:
    """Return a label with an apostrophe before it, if a spreadsheet would run it as a formula."""
    text = str(label)
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and as_text_cell(cell[1:]) == cell else cell
