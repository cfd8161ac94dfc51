"""The record of one run, whose fields are the switch's options. Nothing heavy loads here."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from .. import gallery
from ..choices import Failures
from ..errors import InputError
from ..options.declaring import Group, axis, like
from ..options.kinds import POSITIVE, number, one_of, whole
from ..options.run import Options, ProtocolOptions
from ..spelling import spelled

SCHEDULERS = {  # each one's module in `schedulers`, and its class
    "qps-serenade": "serenade:QpsSerenade",
    "serenade": "serenade:Serenade",
    "qps-serena": "serena:QpsSerena",
    "serena": "serena:Serena",
    "mwm": "mwm:Mwm",
    "output-queued": "output_queued:OutputQueued",
}
PATTERNS = ("uniform", "quasi-diagonal", "log-diagonal", "diagonal")
FLOW_SIZES = ("websearch", "datamining")
DEFAULT_PORTS = 64
DEFAULT_LOAD = 0.6
DEFAULT_SLOTS = 100_000
MOST_SLOTS = 2**31 - 1  # a packet holds its slot of arrival in 32 bits
MOST_PASSES = 10**6
MOST_SPEEDUP = 1024
IDEAL_CROSSBAR: dict[str, Any] = {"latency": 0, "hold": 1, "reconfigure": 0, "speedup": 1.0}

SWITCH = Group.SWITCH
TRAFFIC = Group.TRAFFIC
CROSSBAR = Group.CROSSBAR
LENGTH = Group.LENGTH
_COUNT = whole(1, MOST_SLOTS)
_PASSES = whole(0, MOST_PASSES)


@dataclass(frozen=True, kw_only=True)
class Point:
    """One run's numbers, names and outages. In a `Sweep` these fields hold what the user gave."""

    scheduler: Any = axis(
        SWITCH,
        "qps-serenade",
        "S",
        f"{', '.join([*SCHEDULERS, *gallery.FILES])}, or your protocol's file.",
    )
    settings: Mapping[str, Any] | None = like(ProtocolOptions, "settings")
    traffic: Any = axis(
        TRAFFIC, None, "T", f"{', '.join(PATTERNS)}, or a file of rates.  [default: uniform]"
    )
    load: Any = axis(
        TRAFFIC,
        None,
        "L",
        f"Packets a slot at the busiest port.  [default: {DEFAULT_LOAD}]",
        number(0, 1),
    )
    ports: Any = axis(
        SWITCH,
        None,
        "N",
        f"Ports on each side.  [default: {DEFAULT_PORTS}, or as your file has]",
        _COUNT,
    )
    merge: Any = like(Options, "merge", group=SWITCH, is_axis=True)
    burst: Any = axis(
        TRAFFIC, None, "B", "Send packets in bursts of this mean length.", number(1, 10**9)
    )
    flows: Any = axis(
        TRAFFIC,
        None,
        "SIZES",
        f"Poisson flows: {', '.join(FLOW_SIZES)}, or a file of sizes and their shares.",
    )
    packet_size: Any = axis(
        TRAFFIC,
        None,
        "B",
        "A packet's size, in the file's unit.  [default: 1, or 1460 bytes for named flows]",
        POSITIVE,
    )
    slot_time: Any = axis(
        TRAFFIC, None, "T", "A slot's length, in the file's unit of time.", POSITIVE
    )
    matrix: Any = axis(
        TRAFFIC, None, "K", "Each line of the file is a whole matrix. Use line K.", _COUNT
    )
    latency: Any = axis(CROSSBAR, 0, "D", "A matching takes effect D passes late.", _PASSES)
    hold: Any = axis(
        CROSSBAR, 1, "H", "Run the scheduler in every Hth pass.", whole(1, MOST_PASSES)
    )
    reconfigure: Any = axis(
        CROSSBAR, 0, "R", "A new pair is dark, and cannot send, for R passes.", _PASSES
    )
    speedup: Any = axis(
        CROSSBAR,
        1.0,
        "S",
        "The crossbar makes S passes a slot. In a pass, each matched pair sends a packet.",
        number(1, MOST_SPEEDUP),
    )
    buffer: Any = axis(
        CROSSBAR, None, "B", "Packets that an input can hold.  [default: none]", _COUNT
    )
    order: Any = axis(
        CROSSBAR,
        "fifo",
        "O",
        "Which flow a queue serves: fifo or shortest.",
        one_of("fifo", "shortest"),
    )
    packet_time: Any = axis(
        CROSSBAR,
        None,
        "T",
        "A slot's length in seconds. The scheduler's own time then replaces --latency and --hold.",
        POSITIVE,
    )
    hop_time: Any = like(Options, "hop_time", is_axis=True)
    op_time: Any = like(Options, "op_time", is_axis=True)
    loss: Any = like(Options, "loss", is_axis=True)
    down: Any = like(Options, "down", is_axis=True)
    outage: Any = like(Options, "outage", is_axis=True)
    outages: Any = like(Options, "outages", is_axis=True)
    slots: Any = axis(
        LENGTH,
        None,
        "T",
        f"Slots to run, warm-up included.  [default: {DEFAULT_SLOTS}, or until a trace drains]",
        _COUNT,
    )
    warmup: Any = axis(
        LENGTH,
        None,
        "W",
        "Slots that the statistics leave out.  [default: T/3]",
        whole(0, MOST_SLOTS),
    )
    seed: Any = like(
        Options,
        "seed",
        group=LENGTH,
        help="The seed of the packets and the ports' choices.",
        is_axis=True,
    )

    @property
    def is_overloaded(self) -> bool:
        return bool(self.load > 1 + 1e-9)

    @property
    def failures(self) -> Failures | None:
        return Failures.of(self)

    def refuse_conflicts(self, has_flows: bool) -> None:
        """Refuse options that cannot be combined."""
        if self.buffer and has_flows:
            raise InputError(f"flows wait whole at their source, so leave out {spelled('buffer')}")
        if self.packet_time is None:
            return
        if self.hop_time is None and self.op_time is None:
            needed = f"{spelled('hop_time')} or {spelled('op_time')}"
            raise InputError(f"{spelled('packet_time')} needs {needed} to time the scheduler")
        for name in ("hold", "latency"):
            if getattr(self, name) != IDEAL_CROSSBAR[name]:
                raise InputError(f"{spelled('packet_time')} takes the place of {spelled(name)}")

    def record(self) -> dict[str, Any]:
        """Return the options as a run states them. Its key `flows` is for how the flows fared."""
        named = {each.name: getattr(self, each.name) for each in fields(Point)}
        named["outages"] = self.outages and str(self.outages)
        return {"flow_sizes" if name == "flows" else name: value for name, value in named.items()}


def has_ideal_crossbar(record: Mapping[str, Any]) -> bool:
    """Tell whether a run's scheduler runs once in every slot, and its matching sends at once."""
    is_changed = any(record[name] != ideal for name, ideal in IDEAL_CROSSBAR.items())
    return not (is_changed or record["packet_time"])
