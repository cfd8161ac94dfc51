"""Options as a message should name them: flags on the command line, and keywords in Python."""

import contextlib
import shlex
from collections.abc import Iterator, Mapping
from contextvars import ContextVar

_in_flags = ContextVar("in_flags", default=False)
_ODD_FLAGS = {
    ("absolute", True): "--abs",
    ("maximize", False): "--minimize",
    ("undirected", False): "--directed",
}


@contextlib.contextmanager
def spelling_flags() -> Iterator[None]:
    token = _in_flags.set(True)
    try:
        yield
    finally:
        _in_flags.reset(token)


def spelled(name: str, value: object = None) -> str:
    """An option as this user would type it: a flag on the command line, and otherwise a keyword."""
    if not _in_flags.get():
        return f"{name}={'...' if value is None else repr(value)}"
    if isinstance(value, bool):
        return _ODD_FLAGS.get((name, value), f"--{name}" if value else f"--no-{name}")
    return f"--{name}" if value is None else f"--{name} {_for_shell(str(value))}"


def _for_shell(text: str) -> str:
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in text.encode()) + "'"


def spelled_together(options: Mapping[str, object]) -> str:
    return (" " if _in_flags.get() else ", ").join(spelled(*option) for option in options.items())


def spelled_choice(name: str, *values: str | bool) -> str:
    return " or ".join(spelled(name, value) for value in values)
