"""The options of a run, checked once for the command line and the library alike."""

import math
import numbers
import os
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .choices import MERGES, Timing
from .errors import InputError
from .ports.script import Script, all_loaded, named
from .spelling import spelled

if TYPE_CHECKING:
    from .cluster.team import Team


class Algorithm(NamedTuple):
    """What must be known of an algorithm before its code is loaded."""

    engine: str  # module:class, within the package
    accept_rules: tuple[str, ...] = ("direct", "tree", "knockout")
    gap: float | None = None  # the defaults
    slots: str | None = "1N"
    on_ports: bool = True
    logarithmic: bool = True  # whether it claims O(log N) work a port in each slot


# The command line offers these names, so this file imports nothing heavy.
ALGORITHMS = {
    "serenade": Algorithm("paper.serenade:Serenade"),
    "serena": Algorithm("paper.serena:Serena", on_ports=False, logarithmic=False),
    "auction": Algorithm(
        "algorithms.auction.slot:Auction", ("direct",), gap=1e-6, slots=None, logarithmic=False
    ),
    "priced": Algorithm("algorithms.priced.slot:Priced", ("direct", "tree"), gap=0.01),
}
WRITTEN = Algorithm("algorithms.written:Written", ("direct",))
LOGARITHMIC = [name for name, algorithm in ALGORITHMS.items() if algorithm.logarithmic]
MOST_SLOTS = 2**62


def chosen_algorithm(given: Any, wants_the_answer: bool) -> tuple[Any, tuple[str, ...]]:
    """With a note, if it is neither the user's choice nor the paper's."""
    if given is not None or not wants_the_answer:
        return "serenade" if given is None else given, ()
    papers = spelled("algorithm", "serenade")
    return "auction", (
        f"With choices, capacities or a partial assignment, the default is our auction; {papers} "
        "runs the paper's.",
    )


def traits_of(algorithm: str | Script) -> Algorithm:
    return WRITTEN if isinstance(algorithm, Script) else ALGORITHMS[algorithm]


class Replay(NamedTuple):
    page: Path
    slots: range
    is_chosen: bool  # whether the user gave the slots
    may_be_resumed: bool = False

    @classmethod
    def of(cls, page: Any, slots: Any) -> "Replay | None":
        """`slots` is "A:B" with either left out, a pair, or a range."""
        if page is None and slots is not None:
            raise InputError(
                f"{spelled('replay_slots')} needs {spelled('replay')} to name the page"
            )
        if page is None:
            return None
        if not isinstance(page, str | os.PathLike):
            raise InputError(f"{spelled('replay')} is the path of a page to write, not {page!r}")
        ends = (slots.start, slots.stop) if isinstance(slots, range) and slots.step == 1 else slots
        text = ":".join(map(str, ends)) if isinstance(ends, tuple | list) else ends
        form = re.fullmatch(r"([0-9]{0,18}):([0-9]{0,18})", "0:3" if text is None else str(text))
        if not (form and (chosen := range(int(form[1] or 0), int(form[2] or MOST_SLOTS)))):
            raise InputError(
                f"{spelled('replay_slots')} is like 0:3, for slots 0, 1 and 2, not {slots!r}"
            )
        return cls(Path(page), chosen, slots is not None)


@dataclass(frozen=True)
class Options:
    algorithm: str | Script = "serenade"  # or what `named` takes
    slots: int | str | None = None
    seed: int = 0
    accept: str = "direct"
    gap: float | None = None
    time_limit: float | None = None
    merge: str = "exact"
    timing: Timing | None = None

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "algorithm", named(self.algorithm, list(ALGORITHMS), "the algorithm")
        )
        if not isinstance(self.seed, numbers.Integral) or not 0 <= self.seed < 2**63:
            raise InputError(f"the seed is a whole number from 0 to 2^63 - 1, not {self.seed!r}")
        object.__setattr__(self, "seed", int(self.seed))
        if not re.fullmatch(r"direct|tree|knockout:[1-9][0-9]{0,8}", str(self.accept)):
            raise InputError(
                f"the accept rule is direct, tree or knockout:B with B >= 1, not {self.accept!r}"
            )
        rules = self.traits.accept_rules
        if self.accept.partition(":")[0] not in rules:
            raise InputError(f"{self.algorithm} has no accept rule but {' and '.join(rules)}")
        for name, value in (("gap", self.gap), ("time limit", self.time_limit)):
            if value is not None and not (isinstance(value, numbers.Real) and float(value) >= 0):
                raise InputError(f"the {name} is a number, 0 or more, not {value!r}")
        if self.merge not in MERGES:
            raise InputError(f"the merge is one of {', '.join(MERGES)}, not {self.merge!r}")
        self.slots_for(1)
        if self.timing:
            self.require_ports("time")

    def require_ports(self, purpose: str) -> None:
        if not self.traits.on_ports:
            raise InputError(
                f"{self.algorithm} sends no messages, so there is nothing to {purpose}; "
                "use serenade"
            )

    def loaded(self, settings: Any, interprets: bool, team: "Team") -> "Options":
        """With a written protocol's file run. Collective."""
        return replace(self, algorithm=all_loaded([self.algorithm], settings, interprets, team)[0])

    @property
    def traits(self) -> Algorithm:
        return traits_of(self.algorithm)

    @property
    def knockout(self) -> int:
        """How many proposals an output reads, or 0 for all."""
        return int(self.accept.partition(":")[2] or 0)

    @property
    def target_gap(self) -> float | None:
        if self.gap is None:
            return self.traits.gap
        return min(float(self.gap), 2.0)  # no gap is wider

    def slots_for(self, ports: int) -> int:
        slots = self.traits.slots if self.slots is None else self.slots
        if slots is None:
            return MOST_SLOTS
        form = re.fullmatch(r"([0-9]{1,30})|([0-9]{0,30}\.?[0-9]{1,30})?[Nn]", str(slots).strip())
        if form is None:
            raise InputError(
                f"slots is a count or a multiple of N, as in 500 or 10N, not {self.slots!r}"
            )
        return min(
            MOST_SLOTS, int(form[1]) if form[1] else math.ceil(Fraction(form[2] or 1) * ports)
        )
