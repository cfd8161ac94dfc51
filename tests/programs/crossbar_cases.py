"""Seeded random switches, packet by packet: crossbar_cases.py SAVED"""

import pickle
import sys

import numpy as np

from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs

if __name__ == "__main__":
    from switch_packets import watched
else:
    from .switch_packets import watched

SLOTS, SEEDS = 150, range(60)


@at_inputs
def ask(port):
    best, most = NOBODY, 0.0
    for j, length in port.edges():
        key = length + 3 * port.age(j) - 2 * port.remaining(j)
        if best == NOBODY or key > most:
            best, most = j, key
    if best != NOBODY:
        port.to_output(best, most)


@at_outputs
def choose(port):
    if port.inbox:
        best = port.inbox[0]
        for note in port.inbox:
            best = note if note.key > best.key else best
        port.to_input(best.sender)


@at_inputs
def hear(port):
    for note in port.inbox:
        port.match(note.sender)


def by_priority(n):
    return Protocol([ask, choose, hear], message={"key": float})


def case(seed):
    """The arrivals as (slot, input, output, size), the ports, and the crossbar's options."""
    rng = np.random.default_rng(seed)
    ports, has_flows = int(rng.choice([1, 2, 5, 7])), seed % 2
    count = int(rng.uniform(0.2, 1.3) * ports * SLOTS / (4 if has_flows else 1))
    sizes = rng.geometric(0.25, count) if has_flows else np.ones(count, int)
    slots = np.sort(rng.integers(0, SLOTS, count))
    arrivals = np.c_[slots, rng.integers(0, ports, (count, 2)), sizes]
    choices = {
        "latency": [0, 0, 1, 4, 9],
        "hold": [1, 1, 2, 5],
        "reconfigure": [0, 0, 1, 3],
        "speedup": [1, 1, 1.15, 1.5, 2, 3.25],
        "order": ["fifo", "shortest"],
        "buffer": [None] if has_flows else [None, 1, 6],
    }
    if seed % 3 == 2:  # the scheduler's own counts take the place of two
        choices |= {"latency": [0], "hold": [1], "packet_time": [1.0]}
        choices |= {"hop_time": [0.1, 0.5, 1.7], "op_time": [0, 0.02, 0.3]}
    return arrivals, ports, {name: each[rng.integers(len(each))] for name, each in choices.items()}


def played(scheduler, seed, comm, **more):
    arrivals, ports, options = case(seed)
    given = {"arrivals": arrivals[:, : 3 + seed % 2], "columns": "1,2,3,4"[: 5 + 2 * (seed % 2)]}
    given |= {"scheduler": scheduler, "ports": ports, "slots": SLOTS, "details": True}
    _, left, run = watched(comm, **given, **options, **more)
    tables = {name: str(run.pop(name, {})) for name in ("pairs", "each_flow")}
    return left, run | tables | {"seconds": 0, "ranks": 0}


SCHEDULERS = {"rotor": "rotor", "by_priority": by_priority, "qps-serenade": "qps-serenade"}

if __name__ == "__main__":
    from mpi4py import MPI

    from rqps_mpi.cluster.communicator import Communicator

    with Communicator.on(MPI.COMM_WORLD) as comm:
        found = {
            (name, seed): played(scheduler, seed, comm)
            for name, scheduler in SCHEDULERS.items()
            for seed in SEEDS[:18]
        }
    if comm.is_root:
        with open(sys.argv[1], "wb") as file:
            pickle.dump(found, file)
