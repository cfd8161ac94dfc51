"""What to simulate, checked once for the command line and the library. Nothing heavy loads here."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..option import option, options_of, whole
from ..ports.script import named
from ..spelling import spelled, with_more
from .point import FLOW_SIZES, PATTERNS, SCHEDULERS, Point

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

MOST_RUNS = 100_000
_OF_OUTPUTS = {"checkpoint", "details", "replay", "replay_slots", "comm"}
_OF_TRACES = {"columns", "slot_time", "packet_size"}
_OF_RATES = {"matrix", "labels", "edges", "ignore", "absent", "totals", "duplicates"}
_OF_TABLES = {"format", "header", "delimiter", "decimal", "encoding", "sheet", "range"}
_HINTS = _OF_TABLES | _OF_RATES - {"matrix"}  # those of `readers.Hints`


@dataclass(frozen=True, kw_only=True)
class Sweep(Point):
    """The keywords of `simulate_switch`. None stands for a default that depends on the others."""

    arrivals: Any = option(
        None, "FILE", "Your own packets: lines of a time, an input and an output."
    )
    seeds: int | None = None
    checkpoint: str | os.PathLike[str] | None = None
    details: bool = False
    interpret: bool = False
    clock: bool = False
    columns: str | Sequence[str | int] = ()
    format: str | None = None
    header: bool | None = None
    labels: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    duplicates: str | None = None
    edges: str | Sequence[str | int] = ()
    ignore: str | Sequence[str] = ()
    absent: str | float | Sequence[str | float] = ()
    range: str | None = None
    totals: bool | None = None
    replay: str | os.PathLike[str] | None = None
    replay_slots: str | Sequence[int] | None = None
    comm: "Intracomm | None" = None

    def lists(self) -> dict[str, list[Any]]:
        """Each option's values, checked."""
        found = {name: each.values(getattr(self, name)) for name, each in options_of(self).items()}
        given = {name for name, values in found.items() if any(x is not None for x in values)}
        for name in sorted(given & {"traffic", "load", "burst", "flows", "matrix"}):
            if "arrivals" in given:
                raise InputError(
                    f"{spelled('arrivals')} gives the packets, so leave out {spelled(name)}"
                )
        if {"flows", "burst"} <= given:
            raise InputError(f"flows are bursts already, so leave out {spelled('burst')}")
        found["scheduler"] = [named(x, [*SCHEDULERS], "a scheduler") for x in found["scheduler"]]
        found["traffic"] = ["uniform" if x is None else x for x in found["traffic"]]
        found["seed"] = self._seeds_from(found["seed"])
        require_few_runs(math.prod(map(len, found.values())))
        if not (self.checkpoint is None or is_path(self.checkpoint)):
            raise InputError(f"{spelled('checkpoint')} is a folder's path, not {self.checkpoint!r}")
        return found

    def _seeds_from(self, firsts: list[int]) -> list[int]:
        kind = whole(1, MOST_RUNS)
        if (count := 1 if self.seeds is None else kind.read(self.seeds)) is None:
            raise InputError(f"{spelled('seeds')} is {kind.wanted}, not {self.seeds!r}")
        return list(dict.fromkeys((first + k) % 2**63 for first in firsts for k in range(count)))

    def plain(self) -> dict[str, Any]:
        """The keywords that decide the result, for JSON. What is not in a file is only named."""
        found = {name: value for name, value in vars(self).items() if name not in _OF_OUTPUTS}
        for name, each in options_of(self).items():
            values = [x if each.kind else _plain(x, 1) for x in each.values(found[name])]
            found[name] = values if values[1:] else values[0]
        return {name: _plain(value) for name, value in found.items()}

    def given(self, more: Mapping[str, Any]) -> "Sweep":
        """With these options too, as the readers take it: one value of each, but all traffic."""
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
        (other := replace(other, columns=columns))._refuse_unusable()
        return other

    def _refuse_unusable(self) -> None:
        usable = {"packet_size"} if self.flows is not None else set()
        has_own_sizes = usable and not (is_path(self.flows) and self.flows in FLOW_SIZES)
        if has_own_sizes:
            usable.add("columns")
        if self.has_rates:
            usable |= _OF_TABLES | _OF_RATES
        elif self.arrivals is not None:
            usable |= _OF_TABLES | _OF_TRACES
        elif has_own_sizes:
            usable |= {*_OF_TABLES, "ignore"}
        for name in sorted(self._given(_HINTS | _OF_RATES | _OF_TRACES).keys() - usable):
            rates = f"a file for {spelled('traffic')}"
            whose = spelled("arrivals") if name in _OF_TRACES else rates
            raise InputError(f"{spelled(name)} describes {whose}, and none was given")

    def _given(self, names: set[str]) -> dict[str, Any]:
        return {name: x for name in names if (x := getattr(self, name)) not in (None, (), [])}

    @property
    def hints(self) -> dict[str, Any]:
        return self._given(_HINTS)

    @property
    def has_rates(self) -> bool:
        return not all(map(is_pattern, self.traffic))


def require_few_runs(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"the lists make {runs:,} runs, past the limit of {MOST_RUNS:,}")


def _plain(value: Any, depth: int = 0) -> Any:
    value = value.tolist() if getattr(value, "ndim", 2) + depth < 2 else value
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    if is_path(value):
        return os.fsdecode(value)
    if isinstance(value, list | tuple | range) and not depth:
        return [_plain(each, 1) for each in value]
    if isinstance(value, int | float | None):
        return value if value is None or math.isfinite(value) else str(value)
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def is_pattern(traffic: Any) -> bool:
    return isinstance(traffic, str) and traffic in PATTERNS


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def is_frame(given: Any) -> bool:
    """pandas's, or an Arrow table."""
    return (hasattr(given, "iloc") and given.ndim == 2) or hasattr(given, "column_names")
