"""A run's figures for each pair of ports, and for each flow. They begin after the warm-up."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...cluster.communicator import Communicator
from ...compiled.jit import Array
from ..slot_loop import Stretch

Table = dict[str, Array]
_OF_PAIRS = ("arrived", "sent", "total_delay", "backlog", "longest_wait")
COLUMNS = {
    "series": ("slot", "backlog", "sent"),
    "pairs": ("input", "output", *_OF_PAIRS),
    "each_flow": ("input", "output", "slot", "packets", "completion"),
}
TABLES = tuple(COLUMNS)  # the keys of a run that hold arrays
PORT_COSTS = "port_costs"  # this key holds arrays too, but they are only for ports.csv
_ARRIVED, _SENT, _DELAY, _BACKLOG, _WAIT = range(len(_OF_PAIRS))
BYTES_A_PAIR = 8 * len(_OF_PAIRS)


class Details:
    """The figures for each pair and each flow, of the inputs in `block`."""

    def __init__(self, block: range, ports: int, warmup: int, has_flows: bool) -> None:
        self._first = block.start
        self._ports = ports
        self._warmup = warmup
        self._pairs = np.zeros((len(_OF_PAIRS), len(block) * ports), np.int64)
        self._flows = [np.empty((5, 0), np.int32)] if has_flows else []

    def _pair_of(self, packets: Array, first: int) -> Array:
        return np.asarray((packets["input"] - np.int64(first)) * self._ports + packets["output"])

    def add(self, stretch: Stretch, sent: Array) -> None:
        if stretch.first_slot == self._warmup:
            self._pairs[:] = 0
        sizes = stretch.sizes.astype(np.int64) if self._flows else 1
        np.add.at(self._pairs[_ARRIVED], self._pair_of(stretch.arrivals, 0), sizes)
        pairs = self._pair_of(sent, self._first)
        delays = sent["slot"] - np.int64(sent["arrived"])
        np.add.at(self._pairs[_SENT], pairs, 1)
        np.add.at(self._pairs[_DELAY], pairs, delays)
        np.maximum.at(self._pairs[_WAIT], pairs, delays)
        self._add_flows(sent, delays + 1)

    def _add_flows(self, packets: Array, completions: Array) -> None:
        if (counts := (packets["ends"] > 0) & (packets["arrived"] >= self._warmup)).any():
            columns = [packets[name][counts] for name in ("input", "output", "arrived", "ends")]
            self._flows.append(np.array([*columns, completions[counts]], np.int32))

    def tables(self, waiting: Iterable[Array], stop: int, comm: Communicator) -> dict[str, Table]:
        """Return the whole tables. `waiting` is from `Switch.waiting`. Collective."""
        for part in waiting:
            pairs = self._pair_of(part, self._first)
            np.add.at(self._pairs[_BACKLOG], pairs, part["packets"].astype(np.int64))
            np.maximum.at(self._pairs[_WAIT], pairs, stop - part["arrived"].astype(np.int64))
            self._add_flows(part, np.zeros(len(part)))
        used = np.flatnonzero(self._pairs.any(axis=0))
        ends = divmod(used + self._first * self._ports, self._ports)
        pairs = comm.concatenate(np.vstack([*ends, self._pairs[:, used]]).T).T
        found = {"pairs": dict(zip(COLUMNS["pairs"], pairs, strict=True))}
        if self._flows:
            flows = comm.concatenate(np.hstack(self._flows).T).T
            *columns, completions = flows[:, np.lexsort(flows[[4, 3, 1, 0, 2]])]
            columns.append(np.where(completions, completions, np.nan))
            found["each_flow"] = dict(zip(COLUMNS["each_flow"], columns, strict=True))
        return found


def without_tables(found: dict[str, Any], but: Iterable[str] = ()) -> dict[str, Any]:
    """Return a sweep without its runs' tables of arrays, except for those named in `but`."""
    unwanted = {*TABLES, PORT_COSTS}.difference(but)
    runs = [{name: x for name, x in run.items() if name not in unwanted} for run in found["runs"]]
    return found | {"runs": runs}
