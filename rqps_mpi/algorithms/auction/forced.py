"""Forced edges: an input with one allowed output left takes it, which may force the next.

Bidding would settle such a chain too, but its prices would climb a step at a time, in N^2 bids.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, kernel, wide
from ...graph.block import column_at, span_of
from ...graph.problem import Edges, Problem, value_of_entry
from ...network.counters import OUTPUT, RunCounters
from ...network.net import Net
from ...network.network import Network
from ...network.post import (
    begin_phase,
    exchange,
    inbox,
    overhear,
    pause_phase,
    send,
    was_quiet,
    work,
)
from ...paper.sampler import NOBODY
from .bidding import AWARD, BID, OFFER, SALE, Floor, award


class Chains(NamedTuple):
    owner: Array  # by output
    turn: Array  # by output: the round in which it was taken, from 1
    left: Array  # by local input: its allowed outputs that are not taken
    # The simulator's index, by output, of the local inputs that listen for its sale.
    first_listener: Array
    listeners: Array


@kernel
def _settle(
    net: Net, run_counters: RunCounters, awards: Net, edges: Edges, floor: Floor, chains: Chains
) -> None:
    bidders = turn = 0
    for p in range(len(chains.left)):
        floor.bidders[bidders] = p
        bidders += chains.left[p] == 1
    while True:
        begin_phase(net, BID, range(1))
        for p in floor.bidders[:bidders]:
            start, stop = span_of(edges.rows, p)
            work(net, p, stop - start)
            for k in range(stop - start):
                output = column_at(edges.rows, start, k)
                if chains.owner[output] == NOBODY and value_of_entry(edges, start + k) > -np.inf:
                    note = send(net, OFFER, p, OUTPUT, output)
                    note.bidder = net.first + p
                    note.price = 0.0
        exchange(net, OFFER)
        if was_quiet(net):
            return
        pause_phase(net)
        begin_phase(awards, AWARD, range(1))
        award(awards, floor)
        overhear(awards, SALE)
        pause_phase(awards)
        bidders = 0
        turn += 1
        for sale in inbox(net, SALE):
            output = wide(sale.output)
            chains.owner[output] = sale.port_index
            chains.turn[output] = turn
            for p in chains.listeners[
                chains.first_listener[output] : chains.first_listener[output + 1]
            ]:
                work(net, p, 1)
                chains.left[p] -= 1
                if chains.left[p] == 1:
                    floor.bidders[bidders] = p
                    bidders += 1


def settle_forced(problem: Problem, network: Network, awards: Net, floor: Floor) -> Chains | None:
    """Settle the forced edges and return their chains, or None if none is forced. Collective."""
    rows = problem.edges.rows
    real_rows, real_cols = problem.graph.shape
    if not problem.may_be_infeasible or real_rows > real_cols or problem.graph.has_places:
        return None
    allowed = np.isfinite(rows.values)
    left = np.add.reduceat(allowed, rows.offsets[:-1], dtype=np.int64)  # no row is empty
    if not problem.comm.max((left == 1).any()):
        return None
    entries = np.flatnonzero(allowed)
    outputs = entries % real_cols if rows.dense else rows.columns[entries]
    listeners = np.repeat(np.arange(len(left)), left)[np.argsort(outputs, kind="stable")]
    first = np.pad(np.bincount(outputs, minlength=problem.ports).cumsum(), (1, 0))
    owner = np.full(problem.ports, NOBODY, np.int32)
    turn = np.zeros(problem.ports, np.int64)
    chains = Chains(owner, turn, left, first, listeners)
    network.run(_settle, awards, problem.edges, floor, chains)
    return chains
