"""The auction with capacities against OR-Tools's min-cost flow. Both are exact, warm, on one core.

Ours is the whole call. OR-Tools is timed from adding its arcs, which are listed beforehand.
"""

from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse import csr_array

import rqps_mpi

from timing import fastest, print_table

ROWS, COLS, CAPACITY = 5000, 100, 55


def problems() -> dict[str, np.ndarray]:
    """Whole costs, as OR-Tools needs, with 0 for a forbidden edge."""
    rng = np.random.default_rng(1)
    homes, schools = rng.random((ROWS, 1, 2)), rng.random((COLS, 2))

    def ranks(fashion: float) -> np.ndarray:
        liking = rng.gumbel(size=(ROWS, COLS)) + fashion * rng.normal(size=COLS)
        return (-liking).argsort(axis=1).argsort(axis=1) + 1

    even, fashionable = ranks(0), ranks(0.5)
    return {
        "uniform, 1 to 1000": rng.integers(1, 1001, (ROWS, COLS)),
        "distances": 1 + (1e6 * np.linalg.norm(homes - schools, axis=2)).astype(int),
        "all 100 ranked": fashionable,
        "5 choices a row": even * (even <= 5),
        "5 choices, some clubs popular": fashionable * (fashionable <= 5),
    }


def by_flow(tails: np.ndarray, heads: np.ndarray, room: np.ndarray, costs: np.ndarray) -> int:
    flow = SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, room, costs)
    flow.set_nodes_supplies(np.arange(ROWS + COLS + 1), np.r_[[1] * ROWS, [0] * COLS, -ROWS])
    assert flow.solve() == flow.OPTIMAL
    return flow.optimal_cost()


def measured(name: str, costs: np.ndarray) -> dict[str, object]:
    (rows, cols), clubs = np.nonzero(costs), ROWS + np.arange(COLS)
    arcs = (
        np.r_[rows, clubs],
        np.r_[ROWS + cols, [ROWS + COLS] * COLS],
        np.r_[[1] * len(rows), [CAPACITY] * COLS],
        np.r_[costs[rows, cols], [0] * COLS],
    )
    theirs, best = fastest(partial(by_flow, *arcs), 7)
    line: dict[str, object] = {"costs": name, "OR-Tools, s": theirs}
    as_given = np.asarray if costs.all() else csr_array
    ways = {"capacity=55": (costs, CAPACITY), "repeated by hand": (costs.repeat(CAPACITY, 1), None)}
    for way, (matrix, capacity) in ways.items():
        solve = partial(rqps_mpi.solve, as_given(matrix.astype(float)), "auction", maximize=False)
        seconds, result = fastest(partial(solve, capacity=capacity), 7)
        assert result.weight == result.bound == best
        line[f"{way}, times that"] = seconds / theirs
    return line


if __name__ == "__main__":
    print(f"{ROWS:,} rows and {COLS} columns of capacity {CAPACITY}; the best of up to 7 runs.\n")
    print_table([measured(*each) for each in problems().items()])
