"""Throughput, delay and backlog, in memory that does not grow with the run."""

from typing import Any, NamedTuple

import numpy as np

from ...cluster.communicator import Communicator
from ...compiled.jit import Array, kernel
from ..point import MOST_SLOTS, Point
from ..slot_loop import Stretch
from .histogram import BINS, bin_of, percentile

PIECES = 640  # of the measured slots, and of the whole run
MOST_LINES = 1000  # of a series
_DRAIN_STEP = 1.01  # how long a trace will take to drain is not known, so its marks spread out


class Totals(NamedTuple):
    """The totals of a run. Each is an array, by mark or by piece."""

    slots: Array
    arrived: Array
    lost: Array
    sent: Array
    delay: Array
    area: Array  # the backlog after each slot, added up


_SLOTS, _ARRIVED, _LOST, _SENT, _DELAY, _AREA = range(len(Totals._fields))


@kernel
def _count(stretch: Stretch, lost: Array, sent: Array, running: Array, histogram: Array) -> int:
    """Add a stretch to the totals, and return its longest delay.

    `running` begins with the totals so far, and gains a row of them after each slot.
    """
    longest = k = 0
    while k < len(sent):  # a slot's packets are mostly together
        slot = sent[k].slot
        first = k
        delays = 0
        while k < len(sent) and sent[np.uintp(k)].slot == slot:
            delay = slot - sent[np.uintp(k)].arrived
            k += 1
            histogram[np.uintp(bin_of(delay))] += 1
            delays = delays + delay
            longest = max(longest, delay)
        running[slot - stretch.first_slot + 1, _SENT] += k - first
        running[slot - stretch.first_slot + 1, _DELAY] += delays
    for line in range(len(lost)):
        start = stretch.offsets[line]
        stop = stretch.offsets[line + 1]
        now = running[line + 1]
        now[_SLOTS] = 1
        now[_ARRIVED] = stop - start
        now[_LOST] = lost[line]
        for size in stretch.sizes[start:stop]:
            now[_ARRIVED] += size - 1
        for column in range(len(now)):
            now[column] += running[line, column]
        now[_AREA] += now[_ARRIVED] - now[_LOST] - now[_SENT]
    return longest


def _cuts(start: int, stop: int) -> Array:
    return np.unique(start + (stop - start) * np.arange(PIECES + 1) // PIECES)


class Statistics:
    """The statistics of this rank's inputs.

    They are kept as totals from slot 0 up to each of a few chosen slots, called *marks*.
    """

    def __init__(self, point: Point) -> None:
        self._point = point
        steps = int(np.log(MOST_SLOTS / point.slots) / np.log(_DRAIN_STEP))
        draining = (point.slots * _DRAIN_STEP ** np.arange(steps + 1)).astype(np.int64)
        self._drawn = np.union1d(_cuts(0, point.slots), draining)
        self._marks = np.union1d(self._drawn, _cuts(point.warmup, point.slots))
        self._at = np.zeros((len(self._marks), len(Totals._fields)), np.int64)
        self._now = self._at[0].copy()
        self._histogram = np.zeros(BINS, np.int64)
        self.longest_delay = self.last_departure = 0  # the second is the slots until this rank's

    def add(self, stretch: Stretch, lost: Array, sent: Array) -> None:
        """Count a stretch of slots. None may lie across the end of the warm-up."""
        first = stretch.first_slot
        running = np.zeros((len(lost) + 1, len(self._now)), np.int64)
        if first == self._point.warmup:
            self._histogram[:] = self.longest_delay = 0
        running[0] = self._now
        longest = _count(stretch, lost, sent, running, self._histogram)
        passed = slice(*self._marks.searchsorted((first, first + len(lost)), "right"))
        self._at[passed] = running[self._marks[passed] - first]
        self._now = running[-1]
        self.longest_delay = max(self.longest_delay, longest)
        if len(sent):
            self.last_departure = first + int(running[:, _SENT].argmax())

    def finish(self, comm: Communicator) -> None:
        """Add up the ranks' counts. Collective, and it must come before any of the rest."""
        self.stop = int(self._now[_SLOTS])
        self._marks = np.r_[self._marks[self._marks < self.stop], self.stop]
        self._at = comm.sum(np.vstack([self._at[: len(self._marks) - 1], self._now]))
        self._at[:, _SLOTS] = self._marks
        self._histogram = comm.sum(self._histogram)
        self.longest_delay, self.last_departure = comm.max(
            [self.longest_delay, self.last_departure]
        ).tolist()
        self.start = self._point.warmup if self._point.warmup < self.stop else 0

    def _up_to(self, cuts: Any) -> Array:
        return np.asarray(self._at[self._marks.searchsorted(np.minimum(cuts, self.stop))])

    def pieces(self, start: int) -> Totals:
        """Return what happened in each piece, from slot 0 or from the warm-up on.

        The last takes in any draining.
        """
        cuts = np.r_[_cuts(start, self._point.slots)[:-1], self.stop]
        return Totals(*np.diff(self._up_to(cuts), axis=0).T)

    def series(self) -> dict[str, Array]:
        slots = np.r_[self._drawn[self._drawn < self.stop], self.stop][1:]
        stride = 1 + len(slots) // MOST_LINES
        at = Totals(*self._up_to(slots[(len(slots) - 1) % stride :: stride]).T)
        return {"slot": at.slots, "backlog": at.arrived - at.lost - at.sent, "sent": at.sent}

    def summary(self) -> dict[str, Any]:
        """Return the run's figures.

        Slots past the planned ones drain a trace, and count in all but the throughput.
        """
        start, planned, stop = self._up_to([self.start, self._point.slots, self.stop])
        slots, arrived, lost, sent, delay, area = (stop - start).tolist()
        in_time = (planned - start).tolist()
        found = {"throughput": in_time[_SENT] / max(1, in_time[_SLOTS]) / self._point.ports}
        found |= {"stable": True, "mean_delay": delay / sent if sent else None}
        found["mean_delay_ci95"] = None
        for name, share in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999)):
            found[f"{name}_delay"] = int(percentile(self._histogram, share)) if sent else None
        found |= {"arrived": arrived, "sent": sent, "total_delay": delay}
        found["backlog"] = int(stop[_ARRIVED] - stop[_LOST] - stop[_SENT])
        return found | {"mean_backlog": area / max(1, slots), "lost": lost}
