"""`linear_sum_assignment` against SciPy's, in exact fractions, on each of its paths."""

import importlib
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

from rqps_mpi import InfeasibleError, InputError, linear_sum_assignment
from rqps_mpi.assignment import replacement, solver

from cases import KINDS, OFFSETS_AND_GATES, weights_of
from support import launch

INTEGER_KINDS = ("ties", "large constant", "product", "absent")
SHAPES = (1, 1), (7, 7), (60, 60), (150, 150), (40, 70), (70, 40), (5, 90)


@pytest.fixture(autouse=True)
def no_warning():
    with warnings.catch_warnings(action="error"):
        yield


@pytest.fixture(params=["scipy", "paths", "auction"])
def path(request, monkeypatch):
    """Send even small problems down each path."""
    if request.param != "scipy":
        monkeypatch.setattr(replacement, "FEWEST_ROWS", 1)
        monkeypatch.setattr(replacement, "MOST_DENSIFIED", 0)
        for budget in ("_FIRST_TRY", "_AMONG_TIES", "_NEAR_THE_END"):
            monkeypatch.setattr(solver, budget, 10**9 if request.param == "paths" else 0)


def total(values):
    return sum(map(Fraction, values.tolist()), Fraction(0))


def hold_against_scipy(costs, maximize, given, exactly):
    scale = 2.0**-40 if np.any(np.isfinite(costs) & (abs(costs) > 1e290)) else 1
    try:
        theirs = costs[scipy.optimize.linear_sum_assignment(costs * scale, maximize)]
    except ValueError:
        with pytest.raises(InfeasibleError, match="cost matrix is infeasible"):
            linear_sum_assignment(given, maximize)
        return
    rows, cols = linear_sum_assignment(given, maximize)
    assert len(rows) == len(set(cols)) == min(costs.shape)
    assert (np.diff(rows) > 0).all()
    assert rows.dtype == cols.dtype == np.intp
    worse_by = (total(costs[rows, cols]) - total(theirs)) * (-1 if maximize else 1)
    assert worse_by <= (0 if exactly else total(abs(theirs)) / 2**50)


@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("kind", [*KINDS, *OFFSETS_AND_GATES])
def test_no_answer_is_worse_than_scipys(kind, maximize, path):
    for seed, shape in enumerate(SHAPES):
        weights = weights_of(kind, shape, seed)
        if maximize and kind in OFFSETS_AND_GATES:
            weights = -weights
        kept = np.random.default_rng(seed).random(shape) < max(0.1, 8 / max(shape))
        for present in (~np.isnan(weights), kept & ~np.isnan(weights)):
            costs = np.where(present, weights, -np.inf if maximize else np.inf)
            for given in (costs, sparse.coo_array((costs[present], np.nonzero(present)), shape)):
                hold_against_scipy(costs, maximize, given, kind in INTEGER_KINDS)


@pytest.mark.parametrize("kind", ["uniform", "ties", "product", *OFFSETS_AND_GATES])
def test_at_a_size_that_we_solve_ourselves(kind):
    costs = weights_of(kind, (600, 600))
    hold_against_scipy(costs, False, costs, kind in INTEGER_KINDS)


def test_the_reported_cases(path):
    assert linear_sum_assignment([[0.6, 0.2], [1e9, 1e9]])[1].tolist() == [1, 0]
    assert linear_sum_assignment([[0, 0.3], [-0.3, 0.1]])[1].tolist() == [1, 0]
    assert linear_sum_assignment([[-0.75, -0.5], [0.5, 0.875]], gap=1e-9)[1].tolist() == [1, 0]


def test_integers_are_exact_at_the_edge_of_the_released_range(path):
    rng = np.random.default_rng(5)
    for size in (2, 16, 128):
        costs = rng.integers(0, 2, (size, size)) * (2**40 // size - 9)
        costs += rng.integers(0, 9, (size, size))
        costs[:, : size // 2] = costs[:, :1] + rng.integers(0, 2, (size, size // 2))
        hold_against_scipy(costs.astype(float), False, costs, True)


def test_a_long_chain_of_forced_moves():
    chain = sparse.diags_array([np.full(60_000, 2.0), np.ones(59_999)], offsets=[0, 1])
    assert (linear_sum_assignment(chain)[1] == np.arange(60_000)).all()


def test_scipys_own_tests_pass(path, monkeypatch):
    theirs = importlib.import_module("scipy.optimize.tests.test_linear_assignment")
    monkeypatch.setattr(theirs, "linear_sum_assignment", linear_sum_assignment)
    tests = {name: test for name, test in vars(theirs).items() if name.startswith("test_")}
    assert len(tests) > 8
    if replacement.FEWEST_ROWS == 1:  # among ties, only SciPy's own order gives the identity
        del tests["test_constant_cost_matrix"]
    for test in tests.values():
        marks = [mark for mark in getattr(test, "pytestmark", ()) if mark.name == "parametrize"]
        for arguments in marks[0].args[1] if marks else [()]:
            test(*arguments)


@pytest.mark.parametrize(
    "bad", [[["a"]], [[1j]], np.array([["1"]], object), sparse.eye_array(2) * 1j]
)
def test_text_and_complex_input_are_both_kinds_of_error(bad):
    with pytest.raises(TypeError) as caught:
        linear_sum_assignment(bad)
    assert isinstance(caught.value, InputError)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, sparse.csc_array])
def test_errors_give_places_in_the_callers_matrix(convert, path):
    tall = np.ones((5, 3))
    for cost, maximize, says in (
        (np.nan, False, "NaN"),
        (-np.inf, False, "-inf"),
        (np.inf, True, "inf"),
    ):
        tall[4, 1] = cost
        with pytest.raises(InputError, match=f"invalid numeric entries.*row 4, column 1 is {says}"):
            linear_sum_assignment(convert(tall), maximize)
    tall[:, 1] = np.inf
    with pytest.raises(InfeasibleError, match="column 1 has no allowed row"):
        linear_sum_assignment(convert(tall))


@pytest.mark.parametrize("bad", [[1, 2], [], np.zeros((2, 2, 2)), [[1, 2], [3]]])
def test_what_is_no_matrix_is_refused(bad):
    with pytest.raises(InputError):
        linear_sum_assignment(bad)


@pytest.mark.parametrize("make", [np.zeros, sparse.csr_array])
@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_empty_input_gives_empty_integer_arrays(shape, make):
    assert [(a.shape, a.dtype) for a in linear_sum_assignment(make(shape))] == [((0,), np.intp)] * 2


def test_a_small_problem_compiles_nothing():
    code = (
        "import sys, numpy, rqps_mpi; rqps_mpi.linear_sum_assignment(numpy.ones((300, 40)));"
        "assert 'numba' not in sys.modules"
    )
    assert launch([sys.executable, "-c", code]).returncode == 0


def test_paths_go_on_among_ties_once_most_rows_are_placed(monkeypatch):
    starts, ends = np.random.default_rng(1).integers(0, 7, (2, 700, 1, 2))
    costs = np.linalg.norm(starts - ends.swapaxes(0, 1), axis=2)
    monkeypatch.setattr(solver, "_AMONG_TIES", 200)
    monkeypatch.setattr(solver, "_bid_then_finish", None)
    best = costs[scipy.optimize.linear_sum_assignment(costs)].sum()
    assert costs[solver.solve_dense(costs, False)].sum() == pytest.approx(best, rel=1e-13)
