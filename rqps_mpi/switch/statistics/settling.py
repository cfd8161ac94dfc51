"""Tests of a run's batches: whether they support an interval, and whether the backlog diverges.

tests/switch/test_settling.py holds the thresholds to a queue whose mean delay is known.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...compiled.jit import Array
from ...loading import load
from .totals import Totals

RUN_LONGER = "For an interval, give more slots (--slots), perhaps ten times as many."
BATCHES = 20
_SHORT_BATCHES = 80
_MOST_CORRELATION = 0.45
_MOST_TREND = 3.5  # in standard errors
_FEWEST_PACKETS = 200
_FEWEST_TIMES = 55  # correlation times
_PARTS = 32
_LEAST_GROWTH = 5
_LEAST_PACE = 0.9


def _batched(values: Array, count: int) -> Array:
    count = min(count, len(values))
    return np.add.reduceat(values, len(values) * np.arange(count) // count).astype(float)


def _deviations(amounts: Array, weights: Array, count: int) -> Array:
    """Return how far each batch is from what the overall mean would give it."""
    return _batched(amounts, count) - amounts.sum() / weights.sum() * _batched(weights, count)


def half_width_of(values: Sequence[float] | Array, below: float = 0.975) -> float:
    """Return half of Student's interval for the mean of independent values."""
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return float(load("scipy.special").stdtrit(len(values) - 1, below) * error)


def half_width(pieces: Totals) -> float:
    """Return half of a 95% interval for the mean delay, from batch means weighted by their packets.

    A run that only just passes the tests has often done so by meeting no long queue, and then both
    its mean and its variance are too low. So the interval is widened, by up to 2.2 times, as the
    correlation time nears its limit.
    """
    deviations = _deviations(pieces.delay, pieces.sent, BATCHES)
    slots = int(pieces.slots.sum())
    widening = math.hypot(1, 2 * _FEWEST_TIMES * correlation_time(pieces) / slots)
    return widening * half_width_of(deviations) * len(deviations) / int(pieces.sent.sum())


def _measures(pieces: Totals) -> list[tuple[Array, Array]]:
    """Return the delay and the backlog, each with its weights.

    The backlog also feels packets that have yet to leave.
    """
    return [(pieces.delay, pieces.sent), (pieces.area, pieces.slots)]


def correlation_time(pieces: Totals) -> float:
    """Return the correlation time in slots, taking it to decay geometrically.

    It is 0 for independent pieces.
    """
    if not pieces.sent.any():
        return 0.0
    r = max(_correlation(_deviations(*each, len(pieces.slots))) for each in _measures(pieces))
    return 2 * max(r, 0) / (1 - r) * float(pieces.slots.mean())


def _correlation(deviations: Array) -> float:
    """Return the correlation between successive batch means."""
    return float(deviations[1:] @ deviations[:-1] / (deviations @ deviations or 1))


def _trend(deviations: Array) -> float:
    """Return the slope of a fitted line, in standard errors."""
    times = np.arange(len(deviations)) - (len(deviations) - 1) / 2
    spread = deviations @ deviations or 1
    r = deviations @ times / math.sqrt(spread * (times @ times))
    return float(r * math.sqrt((len(times) - 2) / max(1e-12, 1 - r * r)))


def why_unsettled(pieces: Totals) -> str:
    """Return why the batches may not be taken as independent and alike, or nothing if they may.

    Twenty are too few to show a correlation, so it is sought in shorter ones: in the pieces, and in
    batches a quarter as long, which show a slow swing that the pieces' noise would hide.
    """
    if pieces.sent.sum() < _FEWEST_PACKETS or len(pieces.slots) < _SHORT_BATCHES:
        return "there are too few packets or slots to tell"
    if any(abs(_trend(_deviations(*each, BATCHES))) > _MOST_TREND for each in _measures(pieces)):
        return "the delay was still drifting"
    swing = max(_correlation(_deviations(*each, _SHORT_BATCHES)) for each in _measures(pieces))
    if swing > _MOST_CORRELATION or pieces.slots.sum() < _FEWEST_TIMES * correlation_time(pieces):
        return "the queues change too slowly for a run of this length"
    return ""


def keeps_growing(pieces: Totals) -> bool:
    """Tell whether the backlog grows, far beyond chance, at a pace that does not slacken.

    A stable switch that is still filling grows too, but more and more slowly. As the square root of
    time, its pace in the last half would be 0.6 of that from an eighth to a half. SERENA near a
    full load keeps up to 0.86 of it.
    """
    if len(pieces.slots) < _PARTS:
        return False
    steps = _batched(pieces.arrived - pieces.lost - pieces.sent, _PARTS)
    paces = steps / _batched(pieces.slots, _PARTS)
    early = paces[_PARTS // 8 : _PARTS // 2]
    late = paces[_PARTS // 2 :]
    is_sure = late.mean() > _LEAST_GROWTH * late.std(ddof=1) / math.sqrt(len(late))
    return bool(is_sure and late.mean() > _LEAST_PACE * early.mean())
