"""Priced proposals: the phases of a slot, in order. docs/priced.md has the theorem."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...compiled.jit import Array
from ...graph.problem import Problem
from ...network.counts import Counts, restore_shared_counters, shared_counters
from ...network.instruments import NO_INSTRUMENTS, Instruments
from ...network.partition import levels
from ...options.run import Options
from ...paper.matching import SlotLog, fixed_grid, new_slot_log
from ...paper.ours.tree import new_trees, propose_by_tree
from ...paper.phases import (
    PROPOSE,
    Limit,
    populate_and_merge_limits,
    populate_and_merge_phases,
    qps_limits,
)
from ...paper.qps import propose_directly
from ...paper.sampler import DRAWN
from ..engine import Size
from ..port_engine import PortEngine
from .bids import REPLY, choose_bids, new_market, reply_by_tree, reply_directly
from .certificate import Certificate
from .heaps import build, new_heaps
from .stopping import Stopping
from .swaps import SWAP, SWAPS_A_SLOT, new_swaps, swap

HEARD = np.dtype([("row", "i4"), ("place", "i4"), ("price", "f8")])


class Priced(PortEngine):
    @classmethod
    def limits(cls, ports: int, accept: str, merge: str) -> dict[str, Limit]:
        k = levels(ports)
        crowd, _, rounds = qps_limits(ports, accept)["propose"]
        bidding = {"bid": Limit(crowd, crowd, rounds), "reply": Limit(crowd + 1, crowd + 1, rounds)}
        one_swap = Limit(5, k + 7, 3)
        swaps = Limit(*(SWAPS_A_SLOT * most for most in one_swap))
        return bidding | populate_and_merge_limits(ports, merge) | {"swap": swaps}

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        a_port = 40  # the market
        if options.accept == "tree":  # which keeps its nodes, to answer the bids
            a_port += 12 * levels(size.ports)
        return super().bytes_needed(size, options) + a_port * size.own_ports + 12 * size.entries

    @classmethod
    def fewest_messages(cls, ports: int, options: Options) -> tuple[int, int]:
        return ports * 14, min(options.slots_for(ports), 10)

    def __init__(
        self, problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
    ) -> None:
        phases = {"bid": PROPOSE, "reply": REPLY} | populate_and_merge_phases(options.merge)
        super().__init__(problem, options, phases | {"swap": SWAP}, 1, instruments)
        count = len(self.network.block)
        self._seed = options.seed
        self.epsilon = (options.target_gap or 0) / 2
        self.market = new_market(new_heaps(problem, options.seed), count)
        self.certificate = Certificate(problem, self.market)
        self.bound = self.certificate.bound
        self._bids = np.zeros((1, count), DRAWN)
        self.grid = fixed_grid(problem)
        self._swaps = new_swaps(problem.edges, self.grid, options.seed, count)
        self._trees = None
        if options.accept == "tree":
            self._trees = new_trees(self.network.usual_messages, max(self.network.net.levels, 1))
        timing = instruments.timing
        self.stopping = timing and Stopping(problem, self.market, 2 * self.epsilon, timing)

    def advance(self, slots: range, horizon: int) -> SlotLog:
        network = self.network
        market = self.market
        red = self.red
        log = new_slot_log(1)
        network.begin_batch(slots.start)
        network.run(choose_bids, market, self.epsilon, self._bids[0])
        if self._trees:
            network.run(propose_by_tree, red, self._bids, self._seed, self._trees)
            network.run(reply_by_tree, market, red, self._trees)
        else:
            network.run(propose_directly, red, self._bids, self._seed)
            network.run(reply_directly, market, red)
        self.populate(1)
        self.merge(self._swaps.grid, log, last=False)
        network.run(swap, self.matchings, self._swaps, log)
        network.end_batch()
        if self.stopping:
            self.stopping.decide(slots.start, self.green.value, self.bound)
        self.bound = self.certificate.improve()
        return log

    def counts(self) -> Counts:
        counts = super().counts()
        if self.stopping:
            counts.costs["stopping"] = self.stopping.costs()
        return counts

    def prices(self) -> Array:
        real_cols = max(0, self.problem.graph.shape[1] - self.network.block.start)
        return self.certificate.in_users_units(real_cols)

    def settings(self) -> dict[str, Any]:
        return {"gap": 2 * self.epsilon}

    def port_state(self) -> dict[str, Array]:
        names = ["wanted", "holds", "price", "holder"]
        if self.problem.graph.has_places:
            names += ["tried", "least"]
        market = {name: getattr(self.market, name) for name in names}
        return super().port_state() | market | {"proof": self.certificate.prices}

    def edge_state(self) -> Array:
        """Return the prices that inputs have heard, leaving out the edges that have heard none."""
        rows, heard = self.problem.edges.rows, self.market.heaps.heard
        entries = np.flatnonzero(heard)
        positions = np.searchsorted(rows.offsets, entries, side="right") - 1
        records = np.empty(len(entries), HEARD)
        records["row"] = rows.first + positions
        records["place"] = entries - rows.offsets[positions]
        records["price"] = heard[entries]
        return records

    def restore_edges(self, records: Array) -> None:
        rows, heaps = self.problem.edges.rows, self.market.heaps
        heaps.heard[rows.offsets[records["row"] - rows.first] + records["place"]] = records["price"]
        build(heaps, has_heard=True)

    def shared_state(self) -> dict[str, Any]:
        stopping = {"stopping": shared_counters(self.stopping.network)} if self.stopping else {}
        return super().shared_state() | {"bound": str(self.bound)} | stopping

    def resume(self, shared: dict[str, Any]) -> None:
        super().resume(shared)
        if self.stopping:
            restore_shared_counters(self.stopping.network, shared["stopping"])
        self.bound = self.certificate.bound = Fraction(shared["bound"])
