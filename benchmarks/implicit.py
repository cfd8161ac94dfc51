"""An implicit graph against the stored one: the time of a slot, with the set-up left out."""

import statistics
import time

from rqps_mpi import random_graph
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.block import Graph
from rqps_mpi.graph.problem import pose
from rqps_mpi.options.run import Options
from rqps_mpi.run.engines import new_engine

from timing import print_table, ratio_of

SIZE, REPEATS = 4096, 5
CASES = (
    *(("serena", family, 1024) for family in ("uniform", "hot", "geometric", "lowrank", "product")),
    ("serena", "exponential", 128),
    *(("serenade", family, 256) for family in ("uniform", "hot")),
    ("serenade", "exponential", 128),
)


def a_slot(graph: Graph, algorithm: str, slots: int) -> float:
    engine = new_engine(pose(graph, Communicator(), True, False), Options(algorithm))
    started = time.perf_counter()
    for first in range(0, slots, engine.stretch):
        engine.advance(range(first, min(first + engine.stretch, slots)), slots)
    return (time.perf_counter() - started) / slots


if __name__ == "__main__":
    lines = []
    for algorithm, family, slots in CASES:
        graphs = [random_graph(SIZE, family, implicit=implicit) for implicit in (False, True)]
        pairs = [[a_slot(graph, algorithm, slots) for graph in graphs] for _ in range(REPEATS)]
        stored, implicit = zip(*pairs, strict=True)
        line = {"algorithm": algorithm, "family": family}
        line["stored, us"] = 1e6 * statistics.median(stored)
        line["implicit, us"] = 1e6 * statistics.median(implicit)
        lines.append(line | ratio_of(implicit, stored))
    print(f"A slot at N = {SIZE:,}, on one rank.\n")
    print_table(lines)
