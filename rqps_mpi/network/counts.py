"""The ranks' ledgers, read out at the end of a run or for a checkpoint."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiled.jit import Array
from .counters import PEAK, SUMS
from .network import Fabric

_PORT_FIELDS = ("rank", "sent", "received", "words", "ops", "dropped", "setup_ops")


@dataclass(frozen=True)
class Counts:
    costs: dict[str, Any]  # as in the JSON summary
    ports: Array  # a record for each of this rank's inputs, and then its outputs
    traffic: Array  # [1, receiver, (messages, bytes)], from this rank to each other
    overhead: dict[str, int]  # the simulator's own, which no port would pay


def read_counts(fabric: Fabric, setup_ops: Array) -> Counts:
    """Sum up the phases over all ranks. `setup_ops` is by local input. Collective."""
    team, ledger, phases = fabric.team, fabric.ledger, fabric.phases
    sums = _all_sums(fabric)
    peaks = _all_peaks(fabric)
    by_phase = {
        name: {
            "messages": sent,
            "words": words,
            "ops": sent + received + work,
            "rounds": int(ledger.rounds[phase]),
            **_peak_costs(peaks[phase]),
        }
        for (name, phase), (sent, received, words, work) in zip(
            phases.items(), sums.values(), strict=True
        )
    }
    dropped, setup = team.sum([ledger.dropped.sum(), setup_ops.sum()]).tolist()
    costs = {
        key: sum(phase[key] for phase in by_phase.values())
        for key in ("messages", "words", "ops", "rounds")
    }
    costs |= _peak_costs(peaks[-1]) | {"dropped": dropped, "setup_ops": setup, "phases": by_phase}
    _add_times(costs, fabric)
    traffic = fabric.net.wire.traffic.view(np.int64).reshape(1, -1, 2)
    ports = _port_records(fabric, setup_ops).ravel()
    now = fabric.net.now
    overhead = {
        "exchanges": int(fabric.net.wire.state["rounds"]),
        "delivered_bytes": int(team.sum(now["bytes"])),
    }
    return Counts(costs, ports, traffic, overhead | {"reductions": team.reductions})


def _add_times(costs: dict[str, Any], fabric: Fabric) -> None:
    clock, timing = fabric.observer.clock, fabric.observer.timing
    if not (clock and timing):
        return
    for name, spans in clock.spans().items():
        part = costs["phases"].get(name, costs)
        part |= spans
        if timing.is_in_seconds:
            seconds = timing.seconds(part["rounds"], part["span"])
            part["seconds_per_slot"] = seconds / clock.slots if clock.slots else None
    if timing.is_in_seconds:
        costs |= {"hop_time": timing.hop_time or 0.0, "op_time": timing.op_time or 0.0}


def _all_sums(fabric: Fabric) -> dict[str, Any]:
    sums = fabric.team.sum(fabric.ledger.totals.of_phase.view(np.int64)).view(SUMS).tolist()
    return {name: sums[phase] for name, phase in fabric.phases.items()}


def _all_peaks(fabric: Fabric) -> Array:
    return fabric.team.max(fabric.ledger.peaks.view(np.int64)).view(PEAK)


def _peak_costs(peak: Any) -> dict[str, int]:
    return {
        "max_rounds_per_slot": int(peak["rounds"]),
        "max_port_messages_per_slot": int(peak["messages"]),
        "max_port_ops_per_slot": int(peak["ops"]),
    }


def _port_records(fabric: Fabric, setup_ops: Array) -> Array:
    totals, phases = fabric.ledger.totals, fabric.phases
    names = [*_PORT_FIELDS, *(f"{name}_messages" for name in phases)]
    records = np.zeros((2, len(fabric.block)), [(name, "i8") for name in names])
    records["rank"] = fabric.team.rank
    records["sent"] = totals.sent
    records["words"] = totals.words
    messages = totals.messages.sum(axis=0, out=records["ops"])  # in place: this is a run's peak
    np.subtract(messages, totals.sent, out=records["received"])
    messages += totals.work
    records["setup_ops"][0] = setup_ops
    records["dropped"][1] = fabric.ledger.dropped
    for name, phase in phases.items():
        records[f"{name}_messages"] = totals.messages[phase]
    return records


def counters_by_port(fabric: Fabric) -> dict[str, Array]:
    """Return views of the per-port counters, with the port first.

    A checkpoint saves and fills them.
    """
    totals = fabric.ledger.totals
    views = {f"{name}_messages": totals.messages[phase].T for name, phase in fabric.phases.items()}
    views |= {name: getattr(totals, name).T for name in ("sent", "words", "work")}
    return views | {"dropped": fabric.ledger.dropped}


def shared_counters(fabric: Fabric) -> dict[str, Any]:
    """Return the counters that belong to no port, as plain data. Collective."""
    peaks = _all_peaks(fabric).tolist()
    rounds = fabric.ledger.rounds.tolist()
    clock = fabric.observer.timing and fabric.observer.clock
    return (clock.saved() if clock else {}) | {
        "phase_peaks": {name: peaks[phase] for name, phase in fabric.phases.items()},
        "phase_rounds": {name: rounds[phase] for name, phase in fabric.phases.items()},
        "phase_sums": _all_sums(fabric),
        "slot_peaks": peaks[-1],
    }


def restore_shared_counters(fabric: Fabric, saved: dict[str, Any]) -> None:
    if clock := fabric.observer.timing and fabric.observer.clock:
        clock.restore(saved)
    fabric.ledger.peaks[-1] = tuple(saved["slot_peaks"])
    for name, phase in fabric.phases.items():
        fabric.ledger.peaks[phase] = tuple(saved["phase_peaks"][name])
        fabric.ledger.rounds[phase] = saved["phase_rounds"][name]
        if fabric.team.leads:
            fabric.ledger.totals.of_phase[phase] = tuple(saved["phase_sums"][name])


def narrowed(array: Array) -> Array:
    """Return counters in the narrowest type that holds them.

    They are most of what is sent or saved.
    """
    if array.dtype != np.int64:
        return array
    largest = max(int(array.max(initial=0)), -int(array.min(initial=0)))
    return array.astype(np.min_scalar_type(-largest - 1))
