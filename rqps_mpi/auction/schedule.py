"""How epsilon moves from slot to slot. Every rank follows it from the same few numbers.

A large first epsilon would scramble the prices and spoil the shortlists. So epsilon starts at the
scale of the rows' own margins, grows only while a price war outlasts its slot, and then shrinks
as in ordinary epsilon scaling until the gap is met.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..jit import Array
from ..problem import Problem

_BIDS_A_SLOT = 6  # times N
_GROWTHS_BEFORE_DOUBT = 6
_GROWTH = 8.0
_SHRINK = 5.0
_PATIENCE = 8  # slots at one epsilon before a price war is suspected
_TAIL = 64  # the last N / _TAIL free inputs take most of the rounds; leave them to the last epsilon
_PRECISION = 2.0**-48  # of epsilon, relative to the prices that it must change
SMALLEST = 2.0**-1020


class Outcome(NamedTuple):
    """A slot's result, in scaled values."""

    free: int
    slack: float  # the holders' part of the gap
    gap: float
    wanted_gap: float
    largest: float  # magnitude among held prices and values
    typical: float  # magnitude of a green edge


@dataclass
class Schedule:
    ports: int
    epsilon: float
    ceiling: float  # an epsilon at which every edge looks alike
    tolerated_free: int = 0
    growing: bool = True
    growths: int = 0
    overruns: int = 0
    cuts_tails: bool = True
    restarted: bool = False
    exhausted: bool = False

    @property
    def is_at_war(self) -> bool:
        """Whether prices have risen for so long that there may be no full assignment."""
        return self.growths >= _GROWTHS_BEFORE_DOUBT

    def follow(self, outcome: Outcome) -> bool:
        """Plan the next slot. Return whether it must start again from zero prices."""
        if outcome.free > self.tolerated_free:
            self._overran()
            return False
        self.growing = False
        smallest = max(SMALLEST, _PRECISION * outcome.largest)
        if outcome.free and (outcome.slack <= 0.8 * outcome.wanted_gap or self.epsilon <= smallest):
            # Epsilon is small enough: place as many more inputs as the gap calls for.
            share = (outcome.wanted_gap - outcome.slack) / max(
                outcome.gap - outcome.slack, SMALLEST
            )
            self.tolerated_free = int(outcome.free * min(0.5, max(0.0, 0.7 * share)))
        elif self.epsilon > smallest:
            enough = 0.6 * outcome.wanted_gap / max(outcome.slack, SMALLEST)
            self.epsilon = max(smallest / 2, self.epsilon * min(0.5, max(1 / _SHRINK, enough)))
            self.tolerated_free, self.overruns = self.ports // _TAIL * self.cuts_tails, 0
        else:
            return self._out_of_precision(outcome.typical)
        return False

    def _overran(self) -> None:
        self.overruns += 1
        if self.cuts_tails and not self.growing and self.overruns > _PATIENCE:
            # A tail that was left hid a long war. From here on, finish at every epsilon: that is
            # the classical method, which is sure to end.
            self.growing, self.cuts_tails, self.tolerated_free = True, False, 0
        if self.growing:
            self.epsilon, self.growths = min(self.ceiling, self.epsilon * _GROWTH), self.growths + 1

    def _out_of_precision(self, typical: float) -> bool:
        """Prices far above the matched values came from edges that do not matter: start afresh."""
        fine = max(SMALLEST, _PRECISION * typical)
        if self.restarted or self.epsilon < 1024 * fine:
            self.exhausted = True
            return False
        self.epsilon, self.growing, self.restarted, self.tolerated_free = fine, True, True, 0
        return True


def budget_for(bidders: int) -> int:
    return _BIDS_A_SLOT * bidders + 64


def first_schedule(problem: Problem, scale: float, margins: Array, wanted_gap: float) -> Schedule:
    """Start at the rows' median margin, unless the gap allows more. Collective."""
    ports = max(problem.ports, 1)
    ceiling = problem.high * scale - problem.low * scale or abs(problem.high) * scale or 1.0
    # To a power of two, from a histogram of exponents that the ranks can add up.
    exponents = np.frexp(margins[np.isfinite(margins)])[1] + 1074
    below = np.cumsum(problem.team.sum(np.bincount(exponents, minlength=2100)))
    median = math.ldexp(0.5, int(np.searchsorted(below, below[-1] / 2)) - 1074)
    epsilon = max(median if below[-1] else ceiling / ports, wanted_gap / ports, SMALLEST)
    return Schedule(problem.ports, min(epsilon, ceiling), ceiling, problem.ports // _TAIL)
