"""What a run's page shows of its ports. It is small at any N, so no rank needs them all."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array

_MOST_BINS = 200
_HISTOGRAM_BINS = 40
_BUSIEST_SHOWN = 10

Counters = Mapping[str, Array]  # the columns of ports.csv, each by [side, position]


class Histogram(NamedTuple):
    edges: Array
    counts: Array  # by [side, bin]
    is_logarithmic: bool


class BusyPort(NamedTuple):
    port: int  # the inputs are first, and then the outputs
    rank: int
    messages: float
    ops: float
    phase: str  # in which it had most messages


class Overview(NamedTuple):
    """The loads of a run's ports, all of them for a mean slot."""

    bin_edges: Array  # of the bins into which the ports of a side are put
    peaks: Array  # by [side, phase, bin]: its busiest port's messages, which a mean would hide
    hottest: tuple[int, int]  # the phase and the port of the highest peak
    histograms: dict[str, Histogram]
    busiest: list[BusyPort]


def overview_of(
    counters: Counters, block: range, size: int, summary: dict[str, Any], comm: Communicator
) -> Overview | None:
    """Sum up the counters of this rank's `block` of the `size` ports on each side. Collective.

    Only rank 0 gets the overview, and only if the run counted anything.
    """
    slots = summary["slots"]
    if not (summary["costs"] and slots):
        return None
    by_phase = {name: counters[f"{name}_messages"] for name in summary["costs"]["phases"]}
    ports = np.add.outer([0, size], np.arange(block.start, block.stop))
    messages = counters["sent"] + counters["received"]
    starts = np.unique(np.linspace(0, size, _MOST_BINS, endpoint=False).astype(int))
    peaks = comm.max(np.stack([_peaks(each, starts, block) for each in by_phase.values()], axis=1))
    histograms = {
        "messages": _histogram(messages / slots, comm),
        "operations": _histogram(counters["ops"] / slots, comm),
    }
    hot = [
        (phase, int(ports.flat[each.argmax()]))
        for phase, each in enumerate(by_phase.values())
        if each.max(initial=-1) == peaks.max()
    ]
    busy = [
        BusyPort(
            int(ports[at]),
            int(counters["rank"][at]),
            float(messages[at] / slots),
            float(counters["ops"][at] / slots),
            max(by_phase, key=lambda name: by_phase[name][at]),
        )
        for at in _highest(messages)
    ]
    everyones = comm.gather((hot, busy))
    if not comm.is_root:
        return None
    hottest = min(each for hot, _ in everyones for each in hot)
    busiest = [each for _, busy in everyones for each in busy]
    busiest.sort(key=lambda each: (-each.messages, each.port))
    edges = np.append(starts, size)
    return Overview(edges, peaks / slots, hottest, histograms, busiest[:_BUSIEST_SHOWN])


def _peaks(loads: Array, starts: Array, block: range) -> Array:
    """Return the greatest of this rank's loads in each bin, by [side, bin]."""
    parts = np.split(loads, np.clip(starts[1:] - block.start, 0, len(block)), axis=1)
    return np.stack([part.max(axis=1, initial=0) for part in parts], axis=1)


def _histogram(loads: Array, comm: Communicator) -> Histogram:
    high, minus_low = comm.max([loads.max(initial=-np.inf), -loads.min(initial=np.inf)])
    low = -minus_low
    is_skewed = bool(low > 0 and high > 50 * low)
    edges = np.histogram_bin_edges([low, high], _HISTOGRAM_BINS)
    if is_skewed:
        edges = np.geomspace(low, high * 1.001, _HISTOGRAM_BINS)
    return Histogram(edges, comm.sum([np.histogram(side, edges)[0] for side in loads]), is_skewed)


def _highest(loads: Array) -> list[tuple[int, int]]:
    """Return the sides and positions of the few highest loads. The lowest port wins a tie."""
    flat = loads.ravel()
    found = np.arange(min(flat.size, _BUSIEST_SHOWN))
    if flat.size > _BUSIEST_SHOWN:
        found = np.flatnonzero(flat >= np.partition(flat, -_BUSIEST_SHOWN)[-_BUSIEST_SHOWN])
        found = found[np.argsort(-flat[found], kind="stable")[:_BUSIEST_SHOWN]]
    return [divmod(k, loads.shape[1]) for k in found.tolist()]
