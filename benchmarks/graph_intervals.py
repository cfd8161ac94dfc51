"""How often the intervals of `rqps convergence --graphs` cover the mean of a long run."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rqps_mpi.studies.curves import half_width

from timing import print_table

GRAPHS = 2000
STUDIES = 4000
CASES = (
    "--sizes 32 --algorithm serena --slots 10N",
    "--sizes 32 --algorithm serena --slots 10N --family exponential",
    "--sizes 8 --algorithm serena --slots 30N",
    "--sizes 32 --algorithm resilient --slots 1N --loss 0.01 --down 0.02 --outage 10",
)


def long_run(case: str) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        options = *case.split(), "--graphs", str(GRAPHS), "--runs", "1", "--out", folder
        command = sys.executable, "-m", "rqps_mpi", "convergence", *options
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with Path(folder, "convergence-runs.csv").open() as file:
            return list(csv.DictReader(file))


def coverage(ratios: np.ndarray, graphs: int) -> str:
    studies = np.random.default_rng(0).choice(ratios, (STUDIES, graphs))
    widths = map(half_width, studies)
    errors = abs(studies.mean(axis=1) - ratios.mean())
    covered = [error <= x for error, x in zip(errors, widths, strict=True) if x is not None]
    withheld = 1 - len(covered) / STUDIES
    share = f"{np.mean(covered):.1%}" if covered else "-"
    return share + (f" ({withheld:.0%} withheld)" if withheld >= 0.005 else "")


if __name__ == "__main__":
    lines = []
    for case in CASES:
        runs = long_run(case)
        for column in ("at_1N", "at_10N", "at_30N"):
            if runs[0][column]:
                ratios = np.array([float(run[column]) for run in runs])
                line = {"study": f"`{case}`", "figure": column, "mean": ratios.mean()}
                lines.append(line | {f"{k} graphs": coverage(ratios, k) for k in (3, 10, 30)})
    print(
        f"Each long run has {GRAPHS:,} graphs. A cell is the share of {STUDIES:,} smaller studies, "
        "drawn from those graphs, whose 95% interval covers the long run's mean.\n"
    )
    print_table(lines)
