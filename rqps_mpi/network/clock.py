"""Spans: how long slots and phases last, in ops, when each round waits for its busiest port."""

from typing import Any

import numpy as np

from ..cluster.communicator import Team
from ..compiled.jit import Array
from ..errors import InputError
from ..spelling import spelled
from .counters import Tally
from .net import Net
from .supersteps import LAP, MOST_LAPS, PORTS_A_LISTING, SETTLE, WATCH

SPAN = np.dtype([("span", "i8"), ("max_span_per_slot", "i8")])


class Clock:
    """The clock adds up spans.

    Every rank has the same laps in the same order, so they are compared in bulk, and seldom.
    """

    def __init__(self, team: Team, net: Net, phases: dict[str, int]) -> None:
        self._team = team
        self._net = net
        self._phases = phases
        self._laps = np.zeros(MOST_LAPS, LAP)
        self._waiting = list[Array]()
        self._watched: dict[int, tuple[Tally, Array, Any]] = {}
        self._spans = np.zeros(max(phases.values()) + 2, SPAN)  # by phase, then of whole slots
        self.slots = 0
        net.now["laps"] = self._laps.ctypes.data

    def watching(self, tally: Tally) -> Tally:
        """Return the tally with a watch.

        One with a row for each phase gets a watch for each, in order.
        """
        net = self._net
        seats = tally.sent.shape[-1]
        rows = list(zip(*map(np.atleast_2d, tally[:-1]), strict=True))
        watches = np.zeros(len(rows), WATCH)
        watches["now"], watches["wire_state"] = (
            record.base.ctypes.data for record in (net.now, net.wire.state)
        )
        watches["owned"] = net.owned
        watches["stride_bits"] = net.stride_bits
        for k, row in enumerate(rows):
            clocked = np.zeros(seats, np.int64)
            listed = np.zeros(seats // PORTS_A_LISTING + 1, "u4")
            watches["clocked"][k] = clocked.ctypes.data
            watches["listed"][k] = listed.ctypes.data
            self._watched[watches[k:].ctypes.data] = Tally(*row), clocked, (watches, listed)
        return tally._replace(watch=watches.ctypes.data)

    def ops_in_lap(self, watch: int) -> Array:
        """Return each seat's ops in the lap that is about to end."""
        tally, clocked, _ = self._watched[watch]
        return np.asarray((tally.sent & 0xFFFFFFFF) + tally.received + tally.work - clocked)

    def answer(self, asked: int) -> None:
        (self._settle if asked == SETTLE else self._take_laps)()

    def _take_laps(self) -> None:
        self._waiting.append(self._laps[: self._net.now["lap_count"]].copy())
        self._net.now["lap_count"] = 0

    def end_batch(self) -> None:
        """Add up the laps that compiled code has handed over. Collective."""
        if self._waiting:
            self._settle()

    def _settle(self) -> None:
        """Add all the finished laps to the spans. It is collective, and comes between slots."""
        self._take_laps()
        laps = np.concatenate([each.view(np.int64) for each in self._waiting]).view(LAP)
        self._waiting.clear()
        if not len(laps):
            return
        slots = laps["slot"] - laps["slot"][0]
        columns = len(self._spans)
        spans = np.zeros((slots[-1] + 1, columns), np.int64)
        np.add.at(spans.ravel(), slots * columns + laps["phase"], self._team.max(laps["ops"]))
        spans[:, -1] = spans.sum(axis=1)
        self._spans["span"] += spans.sum(axis=0)
        longest = self._spans["max_span_per_slot"]
        np.maximum(longest, spans.max(axis=0), out=longest)
        self.slots += len(spans)
        self._net.now["span"] = self._spans["span"][-1]

    def spans(self) -> dict[str, dict[str, int]]:
        """Return the spans of each phase, and of the whole `slot`. Collective."""
        self._settle()
        return {
            name: dict(zip(SPAN.names or (), self._spans[row].tolist(), strict=True))
            for name, row in self._rows().items()
        }

    def _rows(self) -> dict[str, int]:
        return self._phases | {"slot": -1}

    def saved(self) -> dict[str, Any]:
        """Return what a checkpoint keeps of the clock. Collective."""
        return {"spans": self.spans(), "clocked_slots": self.slots}

    def restore(self, saved: dict[str, Any]) -> None:
        if "spans" not in saved:
            raise InputError(
                f"the checkpoint was saved without {spelled('clock', True)}, so its slots were not "
                "timed; go on without the clock, or name another folder"
            )
        self.slots = saved["clocked_slots"]
        for name, row in self._rows().items():
            self._spans[row] = tuple(saved["spans"][name].values())
