"""A protocol as the user names it, a file or a function, with its settings. Nothing heavy loads."""

import ast
import contextlib
import inspect
import itertools
import linecache
import math
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import decode_source
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .. import gallery
from ..errors import InputError
from ..spelling import as_text, spelled
from .definition import Protocol
from .sources import remember, signature_of

if TYPE_CHECKING:
    from ..cluster.communicator import Communicator

_MODULE_NUMBERS = itertools.count()


@dataclass(frozen=True)
class Script:
    name: str  # as reports show it
    path: str | None = field(default=None, compare=False, repr=False)
    function: Callable[..., Any] | None = field(default=None, compare=False, repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)  # see Program.identity
    interprets: bool = False
    preset: Mapping[str, Any] = field(default_factory=dict, repr=False)  # what its name settles

    def __str__(self) -> str:
        return self.name

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the function, since ranks send scripts only to compare them."""
        return vars(self) | {"function": None, "settings": plain_settings(self.settings)}

    def loaded(self, comm: "Communicator") -> "Script":
        """Return the script with its file run, on every rank.

        Only rank 0 needs to see it. Collective.
        """
        if self.path is None or self.function:
            return self
        text = ""
        with comm.together():
            text = self._read(self.path) if comm.is_root else ""
        text = comm.broadcast(text)
        with comm.together():
            function = self._run(text)
        return replace(self, function=function)

    def _read(self, path: str) -> str:
        try:
            with open(path, "rb") as file:
                return decode_source(file.read())
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        except (SyntaxError, ValueError):
            raise InputError(f"{self.name} is not Python in UTF-8") from None

    def _run(self, text: str) -> Callable[..., Any]:
        module = ModuleType(f"rqps_protocol_{next(_MODULE_NUMBERS)}")
        module.__file__ = self.name
        # With no date, the entry is never dropped: steps are read from what ran, not from the disk.
        linecache.cache[self.name] = (
            len(text),
            None,
            [f"{x}\n" for x in text.split("\n")],
            self.name,
        )
        remember(self.name, text)
        sys.modules[module.__name__] = module  # a dataclass looks for its module there
        try:
            with self._blamed(), _importing_beside(self.path):
                exec(compile(text, self.name, "exec", dont_inherit=True), vars(module))
        finally:
            del sys.modules[module.__name__]
        if not inspect.isfunction(function := vars(module).get("protocol")):
            raise InputError(
                f"{self.name} has no `def protocol(n)`; `rqps new` writes one to start from"
            )
        return function

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        """Turn any error in the user's own code into one message with its line."""
        try:
            yield
        except SyntaxError as error:
            raise InputError(
                f"{error.filename or self.name}, line {error.lineno or 1}: {error.msg}"
            ) from None
        except (Exception, SystemExit) as error:
            file = self.function.__code__.co_filename if self.function else self.name
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"{self.name}{''.join(lines[-1:])}: {kind}{error}") from None

    def parameters(self) -> list[inspect.Parameter]:
        assert self.function is not None
        parameters = list(signature_of(self.function).parameters.values())[1:]
        return [each for each in parameters if each.name not in self.preset]

    def takes(self, setting: str) -> bool:
        return any(
            each.name == setting or each.kind is each.VAR_KEYWORD for each in self.parameters()
        )

    def protocol_for(self, ports: int) -> Protocol:
        assert self.function is not None
        for each in self.parameters():
            is_named = each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            if is_named and each.default is each.empty and each.name not in self.settings:
                raise InputError(
                    f"{self.name} needs the setting {each.name}, from {spelled('settings')}"
                )
        with self._blamed(), _importing_beside(self.path):
            protocol = self.function(max(ports, 1), **self.preset, **self.settings)
        if not isinstance(protocol, Protocol):
            raise InputError(f"{self.name}: protocol(n) must return a Protocol, not {protocol!r}")
        return protocol


@contextlib.contextmanager
def _importing_beside(path: str | None) -> Iterator[None]:
    """Let the block import the modules beside this file.

    They are then forgotten, since another protocol's may have the same names.
    """
    folder = os.path.dirname(os.path.abspath(path or ""))
    before = set(sys.modules)
    if path is None or folder in sys.path:
        yield
        return
    sys.path.append(folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        for name in sys.modules.keys() - before:
            file = vars(sys.modules[name]).get("__file__") or ""
            home = os.path.join(folder, name.partition(".")[0])
            if file == f"{home}.py" or file.startswith(home + os.sep):
                remember(file)
                del sys.modules[name]
        sys.path_importer_cache.pop(folder, None)


def from_gallery(name: str) -> Script | None:
    count = re.fullmatch("qps-([1-9][0-9]{0,2})", name)
    if (file := gallery.FILES.get("qps-R" if count else name)) is None:
        return None
    path = os.path.join(os.path.dirname(gallery.__file__), file)
    return Script(name, path, preset={"iterations": int(count[1])} if count else {})


def named(given: Any, built_in: Sequence[str], what: str) -> str | Script:
    """Return one of the `built_in` names, or the protocol that a path or a function stands for."""
    if isinstance(given, Script) or (isinstance(given, str) and given in built_in):
        return given
    if isinstance(given, str) and (found := from_gallery(given)):
        return found
    if inspect.isfunction(given):
        is_telling = given.__name__ != "protocol" or given.__module__ in (None, "__main__")
        return Script(given.__name__ if is_telling else given.__module__, function=given)
    if isinstance(given, Protocol):
        raise InputError("give the function `protocol` itself, and not what it returns")
    is_file = isinstance(given, str) and (given.endswith(".py") or os.path.isfile(given))
    if is_file or isinstance(given, os.PathLike):
        return Script(as_text(os.fspath(given)), os.fspath(given))
    raise InputError(
        f"{what} is one of {', '.join([*built_in, *gallery.FILES])} or a protocol's .py file, not "
        f"{given!r}"
    )


def all_loaded(
    chosen: Sequence[str | Script], settings: Any, interprets: bool, comm: "Communicator"
) -> list[str | Script]:
    """Load each script, and give it the settings that it takes. Each must suit one. Collective."""
    loaded = [each if isinstance(each, str) else each.loaded(comm) for each in chosen]
    scripts = [each for each in loaded if isinstance(each, Script)]
    given = settings or {}
    with comm.together():
        _check_settings(scripts, given, interprets)
    return [
        each
        if isinstance(each, str)
        else replace(
            each,
            settings={name: given[name] for name in given if each.takes(name)},
            interprets=bool(interprets),
        )
        for each in loaded
    ]


def _check_settings(scripts: list[Script], settings: Any, interprets: bool) -> None:
    if not isinstance(settings, Mapping):
        raise InputError(f"the settings are a dict, not {settings!r}")
    if not scripts and (settings or interprets):
        option = spelled("settings") if settings else spelled("interpret", True)
        raise InputError(f"{option} is for a protocol that is written with rqps_mpi.ports")
    for name in settings:
        if not any(script.takes(name) for script in scripts):
            known = dict.fromkeys(each.name for script in scripts for each in script.parameters())
            names = " or ".join(script.name for script in scripts)
            raise InputError(
                f"{name!r} is no setting of {names}, which has {', '.join(known) or 'none'}"
            )


def parse_setting(text: str) -> Any:
    """Return a number, true, false or none, and otherwise the text itself."""
    with contextlib.suppress(ValueError, SyntaxError):
        if isinstance(value := ast.literal_eval(text.strip().capitalize()), int | float | None):
            return value
    return text


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as JSON can hold them."""
    values = {
        name: getattr(value, "tolist", lambda v=value: v)() for name, value in settings.items()
    }
    return {
        name: value if isinstance(value, int | str | None) or _is_finite(value) else repr(value)
        for name, value in values.items()
    }


def _is_finite(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def with_settings(name: str, settings: Mapping[str, Any] | None) -> str:
    return " ".join([name, *(f"{key}={value}" for key, value in (settings or {}).items())])
