"""What ranks cost and gain: more ranks than cores, a busy machine, two against one, and --out."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engines import BASELINE, against_baseline
from timing import print_table, ratio_of, run_parts, solve_command

REPEATS = 3


def seconds_of(*options: object, **variables: str) -> float:
    """Set-up and solve, as the run reports them."""
    output = subprocess.check_output(solve_command(*options), env=os.environ | variables)
    return json.loads(output)["seconds"]


def crowded() -> None:
    graph, short, long = ("--random", 262144, "--degree", 8), 2, 14
    runs, slots = ({ranks: [] for ranks in (2, 8, 16, 32)} for _ in range(2))
    for _ in range(REPEATS):  # in turn, so that a slow spell of the machine hits them all
        for ranks in runs:
            few, many = (seconds_of(*graph, "--slots", n, "--ranks", ranks) for n in (short, long))
            runs[ranks].append(few)
            slots[ranks].append((many - few) / (long - short))
    print("More ranks than cores: N = 262,144, degree 8. Ratios are to 2 ranks.\n")
    print_table(
        [
            {"ranks": ranks, "a slot, s": statistics.median(slots[ranks])}
            | ratio_of(slots[ranks], slots[2])
            | {
                "set-up and 2 slots, s": statistics.median(runs[ranks]),
                "their ratio": ratio_of(runs[ranks], runs[2])["ratio"],
            }
            for ranks in runs
        ]
    )


@contextlib.contextmanager
def busy_loops(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            loop = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(loop.kill)
        yield


def busy() -> None:
    times = {ranks: [] for ranks in (1, 2, 4)}
    with busy_loops(2):
        for _ in range(2 * REPEATS + 1):
            for ranks, seconds in times.items():
                seconds.append(seconds_of("--random", 500, "--ranks", ranks))
    print("Beside two busy loops: N = 500. Ratios are to 1 rank.\n")
    print_table(
        [
            {"ranks": ranks, "seconds": statistics.median(seconds)} | ratio_of(seconds, times[1])
            for ranks, seconds in times.items()
        ]
    )


def on_two_ranks(script: str) -> Any:
    launcher = Path(sys.executable).with_name("mpiexec")
    command = [launcher, "-n", "2", sys.executable, Path(__file__).with_name(script)]
    return json.loads(subprocess.check_output(command))


def two_ranks() -> None:
    speed_ups, rounds = on_two_ranks("two_ranks.py")
    print("Two ranks against one. The ceiling is what two cores give to two separate solves.\n")
    print_table(speed_ups)
    print_table(rounds)


def halves() -> None:
    print("Contraction at N = 2^20, for 8 slots. The halves are two runs of 2^19, side by side.\n")
    print_table(on_two_ranks("halves.py"))


def polled() -> None:
    no_window = {"RQPS_SHARED_MEMORY": "0"}
    ways = {
        "the window": {},
        "MPI, copying directly": no_window,
        "MPI, while both ends poll": no_window | {"MPIR_CVAR_CH4_CMA_ENABLE": "0"},
    }
    lines = []
    for ranks in (2, 8):
        run = "--random", 400_000, "--degree", 8, "--slots", 3, "--ranks", ranks
        times = {name: [] for name in ways}
        for _ in range(REPEATS):
            for name, variables in ways.items():
                times[name].append(seconds_of(*run, **variables))
        for name, seconds in times.items():
            line = {"ranks": ranks, "path": name, "seconds": statistics.median(seconds)}
            lines.append(line | ratio_of(seconds, times["the window"]))
    print("Long messages: N = 400,000, degree 8, 3 slots. Ratios are to the window.\n")
    print_table(lines)


def baseline() -> None:
    against_baseline(BASELINE, 4096, 5)


def wall_time(*options: object) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "rqps_mpi", "solve", *map(str, options)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def out() -> None:
    lines = []
    for ranks in (1, 2):
        run = "--random", 2**20, "--degree", 8, "--slots", 2, "--ranks", ranks
        with tempfile.TemporaryDirectory() as folder:
            pairs = [(wall_time(*run, "--out", folder), wall_time(*run)) for _ in range(5)]
        saving, plain = zip(*pairs, strict=True)
        line = {"ranks": ranks, "without, s": statistics.median(plain)}
        lines.append(line | {"with, s": statistics.median(saving)} | ratio_of(saving, plain))
    print("The whole command with --out and without: N = 2^20, degree 8, 2 slots.\n")
    print_table(lines)


if __name__ == "__main__":
    run_parts(__doc__, crowded, busy, two_ranks, halves, polled, baseline, out)
