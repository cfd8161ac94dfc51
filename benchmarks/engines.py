"""Each engine's time as a ratio to a plain C R(QPS-SERENA), and how a slot's time grows with N."""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import rqps_mpi
from rqps_mpi.choices import OUR_MERGES
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.block import Graph
from rqps_mpi.graph.generators import generate
from rqps_mpi.options.run import Options
from rqps_mpi.run.loop import Extras, run
from rqps_mpi.run.result import Result

from timing import print_table, ratio_of

BASELINE = Path(__file__).with_name("serena.c")


def against_baseline(source: Path, size: int, repeats: int) -> None:
    engines = {name: {"algorithm": name} for name in ("serena", "serenade")}
    engines |= {f"serenade, {merge} (ours)": {"merge": merge} for merge in OUR_MERGES}
    graph, times = generate(size), {name: [] for name in ("C baseline", *engines)}
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/baseline"
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program], check=True)
        for _ in range(repeats):  # in turn, so that a slow spell of the machine hits them all
            output = subprocess.check_output([program, str(size), str(size)])
            times["C baseline"].append(json.loads(output)["seconds"])
            for name, options in engines.items():
                times[name].append(rqps_mpi.solve(graph, **options).seconds)
    print(f"N = {size}, N slots, set-up included, one rank; median of {repeats}.\n")
    print_table(
        [
            {"engine": name, "seconds": statistics.median(seconds)}
            | ratio_of(seconds, times["C baseline"])
            for name, seconds in times.items()
        ]
    )


def timed_slots(graph: Graph, options: Options) -> tuple[float, Result]:
    """Seconds a slot, from the end of the first batch to the end of the last, so with no set-up."""
    marks = []
    extras = Extras(progress=lambda done, _: marks.append((done, time.perf_counter())))
    result = run(graph, Communicator(), options, extras=extras)
    done, seconds = np.subtract(marks[-1], marks[0])
    return seconds / done, result


def growth(repeats: int) -> None:
    graphs = {k: generate(2**k, degree=8) for k in (7, 10, 13, 16, 18, 20)}
    times = {k: [] for k in graphs}
    for _ in range(repeats):
        for k, graph in graphs.items():
            seconds, _ = timed_slots(graph, Options(slots=max(5, 2**22 >> k)))
            times[k].append(seconds / (k * 2**k))
    print(f"serenade, degree 8, one rank; median of {repeats}. Ratios are to N = 2^13.\n")
    print_table(
        [
            {"N": f"2^{k}", "ms a slot": 1e3 * k * 2**k * statistics.median(scaled)}
            | {"ns / (N log2 N)": 1e9 * statistics.median(scaled)}
            | ratio_of(scaled, times[13])
            | {"MERGE state, MiB": 32 * (4 + k) * 2**k / 2**20}
            for k, scaled in times.items()
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, default=BASELINE, help="the C source")
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--growth", action="store_true", help="time a slot against N instead")
    given = parser.parse_args()
    if given.growth:
        growth(given.repeats)
    else:
        against_baseline(given.baseline, given.size, given.repeats)
