"""When flows complete. Queues are FIFO, so each departure belongs to its queue's oldest flow."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..cluster.team import Team
from ..compiled.exact import LIMBS, accumulate, to_fraction
from ..compiled.intrinsics import bits_of, leading_zeros
from ..compiled.jit import Array, inline, kernel
from ..protocol.sampler import NOBODY
from .flow_arrivals import Batch
from .queues import Stretch

_CLASSES = 16  # class c has flows of over 4^(c-1) packets, and up to 4^c
_MEASURES = COMPLETION, SLOWDOWN = range(2)
_FINE_BITS = 8  # as for delays: a bin spans under 0.4%
_BIN_SHIFT, _FIRST_BIN, _BINS = 52 - _FINE_BITS, 1023 << _FINE_BITS, 32 << _FINE_BITS
_FLOW = np.dtype([("left", "i4"), ("size", "i4"), ("next", "i4"), ("counts", "i4")])


class _Book(NamedTuple):
    ends: Array  # [input, output, oldest or newest]
    flows: Array  # linked by queue. Flow 0 stands for none, and heads the list of spare ones.
    sums: Array  # [class, measure, limb]
    histograms: Array  # [class, measure, bin]


@inline
def _open(book: _Book, ends: Array, size: int, counts: bool) -> None:
    flows = book.flows
    new = flows[0].next
    flows[0].next = flows[new].next
    flows[new].left, flows[new].size, flows[new].next, flows[new].counts = size, size, 0, counts
    if ends[0]:
        flows[ends[1]].next = new
    else:
        ends[0] = new
    ends[1] = new


@inline
def _close(book: _Book, ends: Array, completion: int) -> None:
    flow = book.flows[ends[0]]
    kind = (65 - leading_zeros(flow.size - 1)) >> 1
    for measure in range(2 * flow.counts):
        value = completion / flow.size if measure == SLOWDOWN else float(completion)
        accumulate(book.sums[kind, measure], value, 1)
        book.histograms[kind, measure, (bits_of(value) >> _BIN_SHIFT) - _FIRST_BIN] += 1
    ends[0], flow.next, book.flows[0].next = flow.next, book.flows[0].next, ends[0]


@kernel
def _follow(book: _Book, new: Batch, departures: Array, counts: bool) -> int:
    """Return how many flows have completed. Those that are opened early cannot be met early."""
    arrivals, completed = new.arrivals, 0
    sizes: Any = new.sizes
    for k in range(len(sizes)):
        _open(book, book.ends[arrivals[k].input, arrivals[k].output], sizes[k], counts)
    for line in range(len(departures)):
        for p in range(departures.shape[1]):
            packet = departures[line, p]
            if packet.output != NOBODY:
                ends = book.ends[p, packet.output]
                book.flows[ends[0]].left -= 1
                if not book.flows[ends[0]].left:
                    _close(book, ends, packet.delay + 1)
                    completed += 1
    return completed


class FlowTimes:
    """Of this rank's flows that begin after the warm-up, in memory that follows those under way."""

    def __init__(self, inputs: int, ports: int, warmup: int) -> None:
        shape, self._warmup = (_CLASSES, len(_MEASURES)), warmup
        sums, histograms = np.zeros((*shape, LIMBS), np.int64), np.zeros((*shape, _BINS), np.int64)
        self._book = _Book(
            np.zeros((inputs, ports, 2), np.int32), np.zeros(1, _FLOW), sums, histograms
        )
        self._open = self._begun = 0

    def add(self, batch: Batch, stretch: Stretch) -> None:
        """No stretch lies across the end of the warm-up."""
        flows, count = self._book.flows, len(batch.arrivals)
        self._open += count
        if self._open >= len(flows):
            larger = np.concatenate([flows, np.zeros(2 * self._open + 1 - len(flows), _FLOW)])
            larger["next"][len(flows) :] = np.r_[len(flows) + 1 : len(larger), flows[0]["next"]]
            larger["next"][0], self._book = len(flows), self._book._replace(flows=larger)
        counts = stretch.first_slot >= self._warmup
        self._open -= _follow(self._book, batch, stretch.departures, counts)
        self._begun += count * counts

    def summary(self, team: Team) -> dict[str, Any]:
        """Collective."""
        sums, histograms = team.sum(self._book.sums), team.sum(self._book.histograms)
        found = _figures(sums.sum(axis=0), histograms.sum(axis=0))
        found["unfinished"] = int(team.sum(self._begun)) - found["count"]
        found["by_size"] = [
            {"min_packets": 4**kind // 4 + 1, "max_packets": 4**kind}
            | _figures(sums[kind], histograms[kind])
            for kind in range(_CLASSES)
            if histograms[kind].any()
        ]
        return found


def _figures(sums: Array, histograms: Array) -> dict[str, Any]:
    count = int(histograms[COMPLETION].sum())
    found: dict[str, Any] = {"count": count}
    for name, total, histogram in zip(("completion", "slowdown"), sums, histograms, strict=True):
        bin_ = np.searchsorted(histogram.cumsum(), math.ceil(0.99 * count)) + _FIRST_BIN
        found[f"mean_{name}"] = float(to_fraction(total) / count) if count else None
        found[f"p99_{name}"] = (
            float(np.int64(bin_ << _BIN_SHIFT).view(np.float64)) if count else None
        )
    return found
