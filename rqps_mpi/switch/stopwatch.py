"""`--packet-time`: how many passes a run of the scheduler took, by its own counts."""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, inline
from ..network.network import Network
from ..network.supersteps import span_so_far
from .point import Point

_HAIR = 1 + 1e-12  # three rounds of 0.1 are not a hair under 0.3
_FOR_EVER = 2.0**42  # passes: more than any run has


class Stopwatch(NamedTuple):
    passes_a_round: float
    passes_an_op: float
    rounds: Array  # the run's counters of them, by phase
    before: Array  # the rounds and the span of the earlier runs
    now: int  # the addresses of the network's records
    wire_state: int


def new_stopwatch(point: Point, network: Network | None) -> Stopwatch:
    """Return a stopwatch for the scheduler.

    With no network or no packet time, it always reads 0.
    """
    before = np.zeros(2, np.int64)
    if network is None or point.packet_time is None:
        return Stopwatch(0.0, 0.0, before[:0], before, 0, 0)
    times = point.hop_time or 0.0, point.op_time or 0.0
    paces = (min(_FOR_EVER, seconds * point.speedup / point.packet_time) for seconds in times)
    now, state = (record.base.ctypes.data for record in (network.net.now, network.net.wire.state))
    if network.comm.size == 1:
        state = 0
    return Stopwatch(next(paces), next(paces), network.run_counters.rounds, before, now, state)


@inline
def passes_taken(stopwatch: Stopwatch) -> int:
    """Return the passes that the scheduler has taken since the last call. This is collective."""
    rounds = span = 0
    for count in stopwatch.rounds:
        rounds += count
    if stopwatch.passes_an_op:
        span = span_so_far(stopwatch.now, stopwatch.wire_state)
    took = stopwatch.passes_a_round * (rounds - stopwatch.before[0])
    took += stopwatch.passes_an_op * (span - stopwatch.before[1])
    stopwatch.before[0] = rounds
    stopwatch.before[1] = span
    return int(min(took * _HAIR, _FOR_EVER))
