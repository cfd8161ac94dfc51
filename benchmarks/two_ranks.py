"""Two ranks against one, and the fixed cost of a round against a bare Alltoall.

`ranks.py` runs it under `mpiexec -n 2`, and prints the JSON that it gives as tables.
"""

import json
import os
import statistics
import time

import mpi4py
import numpy as np

from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.cluster.hosts import SHARED_MEMORY
from rqps_mpi.graph.generators import generate
from rqps_mpi.options.run import Options
from rqps_mpi.run.loop import run

from timing import ratio_of

REPEATS, FEW = 9, "contraction"
CASES = {
    "serenade, N = 65,536, degree 16, 48 slots": (65536, 16, Options(slots=48)),
    "serenade, N = 4,096, 1,024 slots": (4096, None, Options(slots=1024)),
    "contraction, N = 65,536, degree 16, 48 slots": (65536, 16, Options(slots=48, merge=FEW)),
    "contraction, N = 4,096, 1,024 slots": (4096, None, Options(slots=1024, merge=FEW)),
    "auction, N = 4,096, gap 1e-3": (4096, None, Options("auction", gap=1e-3)),
    "auction, N = 4,096, gap 1e-6": (4096, None, Options("auction", gap=1e-6)),
    "auction, N = 32,768, degree 16, gap 1e-6": (32768, 16, Options("auction", gap=1e-6)),
}


def time_alltoall(our_comm: Communicator, size: int, repeats: int) -> float:
    """Median seconds for a bare mpi4py Alltoall of `size` bytes to each rank."""
    outgoing, incoming = (array.data for array in np.ones((2, our_comm.size * size), np.uint8))
    alltoall, samples = our_comm.mpi_comm.Alltoall, []
    for _ in range(9):
        our_comm.barrier()
        start = time.perf_counter()
        for _ in range(repeats):
            alltoall(outgoing, incoming)
        samples.append((time.perf_counter() - start) / repeats)
    return float(our_comm.max(np.median(samples)))


def speed_up(
    our_comm: Communicator, size: int, degree: int | None, options: Options
) -> dict[str, object]:
    mine = generate(size, degree=degree, comm=our_comm)
    whole, samples = generate(size, degree=degree), []
    for _ in range(REPEATS):
        alone = run(whole, Communicator(), options).seconds if our_comm.is_root else 0.0
        our_comm.barrier()
        shared = run(mine, our_comm, options).seconds
        # What the cores can give at all: each solves the whole graph, at once, with no messages.
        crowded = float(our_comm.max(run(whole, Communicator(), options).seconds))
        samples.append((alone, shared, our_comm.size * alone / crowded))
    one, many, ceilings = zip(*samples, strict=True)
    line = {
        "1 rank, s": statistics.median(one),
        f"{our_comm.size} ranks, s": statistics.median(many),
    }
    return line | ratio_of(one, many, "speed-up") | {"ceiling": statistics.median(ceilings)}


def round_cost(our_comm: Communicator, transport: str) -> dict[str, object]:
    """With 8 ports a rank there is next to no work, so a run is all fixed cost."""
    graph, pairs = generate(8 * our_comm.size, comm=our_comm), []
    for _ in range(REPEATS):
        result = run(graph, our_comm, Options(slots=5000))
        exchanges = result.overhead["exchanges"]
        size = int(result.traffic[0, 1, 1]) // exchanges
        pairs.append((result.seconds / exchanges, time_alltoall(our_comm, size, 3000)))
    ours, bare = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
    return {
        "transport": transport,
        "a round, us": ours,
        "bare Alltoall, us": bare,
        "ratio": ours / bare,
    }


def measure(comm: object, transport: str) -> tuple[list[dict[str, object]], dict[str, object]]:
    os.environ[SHARED_MEMORY] = str(int(transport == "window"))
    with Communicator.on(comm) as our_comm:
        lines = [
            {"case": name, "transport": transport} | speed_up(our_comm, *case)
            for name, case in CASES.items()
        ]
        return lines, round_cost(our_comm, transport)


if __name__ == "__main__":
    mpi4py.rc.thread_level = "funneled"  # as the command line has it
    from mpi4py.MPI import COMM_WORLD

    speed_ups, rounds = zip(
        *(measure(COMM_WORLD, way) for way in ("window", "no window")), strict=True
    )
    if COMM_WORLD.rank == 0:
        print(json.dumps([[*speed_ups[0], *speed_ups[1]], rounds]))
