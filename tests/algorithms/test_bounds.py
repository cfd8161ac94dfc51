"""No bound is false: thin and gappy graphs, against SciPy and against the saved prices."""

import shutil
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rqps_mpi import InfeasibleError, solve
from rqps_mpi.algorithms.auction import head_starts
from rqps_mpi.options.run import ALGORITHMS
from rqps_mpi.paper import serenade
from rqps_mpi.run import optimum

from cases import as_input
from support import TESTS, only_message, rqps, solved

INF = np.inf


def gappy_problems(count):
    """Matrices from 1 x 1 to 40 x 3 and their transposes, with NaN for up to 95% of the edges."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 41 if seed % 3 else 8), rng.integers(1, 4)
        weights = rng.integers(-4 * (seed % 5 == 0), 10, shape) / (1 if seed % 4 else 7)
        weights[rng.random(shape) < rng.choice([0, 0.5, 0.8, 0.9, 0.95])] = np.nan
        yield from (weights, weights.T)
    for size in (70, 90):  # only so long a chain of forced edges is kept
        steps = 3 * np.eye(size, size + 2) + np.eye(size, size + 2, -1)
        yield np.where(steps, steps, np.nan)


def proven_by(prices, values, maximize):
    """The table of docs/auction.md."""
    sign, (rows, cols) = 1 if maximize else -1, values.shape
    profits = (sign * (values - prices)).max(axis=1)
    if maximize or rows < cols:
        assert (sign * prices >= 0).all()
    return prices.sum() + sign * (profits.clip(0) if maximize or rows > cols else profits).sum()


@pytest.fixture
def head_starts_taken(monkeypatch):
    taken = Counter()

    def watch(name, applies):
        real = getattr(head_starts, name)

        def watched(*arguments):
            found = real(*arguments)
            taken[name] += applies(found)
            return found

        monkeypatch.setattr(head_starts, name, watched)

    watch("find_contenders", bool)
    watch("suits_real_rows_alone", bool)
    watch("settle_forced", lambda chains: bool(chains and chains.turn.max() >= 64))
    return taken


@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_bound_holds_on_thin_and_gappy_graphs(algorithm, maximize, head_starts_taken):
    sign = 1 if maximize else -1
    for k, weights in enumerate(gappy_problems(250 if algorithm == "auction" else 80)):
        values = np.fmax(weights, 0) if maximize else np.where(np.isnan(weights), INF, weights)
        given = as_input(weights) if maximize or k % 4 < 2 else values
        try:
            best = sum(map(Fraction, values[linear_sum_assignment(values, maximize)]))
        except ValueError:
            with pytest.raises(InfeasibleError):
                solve(given, algorithm, maximize=False)
            continue
        result = solve(given, algorithm, (None, None, 0, 1, None)[k % 5], maximize=maximize)
        assert sign * Fraction(result.bound) >= sign * best, weights
        assert (sign * result.history["bound"] >= sign * result.bound).all()
        if algorithm == "auction" and result.stopped != "slots":
            assert result.weight == pytest.approx(float(best), abs=1e-12)
        if result.prices is not None:
            # On whole weights the auction rounds its bound to a whole number.
            rounding = 1 if algorithm == "auction" and not np.modf(values)[0].any() else 1e-9
            spare = sign * (proven_by(result.prices, values, maximize) - result.bound)
            assert spare < rounding, weights
            assert spare > -1e-9 or algorithm == "priced", weights  # whose inputs hear prices late
    if algorithm == "auction":
        assert len(+head_starts_taken) == (2 if maximize else 3), head_starts_taken


@pytest.mark.parametrize(
    ("costs", "least"),
    [([[INF], [3], [INF], [INF]], 3), ([[2, INF], [INF, 5], *[[INF, INF]] * 9], 7)],
)
def test_a_tall_graph_with_no_spare_edge(costs, least):
    result = solve(costs, "auction", maximize=False)
    assert (result.weight, result.bound, result.gap) == (least, least, 0)


def test_a_checkpoint_that_holds_a_false_bound_is_mended(tmp_path):
    shutil.copytree(TESTS / "samples/false-bound", tmp_path, dirs_exist_ok=True)
    run = tmp_path / "costs.mtx", "--algorithm", "auction", "--minimize"
    resumed = solved(*run, "--checkpoint", tmp_path, "--out", tmp_path / "run")
    assert "Resumed" in resumed["notes"][0]
    assert (resumed["weight"], resumed["bound"]) == (3, 3)
    assert np.loadtxt(tmp_path / "run/history.csv", delimiter=",", skiprows=1)[:, 2].max() == 3


def test_a_false_bound_is_an_internal_error(monkeypatch):
    run = "solve", "--random", 8, "--json"
    with monkeypatch.context() as patch:
        patch.setattr(optimum, "_dense", lambda weights, _: weights.ravel())
        done = rqps(*run, "--exact")
        assert "internal error: the bound" in only_message(done, 1) and not done.stdout
    monkeypatch.setattr(serenade, "bound_from_extremes", lambda _: Fraction(1))
    done = rqps(*run)
    assert "internal error: the bound" in only_message(done, 1) and not done.stdout
    with pytest.raises(RuntimeError, match="internal error"):
        solve([[2]])
