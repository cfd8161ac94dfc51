"""What real ports would pay to learn, after each slot, whether the gap has been met.

The simulator decides that by a reduction of its own. On the clock the ports also do it by message:
the bound's terms and green's values climb a binomial tree, and input 0's verdict comes back down.
That has a network of its own, so that it is in none of the slot's counts.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...choices import Timing
from ...compiled.exact import nearest
from ...compiled.jit import Array, inline, kernel
from ...graph.problem import Problem
from ...network.counters import INPUT, OUTPUT, RunCounters, book_slot
from ...network.counts import read_counts
from ...network.instruments import Instruments
from ...network.message import message_type
from ...network.net import Net, port_index_of
from ...network.network import Network
from ...network.post import begin_phase, end_phase, exchange, send, work
from .bids import Market
from .heaps import best_of

SUMS = message_type(bound="f8", weight="f8")
TERM = message_type(price="f8")
VERDICT = message_type(stop="i4")


class Sums(NamedTuple):
    """The sums that decide when to stop, by input and in the market's units.

    Input 0 ends up with those of the whole switch.
    """

    bound: Array
    weight: Array
    stop: Array


@inline
def _every(net: Net, step: int, offset: int) -> range:
    """Return the positions of the ports whose ids are `offset` more than a multiple of `step`."""
    return range((offset - net.first) % step, net.owned, step)


@kernel
def _add_up(
    net: Net,
    run_counters: RunCounters,
    market: Market,
    values: Array,
    sums: Sums,
    terms: tuple[float, ...],
) -> None:
    heaps = market.heaps
    floors, gap, lowest_yet = terms
    begin_phase(net, 0, range(1))
    for p in range(net.owned):
        send(net, TERM, port_index_of(net, OUTPUT, p), INPUT, net.first + p).price = market.price[p]
        sums.bound[p] = max(best_of(heaps, p)[1], 0.0)
        sums.weight[p] = values[p] * heaps.scale
        work(net, p, 1)
    for term in exchange(net, TERM):
        sums.bound[term.port_index] += term.price
    for level in range(net.levels):
        for p in _every(net, 2 << level, 1 << level):
            note = send(net, SUMS, p, INPUT, net.first + p - (1 << level))
            note.bound = sums.bound[p]
            note.weight = sums.weight[p]
        for part in exchange(net, SUMS):
            sums.bound[part.port_index] += part.bound
            sums.weight[part.port_index] += part.weight
    for p in _every(net, net.ports, 0):
        sums.bound[p] = min(sums.bound[p] + floors, lowest_yet)
        bound, weight = sums.bound[p], sums.weight[p]
        sums.stop[p] = weight > -np.inf and bound - weight <= gap * max(abs(bound), abs(weight))
        work(net, p, 1)
    for level in range(net.levels - 1, -1, -1):
        for p in _every(net, 2 << level, 0):
            if net.first + p + (1 << level) < net.ports:
                send(net, VERDICT, p, INPUT, net.first + p + (1 << level)).stop = sums.stop[p]
        for verdict in exchange(net, VERDICT):
            sums.stop[verdict.port_index] = verdict.stop
    for p in range(net.owned):
        send(net, VERDICT, p, OUTPUT, net.first + p).stop = sums.stop[p]
    exchange(net, VERDICT)
    end_phase(net, run_counters)
    book_slot(run_counters, 0, 1 << net.stride_bits)


class Stopping:
    """The ports' own test of whether the gap is small enough. Every method is collective."""

    def __init__(self, problem: Problem, market: Market, gap: float, timing: Timing) -> None:
        instruments = Instruments(timing=timing)
        self.network = Network(problem.comm, problem.ports, {"stopping": 0}, 1, instruments, 1)
        count = len(self.network.block)
        self._market = market
        self.sums = Sums(np.zeros(count), np.zeros(count), np.zeros(count, np.int32))
        self._terms = min(problem.graph.shape) * float(market.heaps.floor), float(gap)

    def decide(self, slot: int, values: Array, bound: Fraction) -> None:
        """Add up the bound and the weight, and have input 0 tell all the ports whether to stop.

        `bound` is the lowest before this slot, which input 0 remembers.
        """
        terms = *self._terms, nearest(bound * Fraction(self._market.heaps.scale))
        self.network.begin_batch(slot)
        self.network.run(_add_up, self._market, values, self.sums, terms)
        self.network.end_batch()

    def costs(self) -> dict[str, Any]:
        no_set_up = np.zeros(len(self.network.block), np.int64)
        return dict(read_counts(self.network, no_set_up).costs["phases"]["stopping"])
