"""What --clock adds to the time of a run."""

import statistics
from collections.abc import Callable
from functools import partial

import rqps_mpi
from rqps_mpi.graph.generators import generate

from timing import print_table

REPEATS = 7


def solving(
    size: int, degree: int | None, *options: object, **more: object
) -> Callable[..., float]:
    graph = generate(size, degree=degree)
    return lambda **clock: rqps_mpi.solve(graph, *options, **more, **clock).seconds


def switching(scheduler: str, ports: int, slots: int, **clock: bool) -> float:
    given = {"scheduler": scheduler, "ports": ports, "slots": slots, "load": 0.8}
    return rqps_mpi.simulate_switch(**given, **clock)["runs"][0]["seconds"]


def cases() -> dict[str, Callable[..., float]]:
    return {
        "serenade, N = 16": solving(16, None, "serenade", 50_000),
        "serenade, N = 1,024": solving(1024, None),
        "serenade, N = 131,072": solving(2**17, 16, "serenade", 4),
        "serenade, tree, N = 1,024": solving(1024, None, accept="tree"),
        "priced, N = 4,096": solving(4096, 16, "priced", 200, gap=0),
        "auction, N = 1,024": solving(1024, None, "auction"),
        "qps-3, N = 1,024": solving(1024, None, "qps-3", 2000),
        "switch, qps-serenade, N = 64": partial(switching, "qps-serenade", 64, 20_000),
        "switch, islip, N = 64": partial(switching, "islip", 64, 10_000),
        "switch, sw-qps, N = 8": partial(switching, "sw-qps", 8, 200_000),
    }


if __name__ == "__main__":
    lines = []
    for name, run in cases().items():
        pairs = [(run(), run(clock=True)) for _ in range(REPEATS)]  # in turn, against slow spells
        ratio = statistics.median(clocked / plain for plain, clocked in pairs)
        lines.append({"run": name, "seconds": min(pairs)[0], "with the clock, times": ratio})
    print(f"One rank; median of {REPEATS}.\n")
    print_table(lines)
