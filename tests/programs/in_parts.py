"""The same runs on whole blocks and on blocks cut into parts, as only large ones usually are."""

import pickle
import sys
from pathlib import Path

from mpi4py import MPI

import rqps_mpi
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.generators import generate
from rqps_mpi.network import partition
from rqps_mpi.network.network import Network

from programs.rounds import floods

WORLD = MPI.COMM_WORLD
RUNS = {
    "serenade": (301, "uniform", {"slots": 40, "clock": True}),
    "tree": (301, "hot", {"slots": 3, "accept": "tree"}),
    "a part overflows": (9001, "hot", {"slots": 2}),
    "priced": (301, "uniform", {"algorithm": "priced", "slots": 9}),
    "auction": (3001, "uniform", {"algorithm": "auction", "gap": 1e-3}),
    "written": (301, "hot", {"algorithm": "suitor", "slots": 9}),
}


def everything(page):
    our_comm, found = Communicator(WORLD), {}
    for name, (size, family, options) in RUNS.items():
        graph = generate(size, family, degree=6, comm=our_comm)
        result = rqps_mpi.solve(graph, comm=WORLD, **options)
        arrays = (
            result.col_ind,
            result.history,
            result.traffic,
            result.ports if our_comm.is_root else [],
        )
        found[name] = result.weight, result.bound, result.costs, [*map(bytes, arrays)]
    rqps_mpi.solve(generate(60, comm=our_comm), slots=3, replay=page, comm=WORLD)
    found["replay"] = our_comm.is_root and page.read_text()
    for scheduler in ("qps-serenade", "islip"):
        runs = rqps_mpi.simulate_switch(ports=60, scheduler=scheduler, slots=60, comm=WORLD)["runs"]
        found[scheduler] = [(run["mean_delay"], run["costs"]) for run in runs]
    found["floods"] = floods()[0]
    return int(Network(our_comm, 60, {"none": 0}).net.wire.state["parts"]), found


if __name__ == "__main__":
    saved = Path(sys.argv[1])
    whole = everything(saved.with_suffix(".html"))
    partition.MOST_UNCUT, partition.PART_PORTS = 0, 4
    cut = everything(saved.with_suffix(".html"))
    if WORLD.rank == 0:
        saved.write_bytes(pickle.dumps((whole, cut)))
