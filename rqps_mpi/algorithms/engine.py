"""What the run loop needs from an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ..compiled.jit import Array
from ..graph.problem import Problem
from ..network.counts import Counts
from ..options.run import Options
from ..paper.matching import Green, Grid, SlotLog, set_green
from ..paper.phases import Limit


class Size(NamedTuple):
    """What decides how much memory a rank needs."""

    ports: int
    ranks: int
    entries: int  # that this rank stores
    degree: float  # the edges of its mean input, stored or not
    has_places: bool = False

    @property
    def own_ports(self) -> float:
        return self.ports / self.ranks


class Start(NamedTuple):
    """This rank's part of a full matching with which a run begins."""

    outputs: Array  # by local input
    inputs: Array  # by local output
    digest: str  # of the whole matching
    notes: list[str]  # on how its file was read


class Engine(ABC):
    """An engine improves `green`, slot by slot. Every method is collective."""

    problem: Problem
    green: Green
    bound: Fraction  # proven: no matching has a greater value
    grid: Grid | None = None  # on which MERGE adds up gains, if that is fixed for the run
    stretch = 1  # slots between the loop's checks; the same for any number of ranks
    stop_gap: float | None = None  # if the run is to stop at another gap than its options give
    exhausted = False  # more slots cannot help
    doubts_feasibility = False
    has_no_limits = ""  # why not, if the algorithm makes no claim about a port's work
    notes: Sequence[str] = ()
    filter_slots = 0  # resumed from a release that charged `discover` for a Bloom filter
    must_stop: Callable[[], bool]  # the loop sets it, for a slot that may never end

    @classmethod
    def limits(cls, ports: int, accept: str, merge: str) -> dict[str, Limit]:
        """Return the most that a port may do in each phase of a slot, in order."""
        return {}

    @classmethod
    def reader_of_rows(cls, ports: int, options: Options) -> str:
        """Name whatever in the algorithm reads a whole row of weights, if anything does."""
        return options.algorithm if options.traits.reads_whole_rows else ""

    @classmethod
    @abstractmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        """Estimate what a rank needs on top of its rows of the graph."""

    @abstractmethod
    def advance(self, slots: range, horizon: int) -> SlotLog:
        """Run at most a stretch of slots. The run will end before slot `horizon`."""

    def retire(self) -> None:  # noqa: B027 (there may be nothing to let go)
        """Free what only slots need. No more will run, and the results need the memory."""

    def counts(self) -> Counts | None:
        return None

    def messages_sent(self) -> int | None:
        """Return the messages that this rank's ports have sent so far, if it has ports."""
        return None

    def begin_with(self, start: Start) -> None:
        """Make a user's matching green, before the first slot."""
        raise NotImplementedError

    def prices(self) -> Array | None:
        """Return the prices that prove `bound`, for this rank's columns, in the user's units."""
        return None

    def settings(self) -> dict[str, Any]:
        """Return any further options that steer the run, on which a checkpoint must agree."""
        return {}

    def earlier_codes(self) -> set[str]:
        """Return what checkpoints before version 4 may hold in place of the setting `code`."""
        return set()

    def ambiguous_code(self) -> str | None:
        """Return a `code` that an earlier release gave both to this protocol and to others."""
        return None

    def port_state(self) -> dict[str, Array]:
        """Return views, by local port, of all that a checkpoint must save and restore."""
        return {"green": self.green.partner}

    def edge_state(self) -> Array | None:
        """Return records of what is known about some edges, sorted by their field `row`."""
        return None

    def restore_edges(self, records: Array) -> None:
        raise NotImplementedError

    def shared_state(self) -> dict[str, Any]:
        """Return the rest of the state, as plain data that is the same on every rank."""
        return {}

    def resume(self, shared: dict[str, Any]) -> None:
        """Rebuild what follows from the state, once `port_state` has been filled in."""
        set_green(self.green, self.problem.edges, self.green.partner)


def stretch_for(ports: int) -> int:
    """Return enough slots to hide the loop's cost, and few enough to answer a signal at once."""
    return min(256, max(1, 2**17 >> ports.bit_length()))
