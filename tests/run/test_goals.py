"""`--full`, `--log`, the notes on an answer, and the optimum that it is held against."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching

from rqps_mpi import InfeasibleError, InputError, solve
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.readers.capacities import with_capacities
from rqps_mpi.run import optimum
from rqps_mpi.run.placing import Placing

from support import TESTS, essence, only_message, rqps, solved

PIVOTS = TESTS / "samples/faults/pivots_need_full_matching.mtx"
SHAPES = [(1, 1), (7, 7), (5, 9), (9, 5)]


def with_holes(shape, seed):
    rng = np.random.default_rng(seed)
    weights = np.where(rng.random(shape) < 0.4, -np.inf, rng.integers(-9, 9, shape))
    np.fill_diagonal(weights, -20)
    return weights


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("algorithm", ["auction", "serenade", "serena", "priced", "suitor"])
def test_full_is_scipys_maximum(shape, algorithm):
    for seed in range(4):
        weights = with_holes(shape, seed)
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        result = solve(weights, algorithm, full=True)
        assert len(result.row_ind) == min(shape) and result.weight <= best <= result.bound
        assert result.weight == weights[result.row_ind, result.col_ind].sum()
        assert algorithm != "auction" or result.weight == best


@pytest.mark.parametrize("side", ["capacity", "row_capacity"])
def test_full_with_capacities(side):
    weights = with_holes((6, 6), 1)
    repeated = np.repeat(weights, 2, axis=int(side == "capacity"))
    best = repeated[linear_sum_assignment(repeated, maximize=True)].sum()
    assert solve(weights, full=True, **{side: 2}).weight == best


def test_full_and_log_on_ranks_with_the_optimum_and_a_checkpoint(tmp_path):
    run = PIVOTS, "--algorithm", "auction", "--abs", "--log", "--exact"
    alone = solved(*run, "--full", "--checkpoint", tmp_path)
    assert alone["weight"] == alone["optimum"] == pytest.approx(np.log(6)) and alone["full"]
    assert essence(solved(*run, "--full", ranks=3)) == essence(alone)
    assert "its goal" in only_message(rqps("solve", *run, "--checkpoint", tmp_path), 2)
    assert "--full" in solved(*run, ranks=3)["notes"][0]
    assert "--abs" in only_message(rqps("solve", PIVOTS, "--log"), 2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_under_log_a_zero_is_absent(form):
    weights = form([[0.5, 0], [9, 0.25]])
    for maximize in (True, False):
        result = solve(weights, "auction", maximize=maximize, full=True, log=True)
        assert result.weight == pytest.approx(np.log(0.125))
    with pytest.raises(InfeasibleError, match="leaving out full=True"):
        solve(form([[1.0, 0], [2, 0]]), full=True, log=True)
    with pytest.raises(InputError, match="row 1, column 0 is -2"):
        solve(form([[1.0, 0], [-2, 0]]), log=True)


@pytest.mark.parametrize("given", [{}, {"capacity": 2}, {"row_capacity": 2}])
def test_full_is_named_just_when_more_could_be_placed(given):
    named = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shape = rng.integers(2, 9, 2)
        weights = rng.integers(1, 99, shape) ** 3 * (rng.random(shape) < 0.25)
        result = solve(
            as_own_rows(sparse.csr_array(weights), Communicator(), None), "auction", **given
        )
        places = np.repeat(weights, 2 if given else 1, axis=int("capacity" in given))
        most = (maximum_bipartite_matching(sparse.csr_array(places)) >= 0).sum()
        named.append("full=True" in " ".join(result.notes))
        assert named[-1] == (len(result.row_ind) < most)
    assert any(named) and not all(named)


@pytest.mark.parametrize("penalty", [1e9, 1e15, 1e18])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_linear_programme_is_exact_beside_a_huge_cost(penalty, maximize, monkeypatch):
    monkeypatch.setattr(optimum, "MOST_COPIES", 0)
    for seed, room in enumerate((5, 6, 9, 12)):
        rng = np.random.default_rng(seed)
        costs = np.where(rng.random((60, 10)) < 0.6, penalty, rng.integers(1, 9, (60, 10)))
        costs[range(60), np.arange(60) % 10] = 9
        weights = np.where(costs == penalty, 1 / penalty, 10 - costs) if maximize else costs
        graph = with_capacities(
            as_own_rows(weights, Communicator(), None), room, None, Communicator()
        )
        repeated = np.repeat(weights, room, axis=1)
        best = repeated[linear_sum_assignment(repeated, maximize)].sum()
        found = optimum.optimum(
            Placing(graph, Communicator(), maximize).graph, Communicator(), maximize
        )
        assert found == pytest.approx(best, rel=1e-12)


def test_an_optimum_that_our_matching_beats_is_withheld(monkeypatch):
    monkeypatch.setattr("rqps_mpi.drivers.solve.optimum", lambda *_: 1.0)
    found = solved("--random", 5, "--exact")
    assert "optimum" not in found and "no optimum is shown" in found["notes"][-1]
