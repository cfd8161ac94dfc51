"""Poisson flows. Like packets, they depend on the seed, the slot and the port alone."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel
from ...compiled.randomness import FLOW, random_bits, scramble, uniform
from ..queues.packets import ARRIVAL
from ..slot_loop import Stretch

JUST_UNDER = 1 - 2.0**-50  # so that a size of 0.9 in packets of 0.3 is not a hair over 3
_MOST_A_DRAW = 16.0  # the mean of a Poisson draw. A greater one is the sum of several.


class Sizes(NamedTuple):
    """A distribution of flows' sizes, which are uniform between two points.

    A flow has the next whole number of packets, or 1.
    """

    name: str
    packets: Array
    shares: Array  # cumulative, from 0 to 1

    @property
    def largest(self) -> int:
        return max(1, math.ceil(self.packets[np.argmax(self.shares >= 1)] * JUST_UNDER))

    @property
    def mean(self) -> float:
        whole = np.floor(self.packets)
        areas = (whole + 1) * (self.packets - whole / 2)  # under ceil(x), from 0
        widths = np.diff(self.packets)
        at_points = np.ceil(self.packets[1:] * JUST_UNDER).clip(1)
        means = np.divide(np.diff(areas), widths, out=at_points, where=widths > 1e-6)
        return float(means @ np.diff(self.shares))

    def large_flows_in(self, packets: float) -> float:
        """Return how many of the flows that decide the mean delay come with so many packets.

        A flow adds delay as the square of its size, so this is the effective size of a sample of
        those squares.
        """
        return packets / self.mean * self._moment(2) ** 2 / self._moment(4)

    def _moment(self, power: int) -> float:
        low = self.packets[:-1].clip(1)
        high = self.packets[1:].clip(1)
        between = sum(low**k * high ** (power - k) for k in range(power + 1)) / (power + 1)
        return float(between @ np.diff(self.shares))


class _Sources(NamedTuple):
    seed: int
    first: int
    draws: int  # a slot, at each input
    means: Array  # by input: flows a draw
    none: Array  # by input: the chance of none
    outputs: Array  # [input, output]: cumulative rates
    packets: Array
    shares: Array


@inline
def _first_above(rising: Array, value: float) -> int:
    low = 0
    high = len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if rising[middle] > value else (middle + 1, high)
    return low


@inline
def _size(sources: _Sources, share: float) -> int:
    k = _first_above(sources.shares, share)
    sizes = sources.packets
    shares = sources.shares
    size = sizes[k - 1] + (sizes[k] - sizes[k - 1]) * (share - shares[k - 1]) / (
        shares[k] - shares[k - 1]
    )
    return max(1, math.ceil(size * JUST_UNDER))


@kernel
def _generate(
    sources: _Sources, first_slot: int, offsets: Array, flows: Array, sizes: Array
) -> int:
    """Return how many flows there are. Those that do not fit are only counted."""
    count = 0
    for line in range(len(offsets) - 1):
        offsets[line] = count
        for draw in range(sources.draws):
            key = random_bits(sources.seed, FLOW, draw, first_slot + line)
            for p in range(len(sources.means)):
                bits = scramble(key, sources.first + p)
                left = uniform(bits) - sources.none[p]
                chance = sources.none[p]
                k = 0
                while left >= 0 and chance > 1e-18:
                    if count < len(flows):
                        rates = sources.outputs[p]
                        flows[count].input = p
                        flows[count].output = _first_above(
                            rates, rates[-1] * uniform(scramble(bits, 2 * k))
                        )
                        sizes[count] = _size(sources, uniform(scramble(bits, 2 * k + 1)))
                    count += 1
                    k += 1
                    chance *= sources.means[p] / k
                    left -= chance
    offsets[-1] = count
    return count


class RandomFlows:
    """Poisson flows at this rank's `rates`, in packets a slot.

    No input on any rank has over `most`.
    """

    def __init__(
        self, rates: Array, most: float, sizes: Sizes, seed: int, first: int, stretch: int
    ) -> None:
        draws = max(1, math.ceil(most / sizes.mean / _MOST_A_DRAW))
        means = rates.sum(axis=1) / sizes.mean / draws
        self._sources = _Sources(
            seed,
            first,
            draws,
            means,
            np.exp(-means),
            rates.cumsum(axis=1),
            sizes.packets,
            sizes.shares,
        )
        self._room = 0
        self.stretch = stretch

    def during(self, slots: range) -> Stretch:
        while True:
            batch = (
                np.empty(len(slots) + 1, np.int64),
                np.empty(self._room, ARRIVAL),
                np.empty(self._room, np.int32),
            )
            if (count := _generate(self._sources, slots.start, *batch)) <= self._room:
                return Stretch(slots.start, batch[0], batch[1][:count], batch[2][:count])
            self._room = 2 * count
