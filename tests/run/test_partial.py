"""`--partial` assigns as many rows as possible, as well as possible."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rqps_mpi import solve

from support import TESTS, also, only_message, read_csv, rqps, solved

POPULAR = TESTS / "samples/faults/form_one_club_too_popular.csv"
OPTIONS = POPULAR, "--format", "choices", "--capacity", 2
FORBIDDEN = 1e6  # dearer than all the allowed edges together


def best_partial(costs):
    """Return the most pairs, and their least cost."""
    chosen = costs[linear_sum_assignment(np.minimum(costs, FORBIDDEN))]
    return np.isfinite(chosen).sum(), chosen[np.isfinite(chosen)].sum()


@pytest.mark.parametrize("seed", range(40))
def test_against_a_large_penalty(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(-9, 30, rng.integers(1, 12, 2)).astype(float)
    costs[rng.random(costs.shape) > rng.choice([0, 0.1, 0.2, 0.5])] = np.inf
    side, maximize = seed % 3, bool(seed % 2)
    options, repeated = {}, costs
    if side < 2:
        counts = rng.choice([0, 1, 2, 3, 90], costs.shape[side])
        counts[0] += 1
        options = {("row_capacity", "capacity")[side]: counts}
        repeated = np.repeat(costs, counts, axis=side)
    sign = -1 if maximize else 1
    result = solve(sign * costs, maximize=maximize, partial=True, **options)
    assert (len(result.row_ind), sign * result.weight) == best_partial(repeated)
    assert result.bound == result.weight == sign * costs[result.row_ind, result.col_ind].sum()


def test_it_changes_nothing_where_a_full_assignment_exists():
    costs = [[4, 1, np.inf], [2, np.inf, 5], [3, 2, 2]]
    full, partial = (solve(costs, "auction", maximize=False, partial=x) for x in (False, True))
    assert (partial.col_ind.tolist(), partial.costs) == (full.col_ind.tolist(), full.costs)
    assert partial.prices.tolist() == full.prices.tolist()


def test_the_refusal_suggests_it():
    assert "--partial" in only_message(rqps("solve", *OPTIONS), 3)


@pytest.mark.parametrize("ranks", [1, 2, also(3), also(9)])
def test_the_rows_that_are_left_out_are_named_in_every_output(ranks, tmp_path):
    found = solved(*OPTIONS, "--partial", "--exact", "--out", tmp_path, ranks=ranks)
    assert (found["weight"], found["bound"], found["optimum"]) == (7, 7, 7)
    (row,) = found["unassigned"]
    name = f"Pupil {'ABCDE'[row]}"
    assert name in found["notes"][-1] and name in (tmp_path / "report.html").read_text()
    assert [line["row"] for line in read_csv(tmp_path / "unplaced.csv")] == [name]
    assert len(read_csv(tmp_path / "matching.csv")) == 5
    assert rqps("report", tmp_path).returncode == 0


@pytest.mark.parametrize("algorithm", ["serenade", "serena", "priced"])
def test_every_built_in_algorithm_places_as_many(algorithm):
    found = solved(*OPTIONS, "--partial", "--algorithm", algorithm)
    assert len(found["matching"]) == 5 and found["bound"] <= 7 <= found["weight"]
