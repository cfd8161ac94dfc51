"""Spans: how long slots and phases last, in ops, when each round waits for its busiest port."""

from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..errors import InputError
from ..spelling import spelled
from .counters import PhaseCounters
from .net import Net
from .supersteps import ACTIVE_LIST, MOST_SUPERSTEPS, PORTS_A_LISTING, SETTLE, SUPERSTEP

SPAN = np.dtype([("span", "i8"), ("max_span_per_slot", "i8")])


class Clock:
    """The clock adds up spans.

    Every rank has the same supersteps in the same order, so they are compared in bulk, and seldom.
    """

    def __init__(self, comm: Communicator, net: Net, phases: dict[str, int]) -> None:
        self._comm = comm
        self._net = net
        self._phases = phases
        self._supersteps = np.zeros(MOST_SUPERSTEPS, SUPERSTEP)
        self._waiting = list[Array]()
        self._timed: dict[int, tuple[PhaseCounters, Array, Any]] = {}
        self._spans = np.zeros(max(phases.values()) + 2, SPAN)  # by phase, then of whole slots
        self.slots = 0
        net.now["supersteps"] = self._supersteps.ctypes.data

    def with_active_lists(self, phase_counters: PhaseCounters) -> PhaseCounters:
        """Return the phase counters with an active list.

        One with a row for each phase gets an active list for each, in order.
        """
        net = self._net
        port_indices = phase_counters.sent.shape[-1]
        rows = list(zip(*map(np.atleast_2d, phase_counters[:-1]), strict=True))
        active_lists = np.zeros(len(rows), ACTIVE_LIST)
        active_lists["now"], active_lists["wire_state"] = (
            record.base.ctypes.data for record in (net.now, net.wire.state)
        )
        active_lists["owned"] = net.owned
        active_lists["stride_bits"] = net.stride_bits
        for k, row in enumerate(rows):
            clocked = np.zeros(port_indices, np.int64)
            listed = np.zeros(port_indices // PORTS_A_LISTING + 1, "u4")
            active_lists["clocked"][k] = clocked.ctypes.data
            active_lists["listed"][k] = listed.ctypes.data
            self._timed[active_lists[k:].ctypes.data] = (
                PhaseCounters(*row),
                clocked,
                (active_lists, listed),
            )
        return phase_counters._replace(active_list=active_lists.ctypes.data)

    def ops_in_superstep(self, active_list: int) -> Array:
        """Return each port's ops in the superstep that is about to end."""
        phase_counters, clocked, _ = self._timed[active_list]
        return np.asarray(
            (phase_counters.sent & 0xFFFFFFFF)
            + phase_counters.received
            + phase_counters.work
            - clocked
        )

    def answer(self, asked: int) -> None:
        (self._settle if asked == SETTLE else self._take_supersteps)()

    def _take_supersteps(self) -> None:
        self._waiting.append(self._supersteps[: self._net.now["superstep_count"]].copy())
        self._net.now["superstep_count"] = 0

    def end_batch(self) -> None:
        """Add up the supersteps that compiled code has handed over. Collective."""
        if self._waiting:
            self._settle()

    def _settle(self) -> None:
        """Add all the finished supersteps to the spans.

        It is collective, and comes between slots.
        """
        self._take_supersteps()
        supersteps = np.concatenate([each.view(np.int64) for each in self._waiting]).view(SUPERSTEP)
        self._waiting.clear()
        if not len(supersteps):
            return
        slots = supersteps["slot"] - supersteps["slot"][0]
        columns = len(self._spans)
        spans = np.zeros((slots[-1] + 1, columns), np.int64)
        np.add.at(
            spans.ravel(), slots * columns + supersteps["phase"], self._comm.max(supersteps["ops"])
        )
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
