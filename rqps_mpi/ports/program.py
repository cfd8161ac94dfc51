"""A protocol for one size of switch: checked, translated, and with its phases numbered."""

from collections import Counter
from functools import cached_property

import numpy as np

from ..compiled.jit import Array
from ..errors import InputError
from ..paper.phases import FIRST_OWN, populate_and_merge_phases
from .identity import code_by_names, code_of
from .language.functions import Functions
from .language.translation import Translation
from .layout import Layout
from .script import Script, plain_settings

ROUND = np.dtype(
    [
        ("step", "i8"),  # which of the distinct ones
        ("phase", "i8"),  # among the protocol's own
        ("turn", "i8"),
        ("sides", "i8"),  # a bit for each side at which it runs
        ("sends", "i8"),
        ("readers", "i8"),  # a bit for each side at which the next step reads its inbox
    ]
)


class Program:
    def __init__(self, script: Script, ports: int, merge: str = "exact") -> None:
        self.script = script
        self.ports = ports
        self.merge = merge
        self.protocol = protocol = script.protocol_for(ports)
        self.merges = protocol._merges
        self.layout = Layout(protocol)
        self._functions = functions = Functions()
        distinct = {step: k for k, step in enumerate(dict.fromkeys(protocol._steps))}
        self.steps = [Translation(step, self.layout, functions) for step in distinct]
        self.order = [distinct[step] for step in protocol._steps]
        self.functions = list(functions.values())

        ending = populate_and_merge_phases(merge) if self.merges else {}
        self.own_phases = list(dict.fromkeys(step.name for step in distinct))
        for name in {"slot", *ending}.intersection(self.own_phases):
            raise InputError(
                f"{script.name}: reports use the name {name!r}, so call that step otherwise"
            )
        self.first_row = FIRST_OWN if self.merges else 0
        own = {name: self.first_row + k for k, name in enumerate(self.own_phases)}
        self.ending_at = protocol._ending_at  # the steps before POPULATE, or all of them
        first = {step.name: own[step.name] for step in protocol._steps[: self.ending_at]}
        self.phases = first | ending | own

    @property
    def ends_with_green(self) -> bool:
        """Whether green is a slot's matching. If not, the inputs' partners are."""
        return self.merges and self.ending_at == len(self.order)

    def last_parts(self) -> Array:
        """Return a flag for each of the protocol's own phases: 1 if it runs after MERGE."""
        later = {self.steps[k].name for k in self.order[self.ending_at :]}
        return np.array([name in later for name in self.own_phases], np.int64)

    def uses(self, member: str) -> bool:
        return any(member in step.uses for step in self.steps)

    def notes(self) -> list[str]:
        sides = {side for step in self.steps if "match" in step.uses for side in step.sides}
        note = (
            f"In {self.script.name} only outputs call port.match, but a slot's matching is its "
            "inputs' partners. Tell each input by message, and have it call port.match too."
        )
        return [note] if sides == {1} else []

    def rounds(self) -> Array:
        rounds = np.zeros(len(self.order), ROUND)
        turns = Counter[int]()
        for k, index in enumerate(self.order):
            step = self.steps[index]
            following = [self.steps[i] for i in self.order[k + 1 : k + 2]]
            if k + 1 == self.ending_at:  # POPULATE comes next, and reads no inbox
                following = []
            readers = sum(
                1 << side for each in following for side in each.sides if "inbox" in each.uses
            )
            rounds[k] = (
                index,
                self.own_phases.index(step.name),
                turns[index],
                sum(1 << side for side in step.sides),
                "send" in step.uses,
                readers,
            )
            turns[index] += 1
        return rounds

    @cached_property
    def identity(self) -> dict[str, object]:
        """What a checkpoint, and every rank, must agree on.

        Comments and the file's name do not count.
        """
        code = code_of(self.protocol, self._functions)
        return {"settings": plain_settings(self.script.settings), "code": code}

    @property
    def code_by_names(self) -> str:
        """What the first checkpoints of version 4 knew the code by."""
        return code_by_names(self.protocol, self._functions)
