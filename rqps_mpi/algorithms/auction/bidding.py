"""Rounds of Bertsekas's auction: free inputs bid, and each output awards itself to its top bid.

Invariant: an input that holds an output gains within epsilon of the best that it could.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, step, wide
from ...compiled.randomness import BID as BID_COINS
from ...compiled.randomness import random_bits
from ...network.counters import INPUT, OUTPUT, RunCounters
from ...network.message import message_type
from ...network.net import Net, port_index_of, position_of
from ...network.post import (
    begin_phase,
    end_phase,
    exchange,
    inbox,
    overhear,
    pause_phase,
    send,
    send_aloud,
    work,
)
from ...paper.phases import FIRST_OWN
from ...paper.sampler import NOBODY
from .board import best_place_in, cheap_output, post_owner, post_price
from .market import Market, appraise, open_profit

BID = FIRST_OWN
AWARD = FIRST_OWN + 1

OFFER = message_type(bidder="i4", price="f8")
SALE = message_type(output="i4", price="f8")
RELEASE = message_type(holder="i4")

# A row whose second choice is forbidden, or 1e18, must not drive a price up by that much.
LARGEST_RAISE = 256  # in epsilons


class Terms(NamedTuple):
    """How one epsilon is bid out."""

    epsilon: float
    budget: int  # of bids
    slot: int
    largest_raise: float


class Floor(NamedTuple):
    """This is the scratch memory for the bidding rounds of a slot."""

    turns: Array  # a seeded order of all the inputs, which every port can work out
    queue: Array  # the free inputs, in that order
    bidders: Array  # local inputs that bid in this round
    wanted: Array  # local outputs that have had a bid in this round
    top_bidder: Array  # by local output
    top_price: Array


def new_floor(turns: Array, count: int) -> Floor:
    bidders, wanted, top_bidder = np.full((3, count), NOBODY, np.int32)
    return Floor(turns, np.empty_like(turns), bidders, wanted, top_bidder, np.empty(count))


@inline
def _bid(net: Net, market: Market, terms: Terms, p: int, round_: int) -> None:
    board = market.board
    epsilon = terms.epsilon
    best, second, column = appraise(net, market, p, epsilon / 2)
    if open_profit(market, p) > best:
        coins = random_bits(
            market.lists.seed, BID_COINS, net.first + p, (terms.slot << 32) + round_
        )
        output = cheap_output(board, board.cheapest[1] + epsilon / 2, wide(coins))
        price = board.cheapest[1] + epsilon
        work(net, p, net.levels)
    else:  # the column's other places are no rivals, so a bid may go far above them
        output = best_place_in(board, column)
        price = board.price[output] + (min(best - second, terms.largest_raise) + epsilon)
    note = send(net, OFFER, p, OUTPUT, output)
    note.bidder = net.first + p
    note.price = max(price, board.price[output] * (1 + 2.0**-52))


@inline
def award(net: Net, floor: Floor) -> None:
    wanted = 0
    for note in inbox(net, OFFER):
        j = position_of(net, note.port_index)
        rival, price = floor.top_bidder[j], floor.top_price[j]
        if rival == NOBODY:
            floor.wanted[wanted] = j
            wanted += 1
        if rival == NOBODY or note.price > price or (note.price == price and note.bidder < rival):
            floor.top_bidder[j] = note.bidder
            floor.top_price[j] = note.price
    for j in floor.wanted[:wanted]:
        sale = send_aloud(net, SALE, port_index_of(net, OUTPUT, j), INPUT, floor.top_bidder[j])
        sale.output = net.first + j
        sale.price = floor.top_price[j]
        floor.top_bidder[j] = NOBODY


@inline
def _hear_sales(net: Net, market: Market, floor: Floor, bidders: int) -> tuple[int, int]:
    """Update the board. Return the local bidders of the next round, and the outputs newly taken."""
    board = market.board
    taken = 0
    kept = 0
    for sale in inbox(net, SALE):
        board.holding[sale.port_index] = sale.output
    for p in floor.bidders[:bidders]:
        floor.bidders[kept] = p
        kept += board.holding[net.first + p] == NOBODY
    for sale in inbox(net, SALE):
        outbid = board.owner[sale.output]
        post_price(board, sale.output, sale.price)
        post_owner(board, wide(sale.output), wide(sale.port_index))
        if outbid == NOBODY:
            taken += 1
            continue
        board.holding[outbid] = NOBODY
        if 0 <= outbid - net.first < net.owned:
            floor.bidders[kept] = outbid - net.first
            kept += 1
    return kept, taken


@step
def _release(net: Net, market: Market, epsilon: float) -> None:
    """Make each input let go of an output that a smaller epsilon no longer justifies."""
    board = market.board
    for p in range(net.owned):
        if market.slack[p] > epsilon:
            send_aloud(net, RELEASE, p, OUTPUT, board.holding[net.first + p]).holder = net.first + p
    for note in overhear(net, RELEASE):
        board.holding[note.holder] = NOBODY
        post_owner(board, wide(note.port_index) - net.ports, wide(NOBODY))
    pause_phase(net)


@kernel
def trade(
    net: Net, run_counters: RunCounters, awards: Net, market: Market, floor: Floor, terms: Terms
) -> int:
    """Bid at one epsilon, and return how many inputs are still free. `awards` counts that phase.

    Inputs with similar rows all want the same output, and only one can win. So inputs join in
    their turn, no faster than awards are made: all can tell when, from what they overhear.
    """
    begin_phase(awards, AWARD, range(1))
    _release(awards, market, terms.epsilon * (1 + 2.0**-10))  # with room for rounding
    free = 0
    for i in floor.turns:
        floor.queue[free] = i
        free += market.board.holding[i] == NOBODY
    queued = free
    joined = 0
    bidding = 0
    bidders = 0
    room = 4
    bids = 0
    round_ = 0
    while free and bids < terms.budget:
        while bidding < room and joined < queued:
            if 0 <= floor.queue[joined] - net.first < net.owned:
                floor.bidders[bidders] = floor.queue[joined] - net.first
                bidders += 1
            joined += 1
            bidding += 1
        begin_phase(net, BID, range(1))
        for p in floor.bidders[:bidders]:
            _bid(net, market, terms, wide(p), round_)
        exchange(net, OFFER)
        pause_phase(net)
        begin_phase(awards, AWARD, range(1))
        award(awards, floor)
        overhear(awards, SALE)
        pause_phase(awards)
        sales = net.now.arrivals
        bidders, taken = _hear_sales(net, market, floor, bidders)
        bids += bidding
        round_ += 1
        room = sales + sales // 4 + 1
        bidding -= taken
        free -= taken
    return free


@kernel
def end_bidding(net: Net, run_counters: RunCounters, awards: Net) -> None:
    """Book the slot's two phases, whose rounds have alternated."""
    begin_phase(awards, AWARD, range(1))
    end_phase(awards, run_counters)
    begin_phase(net, BID, range(1))
    end_phase(net, run_counters)
