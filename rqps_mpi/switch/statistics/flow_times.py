"""How long flows take, by their size."""

from typing import Any

import numpy as np

from ...cluster.communicator import Communicator
from ...compiled.exact import LIMBS, accumulate, to_fraction
from ...compiled.intrinsics import leading_zeros
from ...compiled.jit import Array, kernel
from ..slot_loop import Stretch
from .histogram import BINS, bin_of, percentile

_CLASSES = 16  # class c has flows of over 4^(c-1) packets, and up to 4^c
_MEASURES = COMPLETION, SLOWDOWN = range(2)


@kernel
def _count(sent: Array, warmup: int, sums: Array, histograms: Array) -> None:
    for packet in sent:
        if packet.ends and packet.arrived >= warmup:
            kind = (65 - leading_zeros(packet.ends - 1)) >> 1
            slots = packet.slot - packet.arrived
            for measure in range(2):
                value = (slots + 1) / (packet.ends if measure == SLOWDOWN else 1)
                accumulate(sums[kind, measure], value, 1)
                histograms[kind, measure, bin_of(value)] += 1


class FlowTimes:
    """The completion times of this rank's flows that begin after the warm-up."""

    def __init__(self, warmup: int) -> None:
        shape = (_CLASSES, len(_MEASURES))
        self._warmup = warmup
        self._begun = 0
        self._sums = np.zeros((*shape, LIMBS), np.int64)
        self._histograms = np.zeros((*shape, BINS), np.int64)

    def add(self, stretch: Stretch, sent: Array) -> None:
        """Count the flows that begin and end in a stretch.

        No stretch lies across the end of the warm-up.
        """
        if stretch.first_slot >= self._warmup:
            self._begun += len(stretch.sizes)
        _count(sent, self._warmup, self._sums, self._histograms)

    def summary(self, comm: Communicator) -> dict[str, Any]:
        """Return the figures of all the ranks' flows, overall and by size. This is collective."""
        sums, histograms = comm.sum(self._sums), comm.sum(self._histograms)
        found = _figures(sums.sum(axis=0), histograms.sum(axis=0))
        found["unfinished"] = int(comm.sum(self._begun)) - found["count"]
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
        found[f"mean_{name}"] = float(to_fraction(total) / count) if count else None
        found[f"p99_{name}"] = percentile(histogram, 0.99) if count else None
    return found
