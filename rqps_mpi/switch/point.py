"""The record of one run, whose fields are the switch's options. Nothing heavy loads here."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from .. import gallery
from ..choices import MERGE_HELP, MERGES
from ..errors import InputError
from ..option import POSITIVE, number, one_of, option, whole
from ..spelling import spelled

SCHEDULERS = {  # each one's module and class
    "qps-serenade": "serenade:QpsSerenade",
    "serenade": "serenade:Serenade",
    "qps-serena": "serena:QpsSerena",
    "serena": "serena:Serena",
    "mwm": "mwm:Mwm",
    "output-queued": "output_queued:OutputQueued",
}
PATTERNS = ("uniform", "quasi-diagonal", "log-diagonal", "diagonal")
FLOW_SIZES = ("websearch", "datamining")
PORTS, LOAD, SLOTS = 64, 0.6, 100_000  # the defaults
MOST_SLOTS = 2**31 - 1  # a packet holds its slot of arrival in 32 bits
MOST_PASSES, MOST_SPEEDUP = 10**6, 1024
NO_CROSSBAR: dict[str, Any] = {"latency": 0, "hold": 1, "reconfigure": 0, "speedup": 1.0}
_COUNT, _SECONDS = whole(1, MOST_SLOTS), number(0, 10**9)


@dataclass(frozen=True, kw_only=True)
class Point:
    """Numbers and names only. In a `Sweep` the same fields hold whatever the user gave."""

    scheduler: Any = option(
        "qps-serenade", "S", f"{', '.join([*SCHEDULERS, *gallery.FILES])}, or your protocol's file."
    )
    settings: Mapping[str, Any] | None = None
    traffic: Any = option(
        None, "T", f"{', '.join(PATTERNS)}, or a file of rates.  [default: uniform]"
    )
    load: Any = option(
        None, "L", f"Packets a slot at the busiest port.  [default: {LOAD}]", number(0, 1)
    )
    ports: Any = option(None, "N", f"[default: {PORTS}, or as your file has]", _COUNT)
    merge: Any = option("exact", "M", MERGE_HELP, one_of(*MERGES))
    burst: Any = option(None, "B", "Send packets in bursts of this mean length.", number(1, 10**9))
    flows: Any = option(
        None,
        "SIZES",
        f"Poisson flows: {', '.join(FLOW_SIZES)}, or a file of sizes and their shares.",
    )
    packet_size: Any = option(
        None,
        "B",
        "In the file's unit of size.  [default: 1, or 1460 bytes for named sizes]",
        POSITIVE,
    )
    slot_time: Any = option(None, "T", "A slot's length, in the file's unit of time.", POSITIVE)
    matrix: Any = option(
        None, "K", "The rates are flattened, a matrix a line. Take line K.", _COUNT
    )
    latency: Any = option(0, "D", "Passes until a matching takes effect.", whole(0, MOST_PASSES))
    hold: Any = option(1, "H", "Run the scheduler in every Hth pass.", whole(1, MOST_PASSES))
    reconfigure: Any = option(0, "R", "Passes for which a new pair is dark.", whole(0, MOST_PASSES))
    speedup: Any = option(1.0, "S", "The crossbar's passes a slot.", number(1, MOST_SPEEDUP))
    buffer: Any = option(None, "B", "Packets that an input can hold.  [default: none]", _COUNT)
    order: Any = option(
        "fifo", "O", "Which flow a queue serves: fifo or shortest.", one_of("fifo", "shortest")
    )
    packet_time: Any = option(
        None, "T", "A slot's seconds. The scheduler's own time then sets D and H.", POSITIVE
    )
    hop_time: Any = option(None, "S", "Seconds that a round's messages take to cross.", _SECONDS)
    op_time: Any = option(None, "S", "Seconds that a port takes for an op.", _SECONDS)
    slots: Any = option(
        None, "T", f"With the warm-up.  [default: {SLOTS}, or until a trace drains]", _COUNT
    )
    warmup: Any = option(
        None, "W", "Slots that the statistics leave out.  [default: T/3]", whole(0, MOST_SLOTS)
    )
    seed: Any = option(0, "S", "Seed of the packets and the ports' choices.", whole(0, 2**63 - 1))

    @property
    def is_overloaded(self) -> bool:
        return bool(self.load > 1 + 1e-9)

    def require_sense(self, has_flows: bool) -> None:
        """Of the options together."""
        if self.buffer and has_flows:
            raise InputError(f"flows wait whole at their source, so leave out {spelled('buffer')}")
        if self.packet_time is None:
            return
        if self.hop_time is None and self.op_time is None:
            needed = f"{spelled('hop_time')} or {spelled('op_time')}"
            raise InputError(f"{spelled('packet_time')} needs {needed} to time the scheduler")
        for name in (x for x in ("hold", "latency") if getattr(self, x) != NO_CROSSBAR[x]):
            raise InputError(f"{spelled('packet_time')} takes the place of {spelled(name)}")

    def record(self) -> dict[str, Any]:
        """As a run states it. There, `flows` is how they fared."""
        named = {each.name: getattr(self, each.name) for each in fields(Point)}
        return {"flow_sizes" if name == "flows" else name: value for name, value in named.items()}
