"""How epsilon moves from slot to slot. Every rank follows it from the same few numbers.

A large first epsilon would scramble the prices and spoil the shortlists. So epsilon starts at the
scale of the rows' own margins, grows only while a price war outlasts its slot, and then shrinks
as in ordinary epsilon scaling until the gap is met. Each epsilon on the way down is bid out to the
last input: a tail that is left hides a price war, which costs more at the next.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array
from ...graph.problem import Problem

_BIDS_A_SLOT = 6  # times N
_GROWTH = 8.0
_SHRINK = 6.0
_GROWTHS_BEFORE_DOUBT = 6
_PRECISION = 2.0**-48  # of epsilon, relative to the prices that it must change
SMALLEST = 2.0**-1020


class Outcome(NamedTuple):
    """A slot's result, in scaled values."""

    free: int
    slack: float  # the holders' part of the gap
    wanted_gap: float
    largest: float  # magnitude among held prices and values
    typical: float  # magnitude of a matched edge


@dataclass
class Schedule:
    epsilon: float
    ceiling: float  # an epsilon at which every edge looks alike
    growing: bool = True
    growths: int = 0
    restarted: bool = False
    exhausted: bool = False

    @property
    def is_at_war(self) -> bool:
        """Whether prices have risen for so long that there may be no full assignment."""
        return self.growing and self.growths >= _GROWTHS_BEFORE_DOUBT

    def follow(self, outcome: Outcome) -> bool:
        """Plan the next slot. Return whether it must start again from zero prices."""
        if outcome.free:
            if self.growing:
                self.epsilon = min(self.ceiling, self.epsilon * _GROWTH)
                self.growths += 1
            return False
        self.growing = False
        smallest = max(SMALLEST, _PRECISION * outcome.largest)
        if not outcome.slack:  # a smaller epsilon would release nobody
            self.epsilon = min(self.epsilon, smallest)
        if self.epsilon > smallest:
            enough = 0.8 * outcome.wanted_gap / max(outcome.slack, SMALLEST)
            self.epsilon = max(smallest / 2, self.epsilon * min(0.5, max(1 / _SHRINK, enough)))
            return False
        # Out of precision. Prices far above the matched values came from edges that do not matter.
        fine = max(SMALLEST, _PRECISION * outcome.typical)
        if self.restarted or self.epsilon < 1024 * fine:
            self.exhausted = True
            return False
        self.epsilon = fine
        self.growing = True
        self.restarted = True
        return True


def is_as_tight_as_can_be(outcome: Outcome, holders: int) -> bool:
    """Tell whether the slack is all rounding, of prices not much larger than the matched values."""
    is_rounding = outcome.slack <= holders * _PRECISION * outcome.largest
    return is_rounding and outcome.largest <= 16 * outcome.typical


def budget_for(bidders: int) -> int:
    return _BIDS_A_SLOT * bidders + 64


def first_schedule(problem: Problem, scale: float, margins: Array, wanted_gap: float) -> Schedule:
    """Start at the rows' median margin, unless the gap allows more. Collective."""
    ports = max(problem.ports, 1)
    ceiling = problem.high * scale - problem.low * scale or abs(problem.high) * scale or 1.0
    # To a power of two, from a histogram of exponents that the ranks can add up.
    exponents = np.frexp(margins[np.isfinite(margins)])[1] + 1074
    below = np.cumsum(problem.comm.sum(np.bincount(exponents, minlength=2100)))
    median = math.ldexp(0.5, int(np.searchsorted(below, below[-1] / 2)) - 1074)
    epsilon = max(median if below[-1] else ceiling / ports, wanted_gap / ports, SMALLEST)
    return Schedule(min(epsilon, ceiling), ceiling)
