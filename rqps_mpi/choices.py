"""The values that options may take. Every layer needs some, so this imports none of them."""

from dataclasses import dataclass, field
from typing import Any

from .errors import InputError
from .spelling import spelled

FAMILIES = ("uniform", "exponential", "geometric", "lowrank", "product", "hot")
CHEAPER_MERGES = ("conservative", "opportunistic")  # these two can give another matching
OUR_MERGES = ("contraction", "doubling")
MERGES = ("exact", *CHEAPER_MERGES, *OUR_MERGES)
MERGE_HELP = (
    "exact is the paper's. contraction (fewest messages) and doubling (fewest rounds) are ours, "
    "and give its matching. On cycles that it has yet to decide, conservative keeps green, and "
    "opportunistic guesses, which can make green lighter."
)
FIGURES = ("png", "svg", "pdf")
STUDIES = ("scaling", "convergence", "compare", "projection")
DUPLICATES = ("sum", "max", "min", "last")
FORMATS = (
    *("mtx", "orlib", "orlib-sparse", "dimacs", "npy", "npz", "mat"),
    *("xlsx", "ods", "xls", "parquet", "csv", "json", "graphml", "gml"),
    *("matrix", "edges", "choices"),
)
MOST_SLOTS = 2**62
SIDES = ("input", "output")
DEFAULT_OUTAGE = 100  # slots


def require_merge(merge: str, merges: bool, who: str) -> None:
    if merge != "exact" and not merges:
        raise InputError(f"{spelled('merge', merge)} changes MERGE, which {who} does not run")


def merge_label(merge: str) -> str:
    """Return a merge's name as a phrase, or nothing for the paper's own."""
    return "" if merge == "exact" else f"{'our' if merge in OUR_MERGES else 'the'} {merge} merge"


def require_one_capacity(capacity: object, row_capacity: object) -> None:
    if capacity is not None and row_capacity is not None:
        raise InputError(
            "capacities on both sides are refused: the ports could then pair a row with one column "
            "several times, which is a transportation problem and no longer an assignment. Give "
            f"{spelled('capacity')} or {spelled('row_capacity')}"
        )


@dataclass(frozen=True)
class Timing:
    """A run that has a timing is on the clock.

    The seconds of a round and of an op may be unknown.
    """

    hop_time: float | None = None
    op_time: float | None = None

    @classmethod
    def of(cls, clock: object, hop_time: float | None, op_time: float | None) -> "Timing | None":
        """Return None unless the clock is asked for, or implied by a time."""
        timing = cls(hop_time, op_time)
        return timing if clock or timing.is_in_seconds else None

    @property
    def is_in_seconds(self) -> bool:
        return self != Timing()

    def seconds(self, rounds: int, span: int) -> float:
        hop_time = self.hop_time or 0.0
        op_time = self.op_time or 0.0
        return rounds * hop_time + span * op_time


@dataclass(frozen=True)
class Outages:
    """The outages that a user has chosen."""

    name: str = field(compare=False)
    digest: str
    # Its rows are (2 * port + side, start, end). They are sorted, and none overlaps another.
    table: Any = field(compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # on how its file was read

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Failures:
    """How a run's messages are lost and its ports go down. docs/failures.md has the rules."""

    loss: float = 0.0
    down: float = 0.0
    outage: int = DEFAULT_OUTAGE
    outages: Outages | None = None

    @classmethod
    def of(cls, options: Any) -> "Failures | None":
        """Return the failures in a record of options, or None if it gives none of them."""
        if options.loss is None and options.down is None and options.outages is None:
            return None
        outage = options.outage or DEFAULT_OUTAGE
        return cls(options.loss or 0.0, options.down or 0.0, outage, options.outages)

    @property
    def has_outages(self) -> bool:
        return self.down > 0 or self.outages is not None

    def refuse_for(self, algorithm: object) -> None:
        """Refuse an algorithm that cannot go on after a failure, unless none can happen."""
        if not (self.loss or self.has_outages):
            return
        option = "loss" if self.loss else "down" if self.down else "outages"
        raise InputError(
            f"{spelled(option)} is for protocols that are written wholly in steps, and {algorithm} "
            "is not. The paper gives POPULATE and MERGE no way to go on after a lost message; "
            "resilient is our version of its algorithm that can"
        )
