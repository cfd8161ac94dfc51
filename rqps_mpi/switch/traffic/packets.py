"""Arrivals. They depend on the seed, the slot and the port alone, and never on the scheduler."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...cluster.communicator import Communicator
from ...compiled.jit import Array, inline, kernel
from ...compiled.randomness import BURST, PACKET, random_bits, scramble, uniform
from ...graph.block import Graph, dense_rows
from ...graph.problem import pose
from ...paper.sampler import NOBODY, Sampler
from ..queues.packets import ARRIVAL
from ..slot_loop import Stretch
from .flows import RandomFlows, Sizes

_LONGEST_STRETCH = 1024
_PORT_SLOTS_A_STRETCH = 1 << 16
_NO_SIZES = np.empty(0, np.int32)


def stretch_for(ports: int, most: int = 1) -> int:
    """Return the slots of a stretch, where an input may get `most` packets in each."""
    return max(1, min(_LONGEST_STRETCH, _PORT_SLOTS_A_STRETCH // ports) // most)


def chances_by_offset(pattern: str, ports: int) -> Array:
    """Return the chance that a packet at input i goes to output (i + d) mod N, for each d."""
    offsets = np.arange(ports)
    shares = {
        "uniform": np.ones(ports),
        "quasi-diagonal": np.where(offsets, 1, max(ports - 1, 1)),
        "log-diagonal": 0.5**offsets,
        "diagonal": np.maximum(2 - offsets, 0),
    }[pattern]
    return shares / shares.sum()


class Packets(NamedTuple):
    """A trace, in order of slot. With `sizes`, each is a flow of so many packets."""

    slots: Array
    inputs: Array
    outputs: Array
    sizes: Array | None

    def only(self, chosen: Array | slice) -> "Packets":
        slots, inputs, outputs = (part[chosen] for part in self[:3])
        return Packets(slots, inputs, outputs, None if self.sizes is None else self.sizes[chosen])


@dataclass(frozen=True)
class Traffic:
    """The traffic of a run is a named pattern, a matrix of `rates` or a trace of `packets`."""

    name: str
    ports: int
    rates: Array | None = None
    packets: Packets | None = None
    notes: tuple[str, ...] = ()  # on how it was read

    def in_brief(self) -> str:
        """Say enough for the user to see whether the file was read rightly."""
        if self.packets is None:
            rates = np.count_nonzero(self.rates_at(range(self.ports)))
            return f"{self.ports:,} ports, {rates:,} rates"
        slots, inputs, outputs, sizes = self.packets
        what = "packets" if sizes is None else f"flows of {sizes.sum(dtype=np.int64):,} packets"
        span = f"in slots {slots[0]:,} to {slots[-1]:,}, the first from {inputs[0]} to {outputs[0]}"
        return f"{self.ports:,} ports, {len(slots):,} {what} {span}"

    def peak_load(self, slots: int) -> tuple[float, str]:
        """Return the packets a slot at the busiest port, and which that is. A pattern's is 1."""
        if self.packets is not None:
            within = self.packets.only(np.s_[: np.searchsorted(self.packets.slots, slots)])
            loads = [np.bincount(side, within.sizes, self.ports) / slots for side in within[1:3]]
        else:
            loads = [np.ones(1)] if self.rates is None else [self.rates.sum(1), self.rates.sum(0)]
        side, port = divmod(int(np.argmax(loads)), len(loads[0]))
        return float(loads[side][port]), f"{('input', 'output')[side]} {port}"

    def rates_at(self, block: range) -> Array:
        if self.rates is not None:
            return self.rates[block.start : block.stop]
        offsets = (np.arange(self.ports) - np.array(block, int)[:, None]) % self.ports
        return chances_by_offset(self.name, self.ports)[offsets]


class _Sources(NamedTuple):
    seed: int
    first: int
    rates: Array  # by input
    burst: float  # the mean length, or 0 for none
    bursting_to: Array  # by input: the output of the burst under way, or NOBODY


@inline
def _follow_bursts(sources: _Sources, p: int, slot: int, fresh_output: int) -> int:
    """Return the output of the input's burst in this slot, or NOBODY.

    An input is on and off for geometric times, either of which may be 0.
    """
    rate = sources.rates[p]
    burst = sources.burst
    output = sources.bursting_to[p]
    bits = random_bits(sources.seed, BURST, sources.first + p, slot)
    turn = 1
    if slot == 0 and uniform(scramble(bits, 0)) < rate:
        output = fresh_output
    stays_on = burst / (burst + 1)
    stays_off = burst * (1 - rate) / (burst * (1 - rate) + rate)
    while uniform(scramble(bits, turn)) >= (stays_off if output == NOBODY else stays_on):
        output = fresh_output if output == NOBODY else NOBODY
        turn += 1
    sources.bursting_to[p] = output
    return int(output)


@kernel
def _generate(
    sources: _Sources, first_slot: int, outputs: Array, offsets: Array, arrivals: Array
) -> None:
    """Fill in a stretch's arrivals.

    `outputs` has a destination ready for each packet that could come.
    """
    count = 0
    lines = len(offsets) - 1
    most = len(outputs) // lines
    for line in range(lines):
        offsets[line] = count
        for k in range(most):
            coins = random_bits(sources.seed, PACKET, k, first_slot + line)
            for p in range(len(sources.rates)):
                output = outputs[line * most + k, p].output
                comes = uniform(scramble(coins, sources.first + p)) < sources.rates[p] - k
                if sources.burst and output != NOBODY:
                    output = _follow_bursts(sources, p, first_slot + line, output)
                    comes = True
                arrivals[np.uintp(count)].input = p
                arrivals[np.uintp(count)].output = output
                count += comes & (output != NOBODY)  # unpredictable, so with no branch
    offsets[lines] = count


class RandomArrivals:
    """Random packets.

    An input whose rate passes 1 gets the whole part in every slot, and the rest by chance.
    """

    def __init__(
        self,
        traffic: Traffic,
        scale: float,
        burst: float,
        seed: int,
        block: range,
        comm: Communicator,
    ) -> None:
        rows = traffic.rates_at(block)
        rates = np.round(scale * rows.sum(axis=1), 12)  # so that a load of 1 is not a hair over
        self.most = max(1, math.ceil(comm.max(rates.max(initial=0))))
        self.stretch = stretch_for(traffic.ports, self.most)
        problem = pose(
            Graph((traffic.ports,) * 2, dense_rows(block.start, rows)), comm, True, False
        )
        self._outputs = Sampler(problem, len(block), seed, self.stretch * self.most)
        self._sources = _Sources(
            seed, block.start, rates, float(burst), np.full(len(block), NOBODY)
        )

    def during(self, slots: range) -> Stretch:
        """Return the arrivals in these slots. Stretches must be asked for in order."""
        turns = range(slots.start * self.most, slots.stop * self.most)
        offsets = np.empty(len(slots) + 1, np.int64)
        arrivals = np.empty(len(turns) * len(self._sources.rates) + 1, ARRIVAL)
        _generate(
            self._sources, slots.start, self._outputs.draws(turns, turns.stop), offsets, arrivals
        )
        return Stretch(slots.start, offsets, arrivals[: offsets[-1]], _NO_SIZES)


class GivenArrivals:
    def __init__(self, packets: Packets, ports: int, block: range) -> None:
        self.stretch = stretch_for(ports)
        self._first = block.start
        is_mine = (packets.inputs >= block.start) & (packets.inputs < block.stop)
        self._packets = packets if len(block) == ports else packets.only(is_mine)

    def during(self, slots: range) -> Stretch:
        offsets = np.searchsorted(
            self._packets.slots, np.arange(slots.start, slots.stop + 1, dtype=np.int32)
        )
        part = self._packets.only(np.s_[offsets[0] : offsets[-1]])
        arrivals = np.empty(len(part.slots), ARRIVAL)
        arrivals["input"] = part.inputs - self._first
        arrivals["output"] = part.outputs
        sizes = _NO_SIZES if part.sizes is None else part.sizes
        return Stretch(slots.start, offsets - offsets[0], arrivals, sizes)


def arrivals_of(
    traffic: Traffic,
    scale: float,
    burst: float | None,
    sizes: Sizes | None,
    seed: int,
    block: range,
    comm: Communicator,
) -> RandomArrivals | RandomFlows | GivenArrivals:
    """Return the source of a run's arrivals.

    `scale` turns the rates into packets a slot. Collective.
    """
    if traffic.packets is not None:
        return GivenArrivals(traffic.packets, traffic.ports, block)
    if sizes is None:
        return RandomArrivals(traffic, scale, burst or 0, seed, block, comm)
    rates = scale * traffic.rates_at(block)
    most = float(comm.max(rates.sum(axis=1).max(initial=0)))
    return RandomFlows(
        rates, most, sizes, seed, block.start, stretch_for(traffic.ports, max(1, math.ceil(most)))
    )
