"""R(QPS-SERENA) as the paper first states it: round-robin POPULATE and a walk round each cycle."""

from typing import Any, NamedTuple

import numpy as np

from ..algorithms.engine import Engine, Size, Start, stretch_for
from ..algorithms.extremes import bound_from_extremes
from ..choices import CHEAPER_MERGES
from ..compiled.jit import Array, inline, kernel, step, wide
from ..graph.problem import Edges, Problem, value_of
from ..network.partition import levels
from ..options.run import Options
from .acceptance import arrival_time, wins_tie
from .matching import (
    Green,
    Grid,
    SlotLog,
    adopt,
    fixed_grid,
    gain_on,
    identity,
    log_weight,
    new_slot_log,
    set_green,
)
from .ours.rejection import sampler_for
from .sampler import BYTES_AN_ENTRY, NOBODY


class Slot(NamedTuple):
    winner: Array  # by output: the proposer that it accepts
    offer: Array
    red: Array  # by input
    red_value: Array
    spare_inputs: Array
    spare_outputs: Array
    successor: Array  # by input: s(i), or NOBODY once its cycle has been walked
    gain: Array
    green_input: Array  # by output
    guesses: bool  # on an undecided cycle; otherwise it keeps green
    is_decided: Array  # by a cycle's length: whether its exact gain is known


def _ouroboros_lengths(ports: int) -> Array:
    """Mark the cycle lengths for which two walks, of 0 or 2^k steps either way, end at one port."""
    steps = 1 << np.arange(levels(ports) + 1)
    ends = np.concatenate([[0], steps, -steps])
    lengths = np.arange(1, ports + 1)
    found = np.zeros(ports + 1, bool)
    for distance in np.unique(abs(ends[:, None] - ends))[1:]:
        found[1:] |= distance % lengths == 0
    return found


def new_slot(ports: int, merge: str) -> Slot:
    is_decided = _ouroboros_lengths(ports) if merge in CHEAPER_MERGES else np.ones(ports + 1, bool)
    winner, red, inputs, outputs, successor = np.empty((5, ports + 1), np.int32)
    return Slot(
        winner=winner,
        offer=np.empty(ports),
        red=red,
        red_value=np.empty(ports),
        spare_inputs=inputs,
        spare_outputs=outputs,
        successor=successor,
        gain=np.empty(ports, np.int64),
        green_input=np.arange(ports, dtype=np.int32),
        guesses=merge == "opportunistic",
        is_decided=is_decided,
    )


@inline
def accept(slot: Slot, draws: Array, seed: int, number: int) -> None:
    ports = len(slot.offer)
    for port in range(ports):
        slot.winner[port] = NOBODY
        slot.offer[port] = -np.inf
        slot.red[port] = NOBODY
    for i in range(ports):
        slot.red_value[i] = value = draws[i].value
        if draws[i].output != NOBODY:
            j = np.uintp(draws[i].output)
            holder, held = slot.winner[j], slot.offer[j]
            better = wins_tie(seed, number, i, holder) if value == held else value > held
            slot.winner[j] = holder + (i - holder) * better
            slot.offer[j] = max(held, value)
    for output in range(ports):
        slot.red[slot.winner[output]] = output  # NOBODY lands in the spare last cell


@inline
def populate(slot: Slot, edges: Edges) -> None:
    """Pair the first unmatched input with the first unmatched output, and so on."""
    inputs = outputs = 0
    for port in range(len(slot.offer)):
        slot.spare_inputs[np.uintp(inputs)] = slot.spare_outputs[np.uintp(outputs)] = port
        inputs += slot.red[port] == NOBODY
        outputs += slot.winner[port] == NOBODY
    for k in range(inputs):
        i, j = slot.spare_inputs[k], slot.spare_outputs[k]
        slot.red[i] = j
        slot.red_value[i] = value_of(edges, i, j)[0]


@step
def _gain_of_walk(slot: Slot, leader: int, length: int, lap: int) -> int:
    """Return the gain of the 2^K steps downstream from a cycle's lowest input."""
    steps = 1
    while steps < len(slot.offer):
        steps *= 2
    i = leader
    gain = lap * (steps // length)
    for _ in range(steps % length):
        gain = gain + slot.gain[i]
        i = wide(slot.green_input[slot.red[i]])
    return gain


@inline
def merge(slot: Slot, green: Green, grid: Grid) -> None:
    """Walk each red/green cycle, and take its red half if that gains."""
    for i in range(len(slot.offer)):
        slot.successor[i] = slot.green_input[np.uintp(slot.red[i])]
        slot.gain[i] = gain_on(grid, slot.red_value[i], green.value[i])
    for start in range(len(slot.offer)):
        i = wide(start)
        gain = 0
        length = 0
        while slot.successor[np.uintp(i)] != NOBODY:
            here = np.uintp(i)
            gain = gain + slot.gain[here]
            i = wide(slot.successor[here])
            slot.successor[here] = NOBODY
            length += 1
        if length and not slot.is_decided[np.uintp(length)]:
            gain = _gain_of_walk(slot, i, length, gain) if slot.guesses else 0
        while gain > 0 and green.partner[i] != slot.red[i]:
            j = slot.red[i]
            adopt(green, i, j, slot.red_value[i])
            slot.green_input[j], i = i, wide(slot.green_input[j])


class _Rules(NamedTuple):
    edges: Edges
    grid: Grid
    seed: int


@kernel
def _run(rules: _Rules, slot: Slot, green: Green, draws: Array, first: int, log: SlotLog) -> None:
    for line in range(len(draws)):
        accept(slot, draws[line], rules.seed, first + line)
        populate(slot, rules.edges)
        merge(slot, green, rules.grid)
        log_weight(log, line, green)


@kernel
def _arrival_times(seed: int, slot: int, times: Array) -> None:
    for sender in range(len(times)):
        times[sender] = arrival_time(seed, slot, sender)


def _knock_out(outputs: Array, seed: int, slot: int, capacity: int) -> None:
    """Cancel each proposal that is not among the first `capacity` to reach its output."""
    times = np.empty(len(outputs), np.int64)
    _arrival_times(seed, slot, times)
    order = np.lexsort((times, outputs))
    queued = outputs[order]
    outputs[order[np.arange(len(order)) - np.searchsorted(queued, queued) >= capacity]] = NOBODY


class Serena(Engine):
    has_no_limits = "The serial engine sends no messages, so there is nothing to count."

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        return 110 * size.ports + BYTES_AN_ENTRY * size.entries

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.stretch = stretch_for(problem.ports)
        self.green = identity(problem.edges, range(problem.ports))
        self.slot = new_slot(problem.ports, options.merge)
        self.bound = bound_from_extremes(problem)
        self._sampler = sampler_for(problem, problem.ports, options.seed, self.stretch)
        self.grid = fixed_grid(problem)
        self._rules = _Rules(problem.edges, self.grid, options.seed)
        self._knockout = options.knockout

    def advance(self, slots: range, horizon: int) -> SlotLog:
        draws = self._sampler.draws(slots, horizon)
        log = new_slot_log(len(slots))
        if self._knockout:
            for number, outputs in zip(slots, draws["output"], strict=True):
                _knock_out(outputs[: self.problem.ports], self._rules.seed, number, self._knockout)
        _run(self._rules, self.slot, self.green, draws, slots.start, log)
        return log

    def begin_with(self, start: Start) -> None:
        set_green(self.green, self.problem.edges, start.outputs)
        self.slot.green_input[:] = start.inputs

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        self.slot.green_input[self.green.partner] = np.arange(self.problem.ports)
