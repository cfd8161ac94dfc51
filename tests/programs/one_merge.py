"""Our merges on given cycles, and in whole runs that stop and resume."""

import pickle
import sys
from pathlib import Path

import numpy as np

from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.network.partition import levels
from rqps_mpi.options.run import Options
from rqps_mpi.paper.matching import Grid, grid_for, new_slot_log
from rqps_mpi.paper.serenade import Serenade
from rqps_mpi.run.loop import Extras, run

from cases import as_input, weights_of

WHOLE = Grid(1.0, 1.0, 0)


def one_cycle(rng, size, length):
    red, members = np.arange(size), rng.permutation(size)[:length]
    red[members] = np.roll(members, -1)
    return red


def cycles_of(size):
    """(red, its values, green's values, the grid). Green is the identity."""
    rng, zeros = np.random.default_rng(size), np.zeros(size)
    largest, with_forbidden = 2.0 ** (61 - levels(size)) * (1 - 2**-53), grid_for(1.0, size, True)
    reds = [one_cycle(rng, size, length) for length in range(1, size + 1)]
    for red in [*reds, np.roll(np.arange(size), 1), *(rng.permutation(size) for _ in range(8))]:
        yield red, rng.integers(-1, 2, size).astype(float), zeros, WHOLE
        yield red, np.full(size, largest * rng.choice([-1, 1])), zeros, WHOLE  # all that fits
        yield red, *rng.choice([-np.inf, 0.0, 1.0, 2.0], (2, size)), with_forbidden


def merged(comm, merge, size):
    """Green after each of `cycles_of(size)`, and the costs of them all."""
    with comm.scoped_windows():
        problem = pose(generate(size, degree=1, comm=comm), comm, True, False)
        engine, greens = Serenade(problem, Options(merge=merge)), []
        mine = list(engine.network.block)
        for slot, (red, red_values, green_values, grid) in enumerate(cycles_of(size)):
            engine.green.partner[:] = engine.matchings.green_input[:] = mine
            engine.green.value[:] = green_values[mine]
            engine.red.partner[: len(mine)] = red[mine]
            engine.red.value[: len(mine)] = red_values[mine]
            engine.network.begin_batch(slot)
            engine.merge(grid, new_slot_log(1))
            greens.append(comm.concatenate(engine.green.partner).tolist())
        return greens, engine.counts().costs


def whole_runs(comm, options, folder=None):
    """With ties, and with forbidden edges."""
    ties, gaps = weights_of("ties", (37, 37)), weights_of("absent", (29, 29), seed=3)
    gaps[range(29), np.roll(range(29), 1)] = 5.0
    for k, (weights, maximize) in enumerate([(ties, True), (gaps, False)]):
        graph = as_own_rows(as_input(weights), comm, False)
        extras = Extras(checkpoint=folder and folder / f"{options.merge}-{k}")
        result = run(graph, comm, options, maximize, not maximize, extras)
        yield result.col_ind.tolist(), result.history["weight"].tobytes(), result.costs


if __name__ == "__main__":
    from mpi4py import MPI

    found, folder = {}, Path(sys.argv[1]).parent
    with Communicator.on(MPI.COMM_WORLD) as comm:
        for merge in ("contraction", "doubling"):
            found[merge] = list(whole_runs(comm, Options(slots=300, merge=merge), folder))
            found |= {(merge, int(size)): merged(comm, merge, int(size)) for size in sys.argv[2:]}
        if comm.is_root:
            Path(sys.argv[1]).write_bytes(pickle.dumps(found))
