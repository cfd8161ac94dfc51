"""A step's source for Numba while it is being written, and what has been learnt on the way."""

import ast
from abc import ABC, abstractmethod
from typing import Any

from ..definition import Step
from ..layout import WORD, Field, Layout
from .functions import Function, Functions, Site
from .kinds import NOTHING, NUMBER, Kind, Value

Line = tuple[str, Site]


def word_at(address: str, field: Field) -> str:
    return f"at({address} + {WORD * field.place}, {'FLOAT' if field.is_float else 'INT'}).value"


class Draft(ABC):
    function: Function  # the step's own

    def __init__(self, step: Step, layout: Layout, functions: Functions, frees_inbox: bool) -> None:
        self.name = step.name
        self.sides = step.sides
        self.frees_inbox = frees_inbox
        self.layout = layout
        self.functions = functions
        self.passes: set[Site] = set()  # loops over the inbox
        self.sites: dict[Site, int] = {}
        self.uses: set[str] = set()  # members of the port, and "send" and "loop"
        self.debugging: list[Site] = []  # calls of print and breakpoint
        self.lines: list[Line] = []
        self._enclosed: dict[tuple[Function, str], Field] = {}
        self._done: dict[object, tuple[str, Kind]] = {}

    @abstractmethod
    def specialised(
        self, caller: Any, node: ast.AST, called: Function, given: dict[str, Value]
    ) -> tuple[str, Kind]: ...

    def _add(self, *code: str) -> None:
        site = self.function.site(self.function.tree)
        self.lines += [(line, site) for line in code]

    def enclosed(self, function: Function, name: str) -> Field:
        if (function, name) not in self._enclosed:
            self._enclosed[function, name] = self.layout.add(function.enclosing[name])
        return self._enclosed[function, name]

    def sender_of(self, names: list[str]) -> str:
        """Return a function that sends these fields, and 0 for the rest."""
        declared = list(self.layout.message)
        places = [declared.index(each) for each in names]
        words = 1 + len(names)
        if names == declared[: len(names)]:
            name = f"send{len(names)}"
            post = f"post(port, side, to, {words}"
        else:
            name = f"send_{'_'.join(map(str, places))}"
            post = f"post_fields(port, side, to, {words}, {sum(1 << k for k in places)}"
        if name not in self._done:
            self._done[name] = (name, NOTHING)
            given = {each: f"x{k}" for k, each in enumerate(names)}
            self._add(
                f"def {name}({', '.join(['port, side, site, to', *given.values()])}):",
                f"    note = {post}, {self.layout.message_bytes}, site)",
                *(
                    f"    {word_at('note', field)} = {given.get(each, 0)}"
                    for each, field in self.layout.message.items()
                ),
            )
        return name

    def checked(self, function: str, count: int) -> str:
        """Return a function of `math` that fails outside its domain."""
        if (name := f"checked_{function}") not in self._done:
            self._done[name] = (name, NUMBER)
            given = [f"x{k}" for k in range(count)]
            reals = ", ".join(f"{x} + 0.0" for x in given)
            size = " + ".join(f"abs({x} + 0.0)" for x in given)
            self._add(
                f"def {name}(port, site, {', '.join(given)}):",
                f"    return defined(port, math.{function}({reals}), {size}, site)",
            )
        return name
