"""The options of the four studies."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from ..choices import FAMILIES, FIGURES
from ..errors import InputError
from ..ports.script import named
from .declaring import Group, axes_of, like, option
from .graphs import GraphOptions
from .kinds import COUNT, FLAG, FOLDER, Kind, number, one_of, path_of, whole
from .outputs import CommandOptions, OutputOptions
from .run import ALGORITHMS, LOGARITHMIC, Options, ProtocolOptions, refuse_lone_outage

STUDY, OUTPUTS = Group.STUDY, Group.OUTPUTS
RIVALS = (
    *("auction", "auction+prices", "belief", "greedy"),
    *("priced", "multiplicative", "lp", "lp-N^2"),
)
# A built-in algorithm's scaling study that goes past this size uses implicit graphs.
LARGEST_STORED = 8192
SPARSE_DEGREE = 16  # or graphs of this degree, if the algorithm cannot run on those


def _read_sizes(given: str | list[int]) -> list[int] | None:
    try:
        sizes = {int(size) for size in (given.split(",") if isinstance(given, str) else given)}
    except ValueError:
        return None
    return sorted(sizes) if min(sizes) >= 2 else None


def _read_rivals(given: str) -> tuple[str, ...] | None:
    names = {name.strip().lower() for name in given.split(",")}
    found = tuple(name for name in RIVALS if name.lower() in names)
    return found if names == {"none"} or len(found) == len(names - {"serenade"}) else None


_FAMILY_HELP = f"The generated weights: {', '.join(FAMILIES)}."
_SIZES = Kind("a list of whole numbers from 2, such as 16,64", _read_sizes)
_RATIO = number(math.ulp(0), math.nextafter(1, 0), "a number between 0 and 1")
_OF_A_LINK = number(math.ulp(0), 1e30, "a number above 0")


@dataclass(frozen=True, kw_only=True)
class StudyOptions(CommandOptions):
    """The options that every study has."""

    name: ClassVar[str]  # of the study's files
    out: Path = option(OUTPUTS, "rqps-study", "DIR", "Where the CSV, JSON and plot go.", FOLDER)
    figures: str | None = option(
        OUTPUTS, None, "", "The format of the plots.  [default: png]", one_of(*FIGURES)
    )
    seed: int = like(Options, "seed")


@dataclass(frozen=True, kw_only=True)
class ManyRunsOptions(StudyOptions, ProtocolOptions):
    """The options of a study that makes many runs, of any algorithm."""

    checkpoint: Path | None = like(
        OutputOptions,
        "checkpoint",
        help="Save each run there as it ends, and skip those that are saved.",
    )


@dataclass(frozen=True, kw_only=True)
class ScalingOptions(ManyRunsOptions):
    name = "scaling"
    out: Path = like(StudyOptions, "out", default=f"rqps-{name}")
    sizes: list[int] = option(
        STUDY, None, "N,N,...", "These sizes, instead of the powers of two from 16.", _SIZES
    )
    max_size: int = option(
        STUDY, 2**20, "N", "The largest power of two.", whole(16, 2**62, "a whole number from 16")
    )
    algorithm: Any = like(
        Options, "algorithm", help="serenade, our variant priced, or your protocol."
    )
    slots: str = like(Options, "slots", default="8", help="Slots at each size.")
    accept: str = like(Options, "accept")
    merge: str = like(Options, "merge")
    family: str = like(GraphOptions, "family")
    degree: int | None = like(
        GraphOptions,
        "degree",
        help=f"Edges a row, at every size.  [default: complete graphs, or {SPARSE_DEGREE} if "
        f"priced is to go past N = {LARGEST_STORED}]",
    )
    graph_seed: int = like(GraphOptions, "graph_seed")
    clock: bool = like(Options, "clock")
    hop_time: float | None = like(Options, "hop_time")
    op_time: float | None = like(Options, "op_time")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("algorithm", named(self.algorithm, LOGARITHMIC, "the algorithm"))
        self._set("sizes", self.sizes or [2**k for k in range(4, self.max_size.bit_length())])
        if not self.for_engine().slots_for(1):
            raise InputError("--slots: a verdict needs at least one slot")

    def for_engine(self) -> Options:
        return Options(**self.values_for(Options))


@dataclass(frozen=True, kw_only=True)
class ConvergenceOptions(ManyRunsOptions, GraphOptions):
    name = "convergence"
    out: Path = like(StudyOptions, "out", default=f"rqps-{name}")
    sizes: list[int] = option(
        STUDY, "100,200,400", "N,N,...", "Sizes to generate, without FILE or --random.", _SIZES
    )
    graphs: int = option(
        STUDY, 1, "G", "Graphs of each size, from --graph-seed up, for intervals over them.", COUNT
    )
    runs: int = option(STUDY, 100, "R", "Seeded runs on each graph.", COUNT)
    algorithms: tuple[Any, ...] = like(
        Options,
        "algorithm",
        default=("serenade",),
        help="serenade, its quicker form serena (which counts no messages), our variant priced, "
        "or your protocol. Repeat the option to draw several.",
        flag="--algorithm",
        repeats=True,
    )
    slots: str | None = like(
        Options,
        "slots",
        help="Slots in each run.  [default: 100N for the paper's; otherwise max(N, 1000)]",
    )
    family: Any = like(GraphOptions, "family", metavar="F", help=_FAMILY_HELP, is_axis=True)
    merge: Any = like(Options, "merge", is_axis=True)
    loss: Any = like(Options, "loss", is_axis=True)
    down: Any = like(Options, "down", is_axis=True)
    outage: Any = like(Options, "outage", is_axis=True)
    outages: Any = like(Options, "outages", is_axis=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        Options(slots=self.slots)  # which checks them
        self._set("algorithms", _each_named(self.algorithms, [*LOGARITHMIC, "serena"]))
        refuse_lone_outage(self.outage, self.down)
        self.lists()  # which checks their values
        if self.file or self.random:
            self.require_one_graph()
        if self.file and self.graphs > 1:
            raise InputError("--graphs generates several graphs, and a FILE is only one")

    def lists(self) -> dict[str, list[Any]]:
        """Return the distinct values of each option that takes a list."""
        axes = axes_of(self).items()
        return {name: [*dict.fromkeys(each.values(getattr(self, name)))] for name, each in axes}


@dataclass(frozen=True, kw_only=True)
class CompareOptions(ManyRunsOptions):
    name = "compare"
    out: Path = like(StudyOptions, "out", default=f"rqps-{name}")
    sizes: list[int] = option(
        STUDY, "32,64,128,256,512", "N,N,...", "Sizes of the complete graphs.", _SIZES
    )
    ratios: tuple[float, ...] = option(
        STUDY,
        (0.8, 0.9, 0.95, 0.99),
        "R",
        "A ratio to reach. Repeatable.",
        _RATIO,
        flag="--ratio",
        repeats=True,
    )
    runs: int = option(STUDY, 3, "R", "Graphs at each size.", COUNT)
    algorithms: tuple[Any, ...] = like(
        ConvergenceOptions, "algorithms", default=(), help="Add this protocol. Repeatable."
    )
    rivals: tuple[str, ...] = option(
        STUDY,
        None,
        "NAME,...",
        f"The built-in rivals to include, or none.  [default: {', '.join(RIVALS)}]",
        Kind(f"none, or a list from {', '.join(RIVALS)}", _read_rivals),
    )
    family: str = like(GraphOptions, "family")
    merge: str = like(Options, "merge")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("algorithms", _each_named(self.algorithms, list(ALGORITHMS)))
        wanted = RIVALS if self.rivals is None else (*self.rivals, *map(str, self.algorithms))
        self._set("rivals", tuple(name for name in RIVALS if name in wanted))


@dataclass(frozen=True, kw_only=True)
class ProjectOptions(StudyOptions, GraphOptions):
    name = "projection"
    out: Path = like(StudyOptions, "out", default=f"rqps-{name}")
    slots: str = like(Options, "slots", default="32", help="Slots in the run to be projected.")
    accept: str = like(Options, "accept")
    latency: float | None = option(
        STUDY,
        None,
        "SECONDS",
        "The network's latency.  [default: measured, on 2 ranks or more]",
        _OF_A_LINK,
    )
    bandwidth: float | None = option(
        STUDY, None, "BYTES/S", "The network's bandwidth.  [default: measured]", _OF_A_LINK
    )
    simgrid: bool = option(
        STUDY, False, "", "Also replay a few slots' real traffic with SimGrid.", FLAG
    )
    max_ranks: int = option(STUDY, 256, "P", "Replay up to P ranks.", whole(2, 4096))
    ranks_per_host: int = option(STUDY, 16, "K", "Ranks on each host, in the replay.", COUNT)
    overhead: float = option(
        STUDY,
        2e-7,
        "SECONDS",
        "The time to send an MPI message, or to receive one, in the replay.",
        number(0, 1),
    )
    platform: Path | None = option(
        STUDY, None, "FILE", "SimGrid's XML, in place of a fat tree.", path_of("a file")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.for_engine()  # which checks the slots and the accept rule
        self.require_one_graph()
        if self.reads_stdin:
            raise InputError(
                "a projection reads its graph several times, so it cannot use standard input"
            )

    def for_engine(self) -> Options:
        return Options(**self.values_for(Options))


def _each_named(given: tuple[Any, ...], built_in: list[str]) -> tuple[Any, ...]:
    distinct = [name for k, name in enumerate(given) if name not in given[:k]]  # some cannot hash
    return tuple(named(name, built_in, "an algorithm") for name in distinct)
