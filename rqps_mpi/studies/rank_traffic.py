"""The messages of a few real slots, added up for the ranks and hosts of a larger job."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..network.net import Net
from ..network.partition import Partition
from ..network.trace import Trace
from ..options.run import Options
from ..paper.phases import POPULATE, QPS
from ..paper.serenade import batch_for
from ..run.loop import Extras, run


class Round(NamedTuple):
    loads: Array  # bytes, by [sender's host, receiving rank]
    handled: Array  # messages sent and received, by rank


class _Recorder(Trace):
    """A trace of a run on one rank, which notes the ranks that would carry each message."""

    def __init__(self, ports: int, rank_counts: list[int], places: int) -> None:
        super().__init__(Communicator(), None)
        self._places = places
        self._logged = list[Array]()
        self._owners = {
            p: np.repeat(range(p), np.diff(Partition.of(ports, p).boundaries()))
            for p in rank_counts
        }
        self.rounds: dict[int, dict[object, list[Round]]] = {
            p: defaultdict(list) for p in rank_counts
        }

    def record(self, net: Net, log: Array, ends_round: bool) -> None:
        now, send_buffers = net.now, net.wire.send_buffers
        self._logged.append(log.copy())
        if ends_round:
            log = np.concatenate(self._logged)
            self._logged = []
            slots = now["first_slot"] + (log["port_group"] >> 1)
            size = (send_buffers["cursor"] - send_buffers["start"]).sum() // len(log)
            for slot in np.unique(slots).tolist():
                self._add(net, log[slots == slot], slot, size)

    def _add(self, net: Net, log: Array, slot: int, size: int) -> None:
        phase = int(net.now["phase"])
        number = int(net.now["batch_start"]) + slot
        for ranks, owner in self._owners.items():
            senders = owner[log["port_index"] % (1 << net.stride_bits)]
            receivers = owner[log["port"]]
            hosts = -(-ranks // self._places)
            loads = np.bincount(
                senders // self._places * ranks + receivers, minlength=hosts * ranks
            )
            handled = np.bincount(np.concatenate([senders, receivers]), minlength=ranks)
            batch = batch_for(net.ports, ranks) if phase in (QPS | POPULATE).values() else 1
            key = number // batch * batch, phase, int(net.slot_rounds[slot])
            self.rounds[ranks][key].append(Round(size * loads.reshape(hosts, ranks), handled))

    def flush(self, phases: dict[str, int]) -> None:
        pass


def rounds_on(
    graph: Graph, options: Options, rank_counts: list[int], places: int
) -> dict[int, list[Round]]:
    """Return the rounds that are not empty, for each count of ranks with `places` to a host."""
    recorder = _Recorder(max(graph.shape), rank_counts, places)
    run(graph, Communicator(), options, extras=Extras(trace=recorder))
    return {
        ranks: [
            Round(*(np.sum(parts, axis=0) for parts in zip(*shared, strict=True)))
            for shared in rounds.values()
        ]
        for ranks, rounds in recorder.rounds.items()
    }
