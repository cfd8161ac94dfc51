"""An implicit graph is the stored one, and its draws have the stored one's distribution."""

import numpy as np
import pytest
from scipy.stats import chi2_contingency, chisquare

from rqps_mpi import InputError, random_graph, solve
from rqps_mpi.choices import FAMILIES, MERGES
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.problem import pose
from rqps_mpi.paper.ours.rejection import sampler_for
from rqps_mpi.ports import Protocol, at_inputs

from support import essence, only_message, rqps, solved, summary_of

DRAWS = 40_000


def drawn(graph, maximize=True, full=False, draws=DRAWS):
    problem = pose(graph, Communicator(), maximize, full)
    size = graph.shape[0]
    return problem, sampler_for(problem, size, 3, draws).draws(range(draws), draws)[:, :size]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("maximize", "full"), [(True, False), (True, True), (False, True)])
def test_draws_have_the_exact_distribution_and_the_stored_values(family, maximize, full):
    problem, draws = drawn(random_graph(5, family, seed=2, implicit=True), maximize, full)
    values = random_graph(5, family, seed=2).matrix() * (1 if maximize else -1)
    assert problem.low <= values.min() and values.max() <= problem.high
    chances = (values - problem.low) / (problem.high - problem.low) + 1 / 5 if full else values
    for row, of_row in enumerate(draws.T):
        assert (of_row["value"] == values[row, of_row["output"]]).all()
        expected = DRAWS * chances[row] / chances[row].sum()
        assert chisquare(np.bincount(of_row["output"], minlength=5), expected).pvalue > 1e-4


def test_the_cold_columns_of_a_hot_row_are_drawn_in_proportion_too():
    _, draws = drawn(random_graph(3, "hot", implicit=True), draws=1_000_000)
    for weights, of_row in zip(random_graph(3, "hot").matrix(), draws.T, strict=True):
        expected = len(of_row) * weights / weights.sum()
        assert chisquare(np.bincount(of_row["output"]), expected).pvalue > 1e-3


def test_ports_and_slots_are_independent():
    outputs = drawn(random_graph(4, implicit=True))[1]["output"]
    for a, b in ((outputs[:, 0], outputs[:, 1]), (outputs[1:, 0], outputs[:-1, 0])):
        assert chi2_contingency(np.bincount(4 * a + b).reshape(4, 4)).pvalue > 1e-3


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [1, 2, 37])
@pytest.mark.parametrize("maximize", [True, False])
def test_the_answer_is_of_the_stored_graph_and_its_bound_is_true(family, size, maximize):
    stored = random_graph(size, family, seed=size)
    result = solve(random_graph(size, family, seed=size, implicit=True), maximize=maximize)
    alike = solve(stored, maximize=maximize, exact=True)
    assert sorted(result.col_ind) == list(range(size))
    assert (result.weights == stored.matrix()[result.row_ind, result.col_ind]).all()
    assert result.bound >= alike.bound if maximize else result.bound <= alike.bound
    assert result.costs["setup_ops"] == alike.costs["setup_ops"] == size**2
    propose = result.costs["phases"]["propose"]
    assert propose["ops"] == alike.costs["phases"]["propose"]["ops"] == 3 * size * result.slots


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize("accept", ["direct", "tree", "knockout:1"])
def test_both_engines_agree(merge, accept):
    graph = random_graph(45, implicit=True)
    on_ports, serial = (solve(graph, x, merge=merge, accept=accept) for x in ("serenade", "serena"))
    assert (on_ports.col_ind == serial.col_ind).all()


def test_ranks_and_a_resume_change_nothing(tmp_path):
    run = "--random", 50, "--implicit", "--family", "hot"
    solved(*run, "--slots", 7, "--checkpoint", tmp_path)
    assert essence(solved(*run, "--checkpoint", tmp_path, ranks=3)) == essence(solved(*run))
    for other in (run[:2] + run[3:], (*run, "--graph-seed", 1)):
        assert "another problem" in only_message(rqps("solve", *other, "--checkpoint", tmp_path), 2)


def test_a_graph_that_could_never_be_stored_runs():
    result = solve(random_graph(200_000, implicit=True), "serena", slots=2)
    assert 55 * 200_000 < result.weight < result.bound <= 100 * 200_000


@pytest.mark.parametrize("interpret", [False, True])
def test_a_written_protocol_may_draw_again_and_look_up_weights(interpret):
    def protocol(n):
        def choose(port):
            port.draw()
            j = port.draw()
            if port.id == 0 and port.weight(j) == j + 1:
                port.match(j)

        return Protocol([at_inputs(choose)])

    graph = random_graph(4, "product", implicit=True)
    weights = solve(graph, protocol, slots=3000, interpret=interpret).history["weight"][1:]
    counts = np.bincount(weights.astype(int))
    assert counts[0] == 0
    assert chisquare(counts[1:], 300 * np.arange(1, 5)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (("--algorithm", "auction"), "auction needs whole rows"),
        (("--algorithm", "priced"), "priced needs whole rows"),
        (("--algorithm", "islip"), "port.edges in islip needs whole rows"),
        (("--exact",), "(--exact) needs whole rows"),
        (("--log",), "--log needs whole rows"),
        (("--capacity", 2), "a capacity needs whole rows"),
        (("--degree", 2), "an implicit graph is complete"),
    ],
)
def test_what_needs_a_whole_row_is_refused_at_once(options, says):
    assert says in only_message(rqps("solve", "--random", 10**6, "--implicit", *options), 2)


def test_only_a_generated_graph_can_be_implicit():
    assert "not a FILE" in only_message(rqps("solve", "w.mtx", "--implicit"), 2)
    with pytest.raises(InputError, match="implicit=True"):
        random_graph(9, degree=2, implicit=True)


def test_a_ratio_to_the_bound_is_called_so_and_a_loose_bound_is_too(tmp_path):
    study = "convergence", "--json", "--out", tmp_path, "--sizes", 64, "--runs", 1, "--slots", "1N"
    found = summary_of(rqps(*study, "--implicit"))
    alone = solved("--random", 64, "--implicit")
    assert found["digest"][0]["at_1N"] == alone["weight"] / alone["bound"]
    assert found["conclusion"].startswith("Mean ratio to the proven bound")
    assert "advice" not in alone
    loose = solved("--random", 64, "--implicit", "--family", "exponential")
    assert "may be far from the optimum" in loose["advice"]
