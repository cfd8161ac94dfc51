"""One step, with the functions that it calls, as source for Numba."""

import ast

from ..definition import Step
from ..layout import Layout
from .draft import Draft
from .functions import Function, Functions, MistakeError
from .kinds import NOTHING, PORT, Kind, Value
from .scope import Scope
from .statements import Statements

ENTRY = "run_at_each_port"


class Translation(Draft):
    """A step as source for Numba.

    It holds no line number or file name, so an edit elsewhere does not change it.
    """

    def __init__(
        self, step: Step, layout: Layout, functions: Functions, frees_inbox: bool = False
    ) -> None:
        """Translate the step.

        `frees_inbox` gives the code by which early checkpoints know it, which is never run.
        """
        super().__init__(step, layout, functions, frees_inbox)
        self._callers: list[Function] = []
        try:
            self.function = functions[step.body]
            self._translate()
        except MistakeError as mistake:
            site, cause = mistake.args
            raise site.blamed(cause, step.name) from None
        self.uses |= {"loop"} if len(self.passes) > 1 else set()
        self.code = "".join(f"{code}\n" for code, _ in self.lines)

    def _translate(self) -> None:
        function = self.function
        scope = Scope(self, self.function, {})
        scope.is_final = True
        parameters = list(function.signature.parameters.values())
        if not parameters or any(each.default is each.empty for each in parameters[1:]):
            cause = (
                "a step takes one argument, its port; give it settings by Protocol(constants=...)"
            )
            scope.refuse(function.tree, cause)
        defaults = {
            each.name: scope.literal(ast.Name(each.name), each.default) for each in parameters[1:]
        }
        name, returns = self.specialised(
            scope, function.tree, function, {parameters[0].name: Value("0", PORT)} | defaults
        )
        if returns is not NOTHING:
            scope.refuse(function.tree, "a step's result goes nowhere; send it, or call port.match")
        arguments = "".join(f", v_{key}={value.code}" for key, value in defaults.items())
        self._add(f"def {ENTRY}(frame):", "    port = local_copy(frame)")
        for side in self.sides:
            self._add(
                "    for position in range(port.owned):",
                f"        enter(port, {side}, position, {self.layout.message_bytes})",
                f"        {name}(port, 0{arguments})",
                "        leave(port)",
            )
        self._add("    return finish(port)")

    def specialised(
        self, caller: Scope, node: ast.AST, called: Function, given: dict[str, Value]
    ) -> tuple[str, Kind]:
        """Translate `called` for arguments of these kinds.

        Return the translation's name, and the kind of its result.
        """
        if called in self._callers:
            caller.refuse(
                node, f"{called.name} calls itself; write a loop, so that the work can be counted"
            )
        if called.tree.args.vararg or called.tree.args.kwarg:
            caller.refuse(node, f"{called.name} takes * or **, which cannot be compiled in a step")
        kinds = {name: given[name].kind for name in called.signature.parameters}
        if (key := (called, caller.is_final, *kinds.values())) not in self._done:
            self._callers.append(called)
            name = f"f{len(self._done)}_{len(self._callers)}"
            scope = Statements(self, called, kinds)
            returns = scope.settle()
            if caller.is_final:
                lines = scope.translated(name)
                self.lines += lines
            self._done[key] = name, returns
            self._callers.pop()
        return self._done[key]
