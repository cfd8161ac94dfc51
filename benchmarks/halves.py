"""Two ranks at a million ports, against one rank and against two separate runs of half the size.

`ranks.py` runs it under `mpiexec -n 2`, and prints the JSON that it gives as a table.
"""

import json
import statistics

import mpi4py

from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.generators import generate
from rqps_mpi.options.run import Options
from rqps_mpi.run.loop import run_in_shares

from timing import ratio_of

SIZE, REPEATS = 2**20, 7
OPTIONS = Options(slots=8, merge="contraction")


def line_for(comm: Communicator, degree: int | None) -> dict[str, object]:
    def seconds(size: int, ranks: Communicator) -> float:
        graph = generate(size, degree=degree, comm=ranks, implicit=not degree)
        return run_in_shares(graph, ranks, OPTIONS).seconds

    samples = []
    for _ in range(REPEATS):
        alone = seconds(SIZE, Communicator()) if comm.is_root else 0.0
        shared = seconds(SIZE, comm)
        samples.append((alone, shared, float(comm.max(seconds(SIZE // 2, Communicator())))))
    one, two, halves = zip(*samples, strict=True)
    line = {"graph": f"degree {degree}" if degree else "implicit"}
    line |= {"1 rank, s": statistics.median(one), "2 ranks, s": statistics.median(two)}
    line |= ratio_of(one, two, "speed-up")
    return line | {"share of the halves' speed": ratio_of(halves, two)["ratio"]}


if __name__ == "__main__":
    mpi4py.rc.thread_level = "funneled"  # as the command line has it
    from mpi4py.MPI import COMM_WORLD

    with Communicator.on(COMM_WORLD) as comm:
        lines = [line_for(comm, degree) for degree in (8, None)]
    if COMM_WORLD.rank == 0:
        print(json.dumps(lines))
