"""The time of serenade on P ranks. docs/costs.md gives the formula and what it leaves out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..network.partition import Partition, levels
from ..network.transports.transport import cell_bytes
from ..network.transports.wire import CELL_HEADER
from ..paper.phases import POPULATE, QPS
from ..paper.serenade import batch_for
from ..run.result import Result

# These are MPICH's defaults, MPIR_CVAR_ALLTOALL_THROTTLE and MPIR_CVAR_ALLTOALL_SHORT_MSG_SIZE.
PEERS_A_BLOCK = 32  # an all-to-all finishes with these before it begins with the next
_LONGEST_FOR_BRUCK = 256  # bytes. Shorter cells are forwarded, in log2 P steps.


class Link(NamedTuple):
    latency: float  # seconds that an exchange adds between two ranks
    bandwidth: float  # bytes a second that leave a rank


@dataclass(frozen=True)
class Workload:
    """A run on one rank, counted and timed."""

    ops: Array  # by input and its output
    slots: int
    exchanges: int
    batched_rounds: float  # of a slot's rounds, those that a batch of slots shares
    bytes: int
    setup_seconds: float
    slot_seconds: float  # of all slots

    @classmethod
    def of(cls, result: Result, seconds: float, setup_seconds: float) -> "Workload":
        assert result.ports is not None and result.overhead and result.costs
        rounds = sum(result.costs["phases"][name]["max_rounds_per_slot"] for name in QPS | POPULATE)
        ops = result.ports["ops"].reshape(2, -1).sum(axis=0)
        setup = min(setup_seconds, seconds / 1.1)
        traffic = result.overhead["exchanges"], rounds, result.overhead["delivered_bytes"]
        return cls(ops, result.slots, *traffic, setup, seconds - setup)

    @property
    def ports(self) -> int:
        return len(self.ops)

    def share(self, ranks: int) -> float:
        """Return the busiest rank's share of the ops."""
        firsts = np.unique(Partition.of(self.ports, ranks).boundaries())[:-1]
        return float(np.add.reduceat(self.ops, firsts).max() / self.ops.sum())

    def exchanges_on(self, ranks: int) -> float:
        alone, spread = (math.ceil(self.slots / batch_for(self.ports, p)) for p in (1, ranks))
        return self.exchanges - self.batched_rounds * (alone - spread)

    def bytes_from_a_rank(self, ranks: int) -> float:
        return self.bytes * self.share(ranks) * (1 - 1 / ranks)

    def latencies_on(self, ranks: int) -> float:
        """Return the steps of all exchanges. A link is measured on two ranks, which take one."""
        steps = levels(ranks)
        a_message = self.bytes_from_a_rank(ranks) / max(ranks - 1, 1) / self.exchanges_on(ranks)
        if ranks > 2 and a_message > cell_bytes(ranks) - 8 * CELL_HEADER:
            steps += math.ceil(ranks / PEERS_A_BLOCK)
        return self.exchanges_on(ranks) * steps

    def cell_bytes_on(self, ranks: int) -> float:
        """Return the bytes of cells that a rank sends in all exchanges, however empty they are."""
        cell = cell_bytes(ranks)
        hops = levels(ranks) / 2 if cell <= _LONGEST_FOR_BRUCK else 1
        return self.exchanges_on(ranks) * cell * hops * (ranks - 1 if ranks > 2 else 0)


@dataclass(frozen=True)
class Pace:
    """What a rank's work costs with so many ports, and with the other cores as busy."""

    smaller: list[Workload]  # generated graphs, by rising size

    def computing(self, work: Workload, ranks: int) -> float:
        if ranks == 1:
            return work.setup_seconds + work.slot_seconds
        share = work.share(ranks)
        known = [each.ops.sum() for each in self.smaller]
        ops = share * work.ops.sum()
        fixed = min(work.setup_seconds, self.smaller[0].setup_seconds)
        seconds = np.interp(ops, known, [each.slot_seconds for each in self.smaller])
        return float(
            fixed + (work.setup_seconds - fixed) * share + seconds * max(1, ops / known[-1])
        )


def predict(work: Workload, pace: Pace, link: Link, ranks: int) -> dict[str, float]:
    """Return the seconds of computing, of waiting on latency, and of moving bytes."""
    return {
        "compute": pace.computing(work, ranks),
        "latency": work.latencies_on(ranks) * link.latency,
        "transfer": (work.bytes_from_a_rank(ranks) + work.cell_bytes_on(ranks)) / link.bandwidth,
    }


def fit_link(pace: Pace, small: tuple[Workload, float], large: tuple[Workload, float]) -> Link:
    """Return the link that explains what two workloads took on two ranks."""
    terms = [[work.exchanges_on(2), work.bytes_from_a_rank(2)] for work, _ in (small, large)]
    excess = [seconds - pace.computing(work, 2) for work, seconds in (small, large)]
    a_byte = max(np.linalg.lstsq(terms, excess)[0][1], 1e-12)  # noise can make it negative
    return Link(max((excess[0] - a_byte * terms[0][1]) / terms[0][0], 1e-8), float(1 / a_byte))
