"""Seeded random switches and solves in which things fail: failing_cases.py SAVED"""

import pickle
import sys
from pathlib import Path

import numpy as np

import rqps_mpi
from rqps_mpi.ports import NOBODY, Protocol, at_inputs, at_outputs

from programs.crossbar_cases import SLOTS, case, played

SEEDS = [seed for seed in range(45) if "packet_time" not in case(seed)[2]]
FEW_SEEDS = SEEDS[:10]


@at_inputs
def ask(port):
    best, most = NOBODY, 0.0
    for j, length in port.edges():
        if length > most:
            best, most = j, length
    if best != NOBODY:
        port.to_output(best)


@at_outputs
def grant(port):
    if port.inbox:
        chosen = port.inbox[0].sender
        for note in reversed(port.inbox):
            if note.sender >= port.state.memory % port.n:
                chosen = note.sender
        port.state.memory = chosen + 1
        port.to_input(chosen)


@at_inputs
def hear(port):
    for note in port.inbox:
        port.state.memory = note.sender + 1
    port.match(port.state.memory - 1)


def stubborn(n):
    return Protocol([ask, grant, hear], state={"memory": int})


def outages_of(seed):
    """Short and long outages, which may overlap, be empty or last for good."""
    rng = np.random.default_rng([seed, 1])
    ports = case(seed)[1]
    lines = []
    for _ in range(rng.integers(1, 6 * ports)):
        start = int(rng.integers(SLOTS))
        length = rng.choice([0, 1, 1, 1, 2, 3, 10, 30, None])
        side = str(rng.choice(["input", "output"]))
        lines.append(
            (side, int(rng.integers(ports)), start, None if length is None else start + length)
        )
    return lines


def switched(seed, comm, **more):
    return played(stubborn, seed, comm, outages=outages_of(seed), **more)


def solved_with_failures(name, trace, comm=None):
    graph = rqps_mpi.random_graph(13, comm=comm)
    failures = {"loss": 0.1, "down": 0.1, "outage": 3}
    result = rqps_mpi.solve(graph, name, slots=30, comm=comm, trace=trace, **failures)
    return result.row_ind.tolist(), result.col_ind.tolist(), result.costs


if __name__ == "__main__":
    from mpi4py import MPI

    from rqps_mpi.cluster.communicator import Communicator

    with Communicator.on(MPI.COMM_WORLD) as comm:
        switches = {seed: switched(seed, comm) for seed in FEW_SEEDS}
    folder = Path(sys.argv[1]).parent
    solves = {
        name: solved_with_failures(name, folder / f"{name}.csv", MPI.COMM_WORLD)
        for name in ("resilient", "islip")
    }
    if comm.is_root:
        with open(sys.argv[1], "wb") as file:
            pickle.dump((switches, solves), file)
