"""The options that steer an algorithm. Its engine, and a checkpoint, see only these."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from ..choices import DEFAULT_OUTAGE, MERGE_HELP, MERGES, MOST_SLOTS, Failures, Timing
from ..errors import InputError
from ..ports.script import Script, all_loaded, named
from ..spelling import spelled
from .declaring import Group, Record, option
from .kinds import FLAG, NOT_NEGATIVE, SECONDS, SEED, number, one_of, whole

if TYPE_CHECKING:
    from ..cluster.communicator import Communicator

PAPERS = Group.ALGORITHM
OTHERS = Group.OTHER_ALGORITHMS
CLOCK = Group.CLOCK
FAILURES = Group.FAILURES
_PROBABILITY = number(0, 1, "a probability, from 0 to 1")


class Algorithm(NamedTuple):
    """What must be known of an algorithm before its code is loaded."""

    engine: str  # module:class, within the package
    accept_rules: tuple[str, ...] = ("direct", "tree", "knockout")
    gap: float | None = None  # this and the next are its defaults
    slots: str | None = "1N"
    on_ports: bool = True
    logarithmic: bool = True  # whether it claims O(log N) work a port in each slot
    reads_whole_rows: bool = False


ALGORITHMS = {
    "serenade": Algorithm("paper.serenade:Serenade"),
    "serena": Algorithm("paper.serena:Serena", on_ports=False, logarithmic=False),
    "auction": Algorithm(
        "algorithms.auction.slot:Auction",
        ("direct",),
        gap=1e-6,
        slots=None,
        logarithmic=False,
        reads_whole_rows=True,
    ),
    "priced": Algorithm(
        "algorithms.priced.slot:Priced", ("direct", "tree"), gap=0.01, reads_whole_rows=True
    ),
}
WRITTEN = Algorithm("algorithms.written:Written", ("direct",))
LOGARITHMIC = [name for name, algorithm in ALGORITHMS.items() if algorithm.logarithmic]


def traits_of(algorithm: str | Script) -> Algorithm:
    return WRITTEN if isinstance(algorithm, Script) else ALGORITHMS[algorithm]


def refuse_lone_outage(outage: object, down: object) -> None:
    if outage is not None and down is None:
        raise InputError(
            f"{spelled('outage')} is the length of the outages of {spelled('down')}, which was not "
            f"given. For a list of your own, give {spelled('outages')}"
        )


@dataclass(frozen=True, kw_only=True)
class ProtocolOptions(Record):
    """The options of a written protocol, which are given to it when its file is loaded."""

    settings: Mapping[str, Any] | None = option(
        OTHERS,
        None,
        "NAME=VALUE",
        "A setting of your protocol. Repeatable.",
        flag="--set",
        repeats=True,
    )
    interpret: bool = option(
        OTHERS, False, "", "Run your protocol as plain Python, to print or to debug.", FLAG
    )


@dataclass(frozen=True)
class Options(Record):
    """An algorithm that is given as a path or a function becomes a `Script`."""

    algorithm: Any = option(
        OTHERS,
        "serenade",
        "NAME|FILE",
        "serenade is the paper's algorithm, and serena is its serial form. priced is our O(log N) "
        "variant, which aims for 0.99 of the optimum, and auction comes closer still. A "
        "protocol's file will do too, or a name from `rqps new --list`.",
    )
    slots: int | str | None = option(
        PAPERS,
        None,
        "T",
        "Slots to run: a count or a multiple of N, as in 500 or 10N.  [default: 1N]",
    )
    seed: int = option(PAPERS, 0, "S", "The seed of the ports' choices.", SEED)
    accept: str = option(
        PAPERS, "direct", "RULE", "How an output picks a proposal: direct, knockout:B, or our tree."
    )
    gap: float | None = option(
        OTHERS,
        None,
        "G",
        "Stop once the matching is proven to be within this share of the optimum.  "
        "[priced: 0.01; auction: as small as can be proven]",
        NOT_NEGATIVE,
    )
    time_limit: float | None = option(
        Group.RUNNING, None, "S", "Stop after S seconds.", NOT_NEGATIVE
    )
    merge: str = option(PAPERS, "exact", "RULE", MERGE_HELP, one_of(*MERGES))
    clock: bool = option(
        CLOCK,
        False,
        "",
        "Also time each slot, in which every round waits for its busiest port.",
        FLAG,
    )
    hop_time: float | None = option(
        CLOCK, None, "S", "Seconds that a round's messages take to cross.", SECONDS
    )
    op_time: float | None = option(
        CLOCK, None, "S", "Seconds that a port takes for an op.", SECONDS
    )
    loss: float | None = option(
        FAILURES, None, "P", "Lose each message with this probability.", _PROBABILITY
    )
    down: float | None = option(
        FAILURES, None, "D", "Each port is down for this share of the time.", _PROBABILITY
    )
    outage: int | None = option(
        FAILURES,
        None,
        "L",
        f"The slots that each outage of --down lasts.  [default: {DEFAULT_OUTAGE}]",
        whole(1, 10**12),
    )
    outages: Any = option(FAILURES, None, "FILE", "Your own outages: lines of side,port,start,end.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("algorithm", named(self.algorithm, list(ALGORITHMS), "the algorithm"))
        if not re.fullmatch(r"direct|tree|knockout:[1-9][0-9]{0,8}", str(self.accept)):
            raise InputError(
                f"the accept rule is direct, tree or knockout:B with B >= 1, not {self.accept!r}"
            )
        rules = self.traits.accept_rules
        if self.accept.partition(":")[0] not in rules:
            raise InputError(f"{self.algorithm} has no accept rule but {' and '.join(rules)}")
        self.slots_for(1)
        if self.timing:
            self.require_ports("time")
        if self.failures and not isinstance(self.algorithm, Script):
            self.failures.refuse_for(self.algorithm)

    def require_ports(self, purpose: str) -> None:
        if not self.traits.on_ports:
            raise InputError(
                f"{self.algorithm} sends no messages, so there is nothing to {purpose}; "
                "use serenade"
            )

    def loaded(self, settings: Any, interprets: bool, comm: "Communicator") -> "Options":
        """Return these options with a written protocol's file loaded. Collective."""
        (algorithm,) = all_loaded([self.algorithm], settings, interprets, comm)
        return replace(self, algorithm=algorithm)

    @property
    def traits(self) -> Algorithm:
        return traits_of(self.algorithm)

    @property
    def timing(self) -> Timing | None:
        return Timing.of(self.clock, self.hop_time, self.op_time)

    @property
    def failures(self) -> Failures | None:
        return Failures.of(self)

    @property
    def knockout(self) -> int:
        """How many proposals an output reads, or 0 for all."""
        return int(self.accept.partition(":")[2] or 0)

    @property
    def target_gap(self) -> float | None:
        if self.gap is None:
            return self.traits.gap
        return min(self.gap, 2.0)  # no gap is wider

    def slots_for(self, ports: int) -> int:
        slots = self.traits.slots if self.slots is None else self.slots
        if slots is None:
            return MOST_SLOTS
        form = re.fullmatch(r"([0-9]{1,30})|([0-9]{0,30}\.?[0-9]{1,30})?[Nn]", str(slots).strip())
        if form is None:
            raise InputError(
                f"slots is a count or a multiple of N, as in 500 or 10N, not {self.slots!r}"
            )
        count, multiple = form.groups()
        return min(MOST_SLOTS, int(count) if count else math.ceil(Fraction(multiple or 1) * ports))
