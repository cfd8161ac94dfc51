"""What the benchmarks share. Each prints a Markdown table of ratios measured in one run."""

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from rqps_mpi.report.terminal import cell_text

T = TypeVar("T")


def fastest(call: Callable[[], T], repeats: int = 5, patience: float = 3.0) -> tuple[float, T]:
    """The least time of up to `repeats` calls, stopping early once `patience` seconds are spent."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < patience:
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
    return min(times), value


def ratio_of(
    times: Sequence[float], baselines: Sequence[float], name: str = "ratio"
) -> dict[str, object]:
    ratios = [ours / theirs for ours, theirs in zip(times, baselines, strict=True)]
    least, most = map(cell_text, (min(ratios), max(ratios)))
    return {name: statistics.median(ratios), "range": f"{least} to {most}"}


def run_parts(description: str, *parts: Callable[[], None]) -> None:
    """Run all the parts of a benchmark, or those that --only names."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    for name in parser.parse_args().only:
        by_name[name]()


def solve_command(*options: object) -> list[str]:
    return [sys.executable, "-m", "rqps_mpi", "solve", "--json", *map(str, options)]


def print_table(lines: Sequence[dict[str, Any]]) -> None:
    print("| " + " | ".join(lines[0]) + " |\n" + "|---" * len(lines[0]) + "|")
    for line in lines:
        print("| " + " | ".join(map(cell_text, line.values())) + " |")
    print(flush=True)
