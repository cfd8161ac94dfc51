"""When the scheduler runs, when its matching takes effect, and which pairs can send."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array, inline
from ..network.failures import OutageModel, drop_pairs_that_are_down, new_outage_model
from ..paper.sampler import NOBODY
from .point import Point

PAIRS = ("matched", "lit", "crossed")
STATE = np.dtype(
    [
        ("next_run", "i8"),  # the pass in which it starts
        ("runs", "i8"),  # of the scheduler, so far
        ("landed", "i8"),  # how many of their matchings have taken effect
        ("all_waits", "i8"),  # the passes from each run to its effect, added up
        ("longest_wait", "i8"),
        *((name, "i8") for name in PAIRS),  # pairs, over all passes
    ]
)


class Crossbar(NamedTuple):
    """The crossbar, as this rank's inputs see it. Times are in passes."""

    hold: int
    latency: int
    reconfigure: int
    state: Any  # a STATE record
    flying: Array  # [place, input]: a ring of the matchings that are on their way
    due: Array  # by place
    matching: Array  # by input
    lit_from: Array
    lit: Array  # the pairs that are neither dark nor down: the same array, if none ever is
    first_input: int
    outages: OutageModel


def most_in_flight(point: Point) -> int:
    """Return how many matchings can be on their way at once, rounded up to a power of two."""
    return 1 << int(point.latency // point.hold + 1).bit_length()


def new_crossbar(point: Point, chosen: Array, first_input: int) -> Crossbar:
    """Return a crossbar.

    If the scheduler's own array, `chosen`, always holds the matching, nothing is copied.
    """
    places = most_in_flight(point)
    state = np.zeros(1, STATE)[0]
    copied = len(chosen) if point.latency or point.reconfigure or point.packet_time else 0
    ring = np.empty((places, copied), np.int32), np.empty(places, np.int64)
    matching = np.full(copied, NOBODY, np.int32) if copied else chosen
    outages = new_outage_model(point.failures, point.seed)
    lit = matching.copy() if point.reconfigure or outages["has_outages"] else matching
    now = matching, np.zeros(copied, np.int64), lit
    times = point.hold, point.latency, point.reconfigure
    return Crossbar(*times, state, *ring, *now, first_input, outages)


def passes_before(slots: range, speedup: float) -> Array:
    """Return the passes that come before each of the slots, and before their end.

    This works in whole numbers, since 100 x 1.15 is under 115 in floats.
    """
    ratio = _as_fraction(speedup)
    return np.arange(slots.start, slots.stop + 1) * ratio.numerator // ratio.denominator


def slot_of_pass(number: int, speedup: float) -> int:
    return math.ceil((number + 1) / _as_fraction(speedup)) - 1


def _as_fraction(speedup: float) -> Fraction:
    return Fraction(speedup).limit_denominator(10**6)


def reaction_slots(crossbar: Crossbar, point: Point) -> int:
    """Return the slots that a scheduler needs to reach each pair twice, taking them in turn."""
    wait = int(crossbar.state["longest_wait"])
    between_runs = max(point.hold, wait - point.latency)
    passes = 2 * point.ports * between_runs + 4 * (wait + point.reconfigure)
    return math.ceil(passes / point.speedup)


@inline
def launch(crossbar: Crossbar, matching: Array, now: int, took: int) -> None:
    """Send on its way the matching of a run that began in this pass, and `took` so many."""
    state = crossbar.state
    wait = crossbar.latency + took
    place = np.uintp(state.runs & (len(crossbar.due) - 1))
    for p in range(crossbar.flying.shape[1]):
        crossbar.flying[place, p] = matching[p]
    crossbar.due[place] = now + wait
    state.next_run = now + max(crossbar.hold, took)
    state.runs += 1
    state.all_waits += wait
    state.longest_wait = max(state.longest_wait, wait)


@inline
def _land(crossbar: Crossbar, now: int) -> None:
    """Put into effect the matchings that are due, the oldest first."""
    state = crossbar.state
    while state.landed < state.runs:
        place = np.uintp(state.landed & (len(crossbar.due) - 1))
        if crossbar.due[place] > now:
            break
        new = crossbar.flying[place]
        state.landed += 1
        for p in range(len(new) if crossbar.reconfigure else 0):
            is_new = new[p] != crossbar.matching[p]
            crossbar.lit_from[p] = max(crossbar.lit_from[p], (now + crossbar.reconfigure) * is_new)
        for p in range(len(new)):
            crossbar.matching[p] = new[p]


@inline
def light(crossbar: Crossbar, now: int, slot: int) -> None:
    """Make `lit` that of this pass. A pair with a port down does not count as matched."""
    _land(crossbar, now)
    pairs = crossbar.matching
    if crossbar.outages.has_outages:
        pairs = crossbar.lit
        for p in range(len(pairs)):
            pairs[p] = crossbar.matching[p]
        drop_pairs_that_are_down(crossbar.outages, crossbar.first_input, pairs, slot)
    matched = dark = 0
    for p in range(len(pairs)):
        matched += pairs[p] != NOBODY
    for p in range(len(pairs) if crossbar.reconfigure else 0):
        output = pairs[p]
        crossbar.lit[p] = NOBODY if crossbar.lit_from[p] > now else output
        dark += crossbar.lit[p] != output
    crossbar.state.matched += matched
    crossbar.state.lit += matched - dark
