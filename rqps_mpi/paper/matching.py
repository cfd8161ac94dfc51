"""The green matching, and the integer gains by which every engine decides to change it."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.exact import accumulate, new_total, total_of
from ..compiled.jit import Array, inline, kernel
from ..graph.problem import Edges, Problem, value_of
from ..network.partition import levels


class Green(NamedTuple):
    """The best full matching so far, by local input."""

    partner: Array
    value: Array
    total: Array  # the exact sum of `value`


@kernel
def look_up_values(edges: Edges, partner: Array, value: Array) -> None:
    for position in range(len(partner)):
        value[position] = value_of(edges, position, partner[position])[0]


def set_green(green: Green, edges: Edges, partner: Array) -> None:
    green.partner[:] = partner
    look_up_values(edges, green.partner, green.value)
    green.total[:] = total_of(green.value)


def identity(edges: Edges, block: range) -> Green:
    green = Green(np.empty(len(block), np.int32), np.empty(len(block)), new_total())
    set_green(green, edges, np.arange(block.start, block.stop))
    return green


@inline
def adopt(green: Green, position: int, partner: int, value: float) -> None:
    accumulate(green.total, green.value[position], -1)
    accumulate(green.total, value, 1)
    green.partner[position] = partner
    green.value[position] = value


class Grid(NamedTuple):
    """The steps for each unit of value.

    It is a power of two, in two factors because it may pass 2^1023.
    """

    coarse: float
    fine: float
    forbidden: int  # what it gains to be rid of one forbidden edge
    has_forbidden: bool = False  # whether it leaves room for that

    @property
    def unit(self) -> float:
        return 1 / self.coarse / self.fine

    @property
    def unit_and_penalty(self) -> tuple[float, int]:
        """A step's value, and a forbidden edge's steps, which are 0 if no edge is forbidden."""
        return self.unit, self.forbidden if self.has_forbidden else 0


def grid_for(half_reach: float, ports: int, forbidden: bool) -> Grid:
    """Return the finest grid on which 2^(K+1) gains of up to 2 * `half_reach` cannot overflow."""
    bits = 61 - levels(ports)
    penalty = 1 << (bits - 1)
    if forbidden:  # one forbidden edge must outweigh a whole cycle of finite gains
        bits = max(16, bits - levels(ports) - 2)
    exponent = bits - 1 - math.frexp(max(half_reach, 5e-324))[1]
    return Grid(2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2), penalty, forbidden)


def fixed_grid(problem: Problem) -> Grid:
    """Return a grid that suits any two edges of a row.

    It is fixed before the run, so that no port needs to be told.
    """
    low, high = problem.low, problem.high
    if problem.may_be_infeasible or len(set(problem.graph.shape)) > 1:
        low = min(low, 0.0)
        high = max(high, 0.0)
    return grid_for(high / 2 - low / 2, problem.ports, problem.may_be_infeasible)


def fitted_grid(problem: Problem, red: Array, green: Array) -> Grid:
    """Return a grid for just these local values.

    A huge edge that is in neither matching then costs no resolution.

    Collective, so only the auction uses it.
    """
    values = np.stack([red, green])[:, red != green]
    forbidden = np.isinf(values)
    half_red, half_green = np.where(forbidden, 0.0, values) / 2
    local = [abs(half_red - half_green).max(initial=0), forbidden.any()]
    half_reach, any_forbidden = problem.comm.max(local).tolist()
    return grid_for(half_reach, problem.ports, bool(any_forbidden))


@inline
def gain_on(grid: Grid, red: float, green: float) -> int:
    """Return red minus green in grid steps, rounded down so that a positive sum truly gains."""
    if red == green:
        return 0
    gain = 0
    if red == -np.inf:
        red = 0.0
        gain = -grid.forbidden
    elif green == -np.inf:
        green = 0.0
        gain = grid.forbidden
    a = red * grid.coarse * grid.fine
    b = -green * grid.coarse * grid.fine
    difference = a + b
    b_kept = difference - a
    lost = (a - (difference - b_kept)) + (b - b_kept)  # Knuth's two-sum: a + b - difference
    whole = np.floor(difference)
    return gain + int(whole) + (int(np.floor(lost)) if whole == difference else 0)


class SlotLog(NamedTuple):
    """What an engine reports about each slot of a stretch, for this rank."""

    totals: Array  # green's exact value after the slot
    rounds: Array
    busiest: Array  # messages << 32, less the port's id, so that a maximum picks the lowest id


def new_slot_log(slots: int) -> SlotLog:
    return SlotLog(np.zeros((slots, len(new_total())), np.int64), *np.zeros((2, slots), np.int64))


@inline
def log_weight(log: SlotLog, line: int, green: Green) -> None:
    for limb in range(len(green.total)):
        log.totals[line, limb] = green.total[limb]
