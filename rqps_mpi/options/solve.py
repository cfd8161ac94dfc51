"""The options of `rqps solve` and of `solve`."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..choices import require_one_capacity
from ..ports.script import plain_settings
from ..spelling import spelled
from .declaring import Group, as_json, like, option, options_of
from .graphs import GraphOptions, ReadOptions
from .kinds import FLAG, NOT_NEGATIVE
from .outputs import CommandOptions, OutputOptions
from .run import Options, ProtocolOptions, refuse_lone_outage

GOAL = Group.GOAL


@dataclass(frozen=True, kw_only=True)
class SolveOptions(
    OutputOptions, CommandOptions, GraphOptions, ReadOptions, ProtocolOptions, Options
):
    """All that a solve is told. A function's caller gives the graph itself, beside these."""

    algorithm: Any = like(
        Options,
        "algorithm",
        default=None,
        help=options_of(Options)["algorithm"].help
        + "  [default: serenade, or auction with choices, capacities or --partial]",
    )
    minimize: bool = option(
        GOAL, False, "", "Assign the whole smaller side at the least cost.", FLAG
    )
    full: bool = option(
        GOAL, False, "", "Assign the whole smaller side at the greatest weight.", FLAG
    )
    partial: bool = option(
        GOAL,
        False,
        "",
        "If no full assignment exists, assign as many rows as possible, as well as possible.",
        FLAG,
    )
    start: Any = option(
        Group.ALGORITHM,
        None,
        "FILE",
        "Start from this matching: a run folder, or a file of rows and their columns.",
    )
    exact: bool = option(
        Group.OUTPUTS, False, "", "Also find the optimum with SciPy, and print the ratio.", FLAG
    )
    checkpoint_interval: float | None = option(
        Group.RUNNING,
        None,
        "S",
        "Seconds between saves.  [default: 5, or more to keep saving under 5% of the run]",
        NOT_NEGATIVE,
    )
    dry_run: bool = option(
        Group.RUNNING, False, "", "Say what memory the run would need on each rank, and stop.", FLAG
    )
    graph_has_capacities: bool = False  # a graph that was read earlier may bring its own
    notes: tuple[str, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        require_one_capacity(self.capacity, self.row_capacity)
        if self.format == "choices":
            self._set("minimize", True)
        if self.algorithm is None:
            self._choose_the_algorithm()
        super().__post_init__()
        refuse_lone_outage(self.outage, self.down)
        for name in ("trace", "replay"):
            if getattr(self, name):
                self.require_ports(spelled(name))

    @property
    def gives_capacities(self) -> bool:
        return self.capacity is not None or self.row_capacity is not None

    def _choose_the_algorithm(self) -> None:
        """Take the paper's, unless the options show that the user is after the best answer."""
        has_capacities = self.gives_capacities or self.graph_has_capacities
        if not (self.format == "choices" or has_capacities or self.partial):
            self._set("algorithm", "serenade")
            return
        note = (
            "With choices, capacities or a partial assignment, the default is our auction; "
            f"{spelled('algorithm', 'serenade')} runs the paper's."
        )
        self._set("algorithm", "auction")
        self._set("notes", (note,))

    def for_engine(self) -> Options:
        """Return the engine's options, without the outages, which are read once N is known."""
        return replace(Options(**self.values_for(Options)), outages=None)

    def to_agree_on(self) -> tuple[object, ...]:
        """Return what decides the collectives that a rank calls, and so must be alike on all."""
        replay = self.replay_wanted()
        outputs = [bool(path) for path in (self.out, self.trace, self.checkpoint)]
        goal = self.minimize, self.full, self.partial, self.log, self.gives_capacities
        checks = self.exact, self.outages is not None, self.start is not None
        return self.for_engine(), *goal, *checks, *outputs, replay and replay.slots

    def plain(self) -> dict[str, Any]:
        """Return the options as a run folder records them."""
        found = {name: as_json(getattr(self, name)) for name in ("file", *options_of(self))}
        found["algorithm"] = str(self.algorithm)
        found["settings"] = plain_settings(self.settings or {})
        found |= {name: as_json(getattr(self, name), is_item=True) for name in ("outages", "start")}
        found["edges"] = found["edges"] or None
        return found
