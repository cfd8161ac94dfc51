import numpy as np
import pytest
from scipy.stats import chi2_contingency, chisquare

from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.problem import pose
from rqps_mpi.paper.sampler import NOBODY, Sampler

from cases import as_input

DRAWS = 100_000


def drawn(weights, maximize=True, stretch=DRAWS, slots=range(DRAWS)):
    problem = pose(
        as_own_rows(as_input(np.array(weights, float)), Communicator(), False),
        Communicator(),
        maximize,
        not maximize,
    )
    return Sampler(problem, len(weights), 3, stretch).draws(slots, DRAWS)["output"][
        :, : len(weights)
    ]


@pytest.mark.parametrize("scale", [1, 1e-320, 1e306])
@pytest.mark.parametrize("gap", [0, -4, np.nan])
def test_outputs_are_drawn_in_proportion_to_weight(scale, gap):
    row = np.array([5, gap, 1, 30, 2, gap, 9, 9, 100, 3]) * scale
    counts, positive = np.bincount(drawn([row])[:, 0], minlength=10), row > 0
    assert not counts[~positive].any()
    shares = row[positive] / row[positive].max()
    assert chisquare(counts[positive], DRAWS * shares / shares.sum()).pvalue > 1e-3


def test_ports_and_slots_are_independent():
    outputs = drawn(np.ones((2, 6)))
    for a, b in ((outputs[:, 0], outputs[:, 1]), (outputs[1:, 0], outputs[:-1, 0])):
        assert chi2_contingency(np.bincount(6 * a + b).reshape(6, 6)).pvalue > 1e-3


def test_a_row_with_nothing_to_gain_proposes_nothing():
    assert (drawn([[0, -1, 0], [1, 1, 1]])[:, 0] == NOBODY).all()


def test_minimising_prefers_cheap_edges_and_never_forbidden_ones():
    counts = np.bincount(drawn([[0, 5, np.inf, 9]], maximize=False)[:, 0])
    assert counts[0] > counts[1] > counts[3] > counts[2] == 0


def test_draws_do_not_depend_on_the_window():
    weights = np.arange(1, 13).reshape(3, 4)
    np.testing.assert_array_equal(
        drawn(weights, stretch=5, slots=range(70, 75)), drawn(weights)[70:75]
    )
