"""The counters of all the ranks, read out at the end of a run or for a checkpoint."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..choices import SIDES
from ..compiled.jit import Array
from .counters import PEAK, SUMS
from .net import FAILURE_COUNTS
from .network import Network


@dataclass(frozen=True)
class Counts:
    costs: dict[str, Any]  # as in the JSON summary
    ports: dict[str, Array]  # the counters of this rank's ports, each by [side, position]
    traffic: Array  # [1, receiver, (messages, bytes)], from this rank to each other
    overhead: dict[str, int]  # the simulator's own, which no port would pay


def read_counts(network: Network, setup_ops: Array) -> Counts:
    """Sum up the phases over all ranks. `setup_ops` is by local input. Collective."""
    comm = network.comm
    run_counters = network.run_counters
    phases = network.phases
    sums = _all_sums(network)
    peaks = _all_peaks(network)
    most_words = _most_words(network)
    by_phase = {
        name: {
            "messages": sent,
            "words": words,
            "ops": sent + received + work,
            "rounds": int(run_counters.rounds[phase]),
            **_peak_costs(peaks[phase]),
            "max_message_words": most_words[name],
        }
        for (name, phase), (sent, received, words, work) in zip(
            phases.items(), sums.values(), strict=True
        )
    }
    dropped, setup = comm.sum([run_counters.dropped.sum(), setup_ops.sum()]).tolist()
    costs = {
        key: sum(phase[key] for phase in by_phase.values())
        for key in ("messages", "words", "ops", "rounds")
    }
    costs |= _peak_costs(peaks[-1]) | {"max_message_words": max(most_words.values())}
    costs |= {"dropped": dropped, "setup_ops": setup}
    costs |= _failure_counts(network) | {"phases": by_phase}
    _add_times(costs, network)
    traffic = network.net.wire.traffic.view(np.int64).reshape(1, -1, 2)
    ports = _port_counters(network, setup_ops)
    now = network.net.now
    overhead = {
        "exchanges": int(network.net.wire.state["rounds"]),
        "delivered_bytes": int(comm.sum(now["bytes"])),
    }
    return Counts(costs, ports, traffic, overhead | {"reductions": comm.reductions})


def _add_times(costs: dict[str, Any], network: Network) -> None:
    clock, timing = network.observer.clock, network.observer.timing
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


def _failure_counts(network: Network) -> dict[str, int]:
    counts = network.comm.sum([network.net.now[name] for name in FAILURE_COUNTS])
    return dict(zip(FAILURE_COUNTS, counts.tolist(), strict=True))


def _all_sums(network: Network) -> dict[str, Any]:
    sums = network.comm.sum(network.run_counters.totals.of_phase.view(np.int64)).view(SUMS).tolist()
    return {name: sums[phase] for name, phase in network.phases.items()}


def _most_words(network: Network) -> dict[str, int]:
    words = network.comm.max(network.net.most_words).tolist()
    return {name: words[phase] for name, phase in network.phases.items()}


def busiest_port(network: Network) -> dict[str, Any] | None:
    """Return the port that had the most messages in any slot, and that slot. Collective.

    Ties go to the earliest slot, and then to the first port. If nothing was sent, there is none.
    """
    messages = int(network.run_counters.peaks[-1]["messages"])
    _, slot, side, position = network.run_counters.busiest[0].tolist()
    own = -messages, slot, side, network.block.start + position
    minus_most, slot, side, port = min(network.comm.allgather(own))
    return {"side": SIDES[side], "port": port, "slot": slot} if minus_most else None


def _all_peaks(network: Network) -> Array:
    return network.comm.max(network.run_counters.peaks.view(np.int64)).view(PEAK)


def _peak_costs(peak: Any) -> dict[str, int]:
    return {
        "max_rounds_per_slot": int(peak["rounds"]),
        "max_port_messages_per_slot": int(peak["messages"]),
        "max_port_ops_per_slot": int(peak["ops"]),
    }


def _port_counters(network: Network, setup_ops: Array) -> dict[str, Array]:
    totals = network.run_counters.totals
    dropped = network.run_counters.dropped
    messages = totals.messages.sum(axis=0)
    return {
        "rank": np.broadcast_to(network.comm.rank, messages.shape),
        "sent": totals.sent,
        "received": messages - totals.sent,
        "words": totals.words,
        "ops": messages + totals.work,
        "dropped": np.stack([np.zeros_like(dropped), dropped]),
        "setup_ops": np.stack([setup_ops, np.zeros_like(setup_ops)]),
    } | {f"{name}_messages": totals.messages[phase] for name, phase in network.phases.items()}


def counters_by_port(network: Network) -> dict[str, Array]:
    """Return views of the per-port counters, with the port first.

    A checkpoint saves and fills them.
    """
    totals = network.run_counters.totals
    views = {f"{name}_messages": totals.messages[phase].T for name, phase in network.phases.items()}
    views |= {name: getattr(totals, name).T for name in ("sent", "words", "work")}
    return views | {"dropped": network.run_counters.dropped}


def shared_counters(network: Network) -> dict[str, Any]:
    """Return the counters that belong to no port, as plain data. Collective."""
    peaks = _all_peaks(network).tolist()
    rounds = network.run_counters.rounds.tolist()
    clock = network.observer.timing and network.observer.clock
    return (clock.saved() if clock else {}) | {
        "phase_peaks": {name: peaks[phase] for name, phase in network.phases.items()},
        "phase_rounds": {name: rounds[phase] for name, phase in network.phases.items()},
        "phase_sums": _all_sums(network),
        "phase_words": _most_words(network),
        "slot_peaks": peaks[-1],
        **_failure_counts(network),
    }


def restore_shared_counters(network: Network, saved: dict[str, Any]) -> None:
    if clock := network.observer.timing and network.observer.clock:
        clock.restore(saved)
    if network.comm.is_root:
        for name in FAILURE_COUNTS:
            network.net.now[name] = saved[name]
    network.run_counters.peaks[-1] = tuple(saved["slot_peaks"])
    for name, phase in network.phases.items():
        network.run_counters.peaks[phase] = tuple(saved["phase_peaks"][name])
        network.run_counters.rounds[phase] = saved["phase_rounds"][name]
        network.net.most_words[phase] = saved["phase_words"][name]
        if network.comm.is_root:
            network.run_counters.totals.of_phase[phase] = tuple(saved["phase_sums"][name])


def narrowed(array: Array) -> Array:
    """Return counters in the narrowest type that holds them.

    They are most of what is sent or saved.
    """
    if array.dtype != np.int64:
        return array
    largest = max(int(array.max(initial=0)), -int(array.min(initial=0)))
    return array.astype(np.min_scalar_type(-largest - 1))
