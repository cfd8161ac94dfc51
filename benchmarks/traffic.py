"""Reading traces of packets against pandas.read_csv, and the memory of a long trace of flows."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import rqps_mpi

from timing import fastest, print_table, run_parts

LINES, REPEATS = 10**7, 5
COFLOWS = os.environ.get("COFLOWS", "../shared/data/FB2010-1Hr-150-0.txt")


def traces() -> Iterator[tuple[str, pd.DataFrame, float | None]]:
    rng = np.random.default_rng(0)
    slots, (inputs, outputs) = np.arange(LINES) // 40, rng.integers(0, 64, (2, LINES))
    yield "slot, input, output", pd.DataFrame({"slot": slots, "in": inputs, "out": outputs}), None
    hosts = pd.Categorical.from_codes
    names = [f"10.0.0.{k}" for k in range(64)]
    ends = {"src": hosts(inputs, names), "dst": hosts(outputs, names)}
    yield "addresses", pd.DataFrame({"slot": slots} | ends), None
    times = 1_700_000_000 + np.arange(LINES) / 10**6
    yield "addresses and epoch times", pd.DataFrame({"time": times} | ends), 4e-5


def compare(path: Path, slot_time: float | None) -> dict[str, float]:
    """Ours reads and checks the whole file, and runs one slot."""
    run = {"arrivals": path, "slot_time": slot_time, "scheduler": "qps-serena", "slots": 1}
    calls = lambda: rqps_mpi.simulate_switch(**run), lambda: pd.read_csv(path)
    times = np.array([[fastest(call, 1)[0] for call in calls] for _ in range(REPEATS)])
    ours, theirs = np.median(times, axis=0)
    return {"ours, s": ours, "pandas, s": theirs, "ratio": np.median(times[:, 0] / times[:, 1])}


def reading() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, table, slot_time in traces():
            table.to_csv(path := Path(scratch, "packets.csv"), index=False)
            lines.append({"10^7 lines of": name} | compare(path, slot_time))
    print_table(lines)


def memory() -> None:
    """The Facebook hour, in packets of 1 MB at 1 Gb/s. Linux only."""
    options = "--format", "coflow", "--slot-time", "8", "--packet-size", "1", "--json"
    command = [sys.executable, "-m", "rqps_mpi", "switch", "--arrivals", COFLOWS, *options]
    (run,) = json.loads(subprocess.check_output(command))["runs"]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    counts = {"flows": run["flows"]["count"], "packets": run["arrived"]}
    print_table([{"scheduler": run["scheduler"]} | counts | {"peak, GiB": peak}])


if __name__ == "__main__":
    run_parts(__doc__, memory, reading)
