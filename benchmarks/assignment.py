"""The auction against SciPy, lap and OR-Tools: the whole call, warm, on one core.

The peers are exact; the auction stops at a proven gap. OR-Tools takes only integers, so it gets
the weights rounded to a tenth of the gap, and the conversion is not timed.
"""

import argparse
import os
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import lap
import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import rqps_mpi
from rqps_mpi.graph.generators import generate

from timing import fastest, print_table

FAMILIES = ("uniform", "exponential", "geometric", "lowrank", "product")
OTHERS = ("lognormal", "small integers", "row + column + noise", "embeddings", "line", "residues")
SLOW_PAST = 4096  # on the families below, SciPy and lap need many minutes past this size
CUBIC = ("geometric", "lowrank", "product")


def other_family(name: str, size: int) -> np.ndarray:
    """Families beyond the five that `rqps solve --random` makes."""
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, size, 32))
    makers: dict[str, Callable[[], np.ndarray]] = {
        "lognormal": lambda: rng.lognormal(0, 2, (size, size)),
        "small integers": lambda: rng.integers(1, 20, (size, size)).astype(float),
        "row + column + noise": lambda: x[:, :1] + y[:, 0] + 20 + rng.random((size, size)),
        "embeddings": lambda: x @ y.T + 50,
        "line": lambda: 10 - abs(x[:, :1] - y[:, 0] - 1),
        "residues": lambda: np.outer(np.arange(size), np.arange(size)) % 97 + 1.0,
    }
    return makers[name]()


def or_tools(weights: np.ndarray, gap: float) -> Callable[[], Any]:
    size = len(weights)
    rows, cols = (index.ravel() for index in np.indices(weights.shape, np.int32))
    steps = min(10 / gap / weights.max(axis=1).mean(), 2**60 / size**2 / 4 / weights.max())
    costs = np.rint(-weights * steps).astype(np.int64).ravel()

    def solve() -> None:
        solver = SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(rows, cols, costs)
        assert solver.solve() == solver.OPTIMAL

    return solve


def dense_lines(size: int, families: list[str], gaps: list[float]) -> list[list[dict[str, Any]]]:
    tables: list[list[dict[str, Any]]] = [[] for _ in gaps]
    for family in families:
        generated = family in FAMILIES
        weights = (
            generate(size, family).matrix().copy() if generated else other_family(family, size)
        )
        # On `product` the identity, where our matching starts, would otherwise be the optimum.
        weights = weights.take(np.random.default_rng(0).permutation(size), axis=1)
        exact = {
            "SciPy": partial(linear_sum_assignment, weights, True),
            "lap": partial(lap.lapjv, weights.max() - weights),
        }
        skipped = size > SLOW_PAST and family in CUBIC
        peers = {name: np.inf if skipped else fastest(call)[0] for name, call in exact.items()}
        for gap, table in zip(gaps, tables, strict=True):
            peers["OR-Tools"] = fastest(or_tools(weights, gap))[0]
            ours, result = fastest(partial(rqps_mpi.solve, weights, "auction", gap=gap), 7)
            assert result.gap <= gap
            times = {
                f"{name} ms": 1e3 * t if t < np.inf else "not run" for name, t in peers.items()
            }
            table.append(
                {
                    "family": family,
                    **times,
                    "auction ms": 1e3 * ours,
                    "lead": min(peers.values()) / ours,
                }
            )
    return tables


def dense(size: int, families: list[str], gaps: list[float]) -> None:
    for gap, lines in zip(gaps, dense_lines(size, families, gaps), strict=True):
        lead = statistics.geometric_mean(line["lead"] for line in lines)
        print(f"N = {size}, gap {gap:g}: {lead:.2f}x the fastest peer in the geometric mean.\n")
        print_table(lines)


def sparse(size: int, families: list[str], gaps: list[float]) -> None:
    lines = []
    for family in families:
        rows = generate(size, family, degree=16).rows
        costs = csr_array((rows.values, rows.columns, rows.offsets))
        peer = fastest(partial(min_weight_full_bipartite_matching, costs))[0]
        line = {"family": family, "SciPy ms": 1e3 * peer}
        for gap in gaps:
            ours = fastest(partial(rqps_mpi.solve, costs, "auction", maximize=False, gap=gap))[0]
            line |= {f"gap {gap:g} ms": 1e3 * ours, f"lead at {gap:g}": peer / ours}
        lines.append(line)
    print(f"Sparse, N = {size}, degree 16, minimum-cost full assignment.\n")
    print_table(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[2048])
    parser.add_argument("--gaps", type=float, nargs="+", default=[1e-3, 1e-9])
    parser.add_argument("--families", nargs="+", default=FAMILIES)
    parser.add_argument("--others", action="store_true", help="families that are not generated")
    parser.add_argument("--sparse", action="store_true")
    given = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rqps_mpi.solve(np.eye(3)[::-1], "auction")
    for size in given.sizes:
        (sparse if given.sparse else dense)(
            size, OTHERS if given.others else given.families, given.gaps
        )
