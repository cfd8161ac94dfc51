"""Solves whose files pass through rank 0 in tiny pieces, and jobs that go to whoever is free."""

import pickle
import sys
import time
from pathlib import Path

from mpi4py import MPI
from scipy import sparse

from rqps_mpi import InputError, random_graph, solve
from rqps_mpi.algorithms import extremes
from rqps_mpi.cluster import spread
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.cluster.jobs import do_jobs

saved, folder = map(Path, sys.argv[1:])
world = MPI.COMM_WORLD
spread.PIECE_BYTES = 100
extremes._NARROWEST_BAND = 1
found = {}

graph = random_graph(41, degree=3, comm=world)
for name in ("serenade", "priced"):
    for slots in (5, 9):
        outputs = {"checkpoint": folder / f"{name}-saves", "out": folder / name}
        solve(graph, name, slots, gap=0, comm=world, **outputs)
for version in "12345":
    old = solve(random_graph(20), comm=world, checkpoint=folder / f"v{version}")
    found[version] = old.col_ind.tolist(), old.costs


def heavier_diagonal(size, can_grow):
    """The heaviest matching leaves the last row out, and a path through all ranks may place it."""
    weights = sparse.lil_array((size + 1, size + 1))
    weights[range(size), range(size)] = 100
    weights[range(size - 1), range(1, size)] = 1
    weights[size, 0] = 1
    weights[size - 1, size] = can_grow
    return weights.tocsr()


for can_grow in (0, 1):
    solve(heavier_diagonal(12, can_grow), "auction", comm=world, out=folder / f"grow-{can_grow}")

with Communicator.on(world) as comm:
    finished = folder / "finished"

    def work(job, tick):
        """The job on rank 1 lasts until the other ranks have done all the rest."""
        while job == 1 and len(list(finished.glob("*"))) < 11:
            time.sleep(0.01)
        (finished / str(job)).touch()
        return job, comm.rank

    finished.mkdir(exist_ok=True)
    found["jobs"] = comm.gather(do_jobs(range(12), work, comm))
    found["few jobs"] = do_jobs([7], lambda job, tick: job, comm), do_jobs([], work, comm)

    def fail(job, tick):
        if job == 2:
            raise InputError("job 2")

    try:
        do_jobs(range(9), fail, comm)
    except InputError as error:
        found["errors"] = comm.gather(str(error))

if world.rank == 0:
    saved.write_bytes(pickle.dumps(found))
