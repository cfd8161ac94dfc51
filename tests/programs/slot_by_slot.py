"""Record green after every slot, and the counters, for each protocol case."""

import pickle
import sys
from pathlib import Path

import rqps_mpi
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.problem import pose
from rqps_mpi.options.run import Options
from rqps_mpi.run.engines import new_engine

from cases import as_input, priced_cases, protocol_cases, weights_of

SLOTS = 12
CASES = {"serenade": protocol_cases, "priced": priced_cases}


def record(cases, algorithm, comm=None):
    our_comm, records = Communicator(comm), {}
    for case in cases:
        kind, shape, accept, maximize = case
        weights = as_input(weights_of(kind, shape))
        problem = pose(as_own_rows(weights, our_comm, False), our_comm, maximize, not maximize)
        with our_comm.scoped_windows():
            engine, greens = new_engine(problem, Options(algorithm, seed=7, accept=accept)), []
            for slot in range(SLOTS):
                engine.advance(range(slot, slot + 1), SLOTS)
                greens.append(our_comm.concatenate(engine.green.partner).tolist())
            counts = engine.counts()
        batched = rqps_mpi.solve(weights, algorithm, SLOTS, 7, maximize, accept, comm=comm)
        records[case] = greens, counts and counts.costs, batched
    return records


if __name__ == "__main__":
    from mpi4py import MPI

    algorithm, sizes = sys.argv[2], list(map(int, sys.argv[3:]))
    found = record(CASES[algorithm](sizes), algorithm, MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank == 0:
        Path(sys.argv[1]).write_bytes(pickle.dumps(found))
