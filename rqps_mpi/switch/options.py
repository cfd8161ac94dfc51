"""The options of `rqps switch` and of `simulate_switch`. Nothing heavy loads here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..choices import FORMATS
from ..errors import InputError
from ..options.declaring import Group, as_json, axes_of, axis, like, option, options_of
from ..options.graphs import TableOptions
from ..options.kinds import FLAG, is_path, one_of, whole
from ..options.lists import MOST_RUNS, require_few_runs
from ..options.outputs import OutputOptions
from ..options.run import Options, ProtocolOptions, refuse_lone_outage
from ..options.studies import StudyOptions
from ..ports.script import named
from ..spelling import spelled, with_more
from .point import FLOW_SIZES, PATTERNS, SCHEDULERS, Point

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_FORMATS = (*(name for name in FORMATS if name != "choices"), "coflow")
_OF_OUTPUTS = {*options_of(OutputOptions), "details", "figures"}
_OF_TRACES = {"columns", "slot_time", "packet_size"}
_OF_RATES = {"matrix", "labels", "edges", "ignore", "absent", "totals", "duplicates"}
_OF_ANY_TABLE = options_of(TableOptions).keys() - _OF_RATES


@dataclass(frozen=True, kw_only=True)
class Sweep(OutputOptions, TableOptions, ProtocolOptions, Point):
    """The keywords of `simulate_switch`. None stands for a default that depends on the others."""

    arrivals: Any = axis(
        Group.TRAFFIC, None, "FILE", "Your own packets: lines of a time, an input and an output."
    )
    seeds: int | None = option(
        Group.LENGTH, None, "K", "Run each point with K seeds.", whole(1, MOST_RUNS)
    )
    clock: bool = like(Options, "clock")
    out: Any = like(OutputOptions, "out", help="Write CSV, JSON, plots and report.html.")
    trace: Any = like(OutputOptions, "trace", help="Write every message of one run as CSV.")
    checkpoint: Any = like(
        OutputOptions,
        "checkpoint",
        help="Save each run there as it ends, and skip those that are saved.",
    )
    details: bool = option(
        Group.OUTPUTS, False, "", "With --out: figures for each pair and each flow.", FLAG
    )
    figures: str | None = like(StudyOptions, "figures")
    format: str | None = like(
        TableOptions,
        "format",
        help=f"The file's format, if not as detected: {', '.join(_FORMATS)}.",
        kind=one_of(*_FORMATS),
    )
    columns: str | Sequence[str | int] = option(
        Group.TABLES,
        (),
        "TIME,INPUT,OUTPUT[,SIZE]",
        "The columns of --arrivals, by name or number. With a size, each line is a flow. For a "
        "file of --flows, give SIZE,SHARE.",
    )
    comm: "Intracomm | None" = None

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse_lone_outage(self.outage, self.down)
        if self.figures and not self.out:
            raise InputError(f"{spelled('figures')} needs {spelled('out')} to name the folder")

    def lists(self) -> dict[str, list[Any]]:
        """Return the checked values of each axis."""
        found = {name: each.values(getattr(self, name)) for name, each in axes_of(self).items()}
        given = {name for name, values in found.items() if any(x is not None for x in values)}
        random_traffic = sorted(given & {"traffic", "load", "burst", "flows", "matrix"})
        if "arrivals" in given and random_traffic:
            needless = spelled(random_traffic[0])
            raise InputError(f"{spelled('arrivals')} gives the packets, so leave out {needless}")
        if {"flows", "burst"} <= given:
            raise InputError(f"flows are bursts already, so leave out {spelled('burst')}")
        found["scheduler"] = [named(x, [*SCHEDULERS], "a scheduler") for x in found["scheduler"]]
        found["traffic"] = ["uniform" if x is None else x for x in found["traffic"]]
        seeds = (first + k for first in found["seed"] for k in range(self.seeds or 1))
        found["seed"] = list(dict.fromkeys(seed % 2**63 for seed in seeds))
        require_few_runs(math.prod(map(len, found.values())))
        return found

    def files(self) -> list[Any]:
        """Return the values of the options that may name a file to read."""
        lists = self.lists()
        names = "arrivals", "flows", "traffic", "scheduler", "outages"
        return [x for name in names for x in lists[name]]

    def plain(self) -> dict[str, Any]:
        """Return the keywords that decide the result, for JSON."""
        found = {}
        for name, declared in options_of(self).items():
            if name in _OF_OUTPUTS:
                continue
            value = getattr(self, name)
            if declared.is_axis:
                values = [as_json(each, is_item=True) for each in declared.values(value)]
                value = values if len(values) > 1 else values[0]
            found[name] = as_json(value)
        return found

    def for_reading(self, more: Mapping[str, Any]) -> "Sweep":
        """Return the sweep as a reader takes it: with these options too, and `columns` a tuple."""
        other = replace(self, **with_more({"ignore": self.ignore}, more))
        listed = other.columns.split(",") if isinstance(other.columns, str) else other.columns
        columns = tuple(str(name).strip() for name in (() if listed is None else listed))
        if other.arrivals is None and other.flows is not None:
            if len(columns) not in (0, 2):
                raise InputError(f"for a file of sizes, {spelled('columns')} takes SIZE,SHARE")
        elif len(columns) not in (0, 3, 4):
            raise InputError(
                f"{spelled('columns')} takes TIME,INPUT,OUTPUT or TIME,INPUT,OUTPUT,SIZE"
            )
        other = replace(other, columns=columns)
        other._refuse_unusable()
        return other

    def _refuse_unusable(self) -> None:
        """Refuse an option that describes a kind of file which this sweep does not have."""
        usable = set()
        has_own_sizes = False
        if self.flows is not None:
            usable.add("packet_size")
            has_own_sizes = not (is_path(self.flows) and self.flows in FLOW_SIZES)
        if has_own_sizes:
            usable.add("columns")
        if self.has_rates:
            usable |= _OF_ANY_TABLE | _OF_RATES
        elif self.arrivals is not None:
            usable |= _OF_ANY_TABLE | _OF_TRACES
        elif has_own_sizes:
            usable |= _OF_ANY_TABLE | {"ignore"}
        unusable = sorted(self._given(_OF_ANY_TABLE | _OF_RATES | _OF_TRACES).keys() - usable)
        if unusable:
            name = unusable[0]
            whose = (
                spelled("arrivals") if name in _OF_TRACES else f"a file for {spelled('traffic')}"
            )
            raise InputError(f"{spelled(name)} describes {whose}, and none was given")

    def _given(self, names: set[str]) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value not in (None, (), [])}

    @property
    def hints(self) -> dict[str, Any]:
        """The table options that were given, as keywords of `readers.Hints`."""
        return self._given(set(options_of(TableOptions)))

    @property
    def has_rates(self) -> bool:
        return not all(map(is_pattern, self.traffic))


def is_pattern(traffic: Any) -> bool:
    return isinstance(traffic, str) and traffic in PATTERNS
