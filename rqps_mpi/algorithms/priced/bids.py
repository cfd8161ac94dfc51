"""`bid` and `reply`. A bid travels as a proposal does, and a price goes to who asked or lost."""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, step, wide
from ...compiled.randomness import PLACE, random_bits
from ...graph.block import column_at, span_of
from ...graph.places import capacity_of, some_place
from ...graph.problem import value_of_entry
from ...network.counters import INPUT, OUTPUT, RunCounters
from ...network.message import message_type
from ...network.net import Net, port_index_of, position_of
from ...network.post import begin_phase, end_phase, exchange, inbox, send, work
from ...paper.ours.tree import Trees, answer_child, answer_for, hear_answers
from ...paper.phases import FIRST_OWN
from ...paper.qps import PROPOSAL
from ...paper.red import Red
from ...paper.sampler import NOBODY
from .heaps import Heaps, best_of, hear_price, second_best, worth_of

REPLY = FIRST_OWN
PRICE = message_type(holder="i4", price="f8")


class Market(NamedTuple):
    heaps: Heaps
    wanted: Array  # by input: the place in its row of the edge that it holds, or last bid for
    holds: Array  # by input
    price: Array  # by output
    holder: Array  # by output
    evicted: Array  # by output: the holder that it has dropped in this slot
    tried: Array  # by input: the places of the wanted column at which it has lost, in this sweep
    least: Array  # by input: the lowest price that they named


def new_market(heaps: Heaps, count: int) -> Market:
    wanted, holder, evicted = np.full((3, count), NOBODY, np.int32)
    sweeps = np.zeros(count, np.int32), np.full(count, np.inf)
    holds, price = np.zeros(count, np.bool_), np.zeros(count)
    return Market(heaps, wanted, holds, price, holder, evicted, *sweeps)


@inline
def _wanted_output(market: Market, p: int) -> int:
    edges = market.heaps.edges
    column = column_at(edges.rows, span_of(edges.rows, p)[0], wide(market.wanted[p]))
    if not len(edges.places.first):
        return wide(column)
    bits = random_bits(market.heaps.seed, PLACE, edges.rows.first + p, column)
    return some_place(edges.places, column, bits, market.tried[p])


@inline
def _hear(market: Market, p: int, price: float) -> int:
    """Return the steps taken. A column's price is known once all its places have been tried."""
    edges = market.heaps.edges
    wanted = wide(market.wanted[p])
    places = capacity_of(edges.places, column_at(edges.rows, span_of(edges.rows, p)[0], wanted))
    if places > 1:
        if market.holds[p]:
            return 0
        market.tried[p] += 1
        price = market.least[p] = min(market.least[p], price)
        if market.tried[p] < places:
            return 0
        market.tried[p] = 0
        market.least[p] = np.inf
    return hear_price(market.heaps, p, wanted, price)


@kernel
def choose_bids(
    net: Net, run_counters: RunCounters, market: Market, epsilon: float, bids: Array
) -> None:
    """Fill in `bids` as a sampler would its draws. The work is booked when they are sent."""
    heaps = market.heaps
    for p in range(net.owned):
        bids[p].output = NOBODY
        place, profit = best_of(heaps, p)
        if profit > 0 and not market.holds[p]:
            start = span_of(heaps.edges.rows, p)[0]
            worth = worth_of(heaps, start + place)
            heard = heaps.heard[start + place]
            second, steps = second_best(heaps, p, place)
            work(net, p, steps)
            # Above the price heard, even where epsilon's share is lost in rounding.
            bids[p].value = max(worth - second + epsilon * worth, np.nextafter(heard, np.inf))
            market.wanted[p] = place
            bids[p].output = _wanted_output(market, p)


@step
def _take_top_bids(net: Net, market: Market, red: Red) -> None:
    begin_phase(net, REPLY, range(1))
    for p in range(net.owned):
        output = port_index_of(net, OUTPUT, p)
        market.evicted[p] = NOBODY
        if red.value[output] > market.price[p]:
            market.evicted[p] = market.holder[p]
            market.holder[p] = red.partner[output]
            market.price[p] = red.value[output]


@inline
def _tell(net: Net, port_index: int, port: int, price: float, holder: int) -> None:
    note = send(net, PRICE, port_index, INPUT, port)
    note.price = price
    note.holder = holder


@step
def _finish_replies(net: Net, run_counters: RunCounters, market: Market, red: Red) -> None:
    """Tell the evicted in the same round as the bidders, and start red as the held edges."""
    for p in range(net.owned):
        if market.evicted[p] != NOBODY:
            output = port_index_of(net, OUTPUT, p)
            _tell(net, output, market.evicted[p], market.price[p], market.holder[p])
    for note in exchange(net, PRICE):
        p = wide(note.port_index)
        market.holds[p] = note.holder == net.first + p
        work(net, p, _hear(market, p, note.price))
    edges = market.heaps.edges
    for p in range(net.owned):
        red.partner[p] = NOBODY
        red.partner[port_index_of(net, OUTPUT, p)] = market.holder[p]
        if market.holds[p]:
            start = span_of(edges.rows, p)[0]
            place = wide(market.wanted[p])
            red.partner[p] = _wanted_output(market, p)
            red.value[p] = value_of_entry(edges, start + place)
    end_phase(net, run_counters)


@kernel
def reply_directly(net: Net, run_counters: RunCounters, market: Market, red: Red) -> None:
    _take_top_bids(net, market, red)
    for bid in inbox(net, PROPOSAL):
        p = position_of(net, bid.port_index)
        _tell(net, bid.port_index, bid.sender, market.price[p], market.holder[p])
    _finish_replies(net, run_counters, market, red)


@kernel
def reply_by_tree(
    net: Net, run_counters: RunCounters, market: Market, red: Red, trees: Trees
) -> None:
    _take_top_bids(net, market, red)
    root = len(trees.counts)
    size = 0
    for level in range(root, 0, -1):
        if level < root:
            size = hear_answers(net, trees, level)
        for k in range(trees.counts[level - 1]):
            child = trees.children[level - 1, k]
            if level < root:
                price, holder = answer_for(trees, size, level, child)
            else:
                p = position_of(net, child.port_index)
                price = market.price[p]
                holder = wide(market.holder[p])
            if level > 1:
                answer_child(net, market.heaps.seed, level, child, price, holder)
            else:
                _tell(net, child.port_index, child.sender, price, holder)
    _finish_replies(net, run_counters, market, red)
