"""Priced proposals against their oracle, their proof, and the promised ratios and costs."""

import functools
import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

from rqps_mpi import InfeasibleError, InputError, solve
from rqps_mpi.algorithms.priced.certificate import proven_by
from rqps_mpi.algorithms.priced.slot import Priced
from rqps_mpi.choices import FAMILIES
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.options.run import Options
from rqps_mpi.paper.matching import fixed_grid
from rqps_mpi.paper.phases import is_within, measured

from cases import KINDS, as_input, priced_cases, weights_of
from priced_oracle import Oracle
from programs.slot_by_slot import SLOTS, record
from support import (
    NO_WINDOW,
    RQPS,
    TESTS,
    also,
    essence,
    launch,
    on_ranks,
    only_message,
    rqps,
    solved,
    summary_of,
)

SHAPES = (1, 1), (12, 12), (5, 14), (14, 5)


def problem_of(weights, maximize=True):
    return pose(
        as_own_rows(as_input(weights), Communicator(), False),
        Communicator(),
        maximize,
        not maximize,
    )


def greens_of(weights, slots, maximize=True, seed=0):
    oracle = Oracle(weights, fixed_grid(problem_of(weights, maximize)), maximize, seed)
    return [oracle.advance() for _ in range(slots)]


@functools.cache
def expected(kind, shape, maximize):
    return greens_of(weights_of(kind, shape), SLOTS, maximize, seed=7)


def exact_sum(values):
    return sum(map(Fraction, np.ravel(values).tolist()), Fraction(0))


def optimum_of(values, maximize=True):
    scale = 2.0**-40 if np.any(np.isfinite(values) & (abs(values) > 1e290)) else 1
    return exact_sum(values[scipy.optimize.linear_sum_assignment(values * scale, maximize)])


@pytest.mark.parametrize(
    ("ranks", "sizes", "variables"),
    [
        (1, (1, 2, 3, 16, 37), {}),
        also(2, (65,), NO_WINDOW),
        also(3, (2, 37), {}),
        also(5, (13,), {"RQPS_PRETEND_HOSTS": "0,0,0,1,1"}),
    ],
)
@pytest.mark.promise
def test_every_slot_is_the_oracles(ranks, sizes, variables, tmp_path):
    found = on_ranks("slot_by_slot", ranks, tmp_path, "priced", *sizes, env=variables)
    alone = record(priced_cases(sizes), "priced")
    assert found.keys() == alone.keys()
    for (kind, shape, accept, maximize), (greens, costs, result) in found.items():
        case = kind, shape, accept, maximize
        assert greens == expected(kind, shape, maximize), case
        assert costs == alone[case][1], case
        assert result.history.tobytes() == alone[case][2].history.tobytes(), case
        assert result.prices.tolist() == alone[case][2].prices.tolist(), case


@pytest.mark.parametrize("accept", [also("direct"), "tree"])
@pytest.mark.promise
def test_a_run_resumed_on_other_ranks_is_the_oracles(accept, tmp_path):
    weights = weights_of("equal rows", (40, 40)) + weights_of("ties", (40, 40))
    np.save(tmp_path / "w.npy", weights)
    run, greens = (
        (tmp_path / "w.npy", "--algorithm", "priced", "--accept", accept),
        greens_of(weights, 12),
    )
    for slots, ranks in ((3, 1), (4, 3), (5, 1), (12, 2)):
        resumed = solved(*run, "--slots", slots, "--checkpoint", tmp_path / "saves", ranks=ranks)
        assert [col for _, col in resumed["matching"]] == greens[slots - 1]
        assert essence(resumed) == essence(solved(*run, "--slots", slots))
    refused = rqps("solve", *run, "--gap", 0.1, "--checkpoint", tmp_path / "saves")
    assert "its gap is 0.01, not 0.1" in only_message(refused, 2)


def test_a_checkpoint_holds_only_the_prices_heard(tmp_path):
    solved("--random", 600, "--algorithm", "priced", "--checkpoint", tmp_path)
    assert next(tmp_path.iterdir()).stat().st_size < 300 * 600


@pytest.mark.parametrize("variables", [{}, also({"RQPS_PRETEND_HOSTS": "0,1,0"})])
def test_a_hot_output_answers_more_bidders_than_its_send_buffers_hold(variables):
    run = (
        "--random",
        30_000,
        "--degree",
        4,
        "--family",
        "hot",
        "--algorithm",
        "priced",
        "--slots",
        3,
    )
    found = summary_of(launch([*RQPS, "solve", *run, "--json", "--ranks", 3], variables))
    assert essence(found) == essence(solved(*run))
    assert found["costs"]["phases"]["reply"]["max_port_messages_per_slot"] == 30_000


class Books:
    """An engine's state as matrices of exact numbers, in the user's units."""

    def __init__(self, engine, shape):
        market, rows = engine.market, engine.problem.edges.rows
        exact = np.vectorize(lambda x: Fraction(x) / Fraction(market.heaps.scale), [object])
        row = np.repeat(rows.held, np.diff(rows.offsets))
        col = np.tile(range(shape[1]), shape[0]) if rows.dense else rows.columns
        self.heard = np.zeros(shape, object)
        self.heard[row, col] = exact(market.heaps.heard)
        self.price = exact(market.price[: shape[1]])
        self.held = {int(i): j for j, i in enumerate(market.holder) if i >= 0}
        assert sorted(self.held) == np.flatnonzero(market.holds).tolist()


@pytest.mark.parametrize("epsilon", [Fraction(1, 4), Fraction(1, 256)])
@pytest.mark.parametrize("kind", KINDS)
def test_each_step_of_the_proof_holds_after_every_slot(kind, epsilon):
    for seed, shape in enumerate(SHAPES):
        weights = weights_of(kind, shape, seed)
        engine = Priced(problem_of(weights), Options("priced", seed=seed, gap=float(2 * epsilon)))
        w, best = (
            np.vectorize(Fraction, [object])(np.fmax(weights, 0)),
            optimum_of(np.fmax(weights, 0)),
        )
        rounding, degree = best / 2**45, (w > 0).sum(axis=0).max()
        free_profit = heard = green = 0
        for slot in range(math.ceil(degree * (1 + epsilon) / epsilon**2) + 1):
            books = Books(engine, shape)
            profit = np.maximum((w - books.heard).max(axis=1), 0)
            held = sum(w[i, j] for i, j in books.held.items())
            assert (books.heard <= books.price).all()
            proven, _ = proven_by(engine.market, engine.problem)
            assert best <= books.price.sum() + profit.sum() <= proven
            assert best <= engine.bound

            assert set(np.flatnonzero(books.price)) == set(books.held.values())  # step 1
            for i, j in books.held.items():
                assert profit[i] + books.price[j] <= (1 + epsilon + Fraction(1, 2**48)) * w[i, j]
            assert books.heard.sum() - heard >= epsilon * free_profit - rounding  # step 2
            heard, free_profit = books.heard.sum(), profit.sum() - profit[list(books.held)].sum()
            assert best <= (1 + epsilon) * held + free_profit + rounding
            assert (
                heard <= degree * books.price.sum() <= degree * (1 + epsilon) * (best + rounding)
            )  # 3
            assert exact_sum(engine.green.value) >= max(green, held - rounding)  # step 4
            green = exact_sum(engine.green.value)
            if free_profit <= epsilon * best:
                assert green >= (1 - 2 * epsilon) * best
                break
            if slot == 150:  # the small epsilon's bound is far off, and every step has been held
                break
            engine.advance(range(slot, slot + 1), slot + 1)
        else:
            pytest.fail("the theorem's slots were not enough")


@pytest.mark.parametrize("kind", KINDS)
def test_minimising_gives_a_full_assignment_and_a_true_bound(kind):
    for seed, shape in enumerate(SHAPES):
        weights = weights_of(kind, shape, seed)
        try:
            best = optimum_of(np.where(np.isnan(weights), np.inf, weights), maximize=False)
        except ValueError:
            with pytest.raises(InfeasibleError):
                solve(as_input(weights), "priced", maximize=False)
            continue
        result = solve(as_input(weights), "priced", 200, maximize=False)
        assert len(set(result.col_ind)) == min(shape)
        assert not np.isnan(weights[result.row_ind, result.col_ind]).any()
        assert result.bound <= best


@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("shape", [(30, 30), (10, 30), (30, 10)])
def test_the_prices_prove_the_bound(shape, maximize):
    w = weights_of("uniform", shape)
    result = solve(w, "priced", 500, maximize=maximize)
    p, best = result.prices, float(optimum_of(w, maximize))
    if maximize:
        assert p.min() >= 0
        assert best - 1e-9 <= p.sum() + (w - p).max(axis=1).clip(0).sum() <= result.bound + 1e-9
    else:
        least = (w - p).min(axis=1).clip(max=0 if shape[0] > shape[1] else np.inf)
        assert result.bound - 1e-9 <= p.sum() + least.sum() <= best + 1e-9
        assert result.bound > 0.9 * best


@pytest.mark.parametrize("family", FAMILIES[:5])
def test_the_promised_ratios(family):
    weights = generate(256, family).matrix()[:, np.random.default_rng(0).permutation(256)]
    ratios = solve(weights, "priced", 300).history["weight"] / float(optimum_of(weights))
    assert ratios[:31].max() >= 0.95
    assert ratios[: 61 if family == "uniform" else 301].max() >= 0.99


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("size", "degree"), [(256, None), (257, None), (1024, None), (16384, 16)])
def test_with_tree_every_port_is_logarithmic(size, degree, family):
    costs = solve(generate(size, family, degree), "priced", 20, accept="tree", gap=0.001).costs
    assert costs["max_port_messages_per_slot"] < 16 * math.log2(size)
    assert costs["max_port_ops_per_slot"] < 32 * math.log2(size)
    for name, limit in Priced.limits(size, "tree", "exact").items():
        assert is_within(measured(costs["phases"][name]), limit), name


def test_heap_steps_are_charged():
    phases = solve(np.eye(64)[::-1] + 1, "priced", 1).costs["phases"]
    assert phases["bid"]["ops"] == 64 * (2 + 1 + 6)  # a message, the top, and the runner-up
    assert phases["reply"]["ops"] == 64 * (2 + 6)


def test_knockout_is_refused():
    with pytest.raises(InputError, match="priced has no accept rule but direct and tree"):
        solve([[1]], "priced", accept="knockout:2")


def test_only_a_serenade_far_from_its_bound_names_priced():
    assert "--algorithm priced" in rqps("solve", "--random", 64).stdout
    assert "priced" not in rqps("solve", TESTS / "samples/inputs/all_ties.csv").stdout
    assert "our variant" in rqps("solve", "--random", 64, "--algorithm", "priced").stdout
