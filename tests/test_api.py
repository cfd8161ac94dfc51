import doctest
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import rqps_mpi
from rqps_mpi import InfeasibleError, InputError, api, solve
from rqps_mpi.assignment import replacement
from rqps_mpi.graph.generators import generate

from cases import KINDS, as_input, weights_of
from support import launch

W = np.array([[200, 250, 0], [255, 240, 10], [3, 0, 130]])


def test_docstring_examples_run():
    for outcome in map(doctest.testmod, (api, replacement)):
        assert outcome.attempted and not outcome.failed


def test_the_public_surface_is_as_released():
    assert all(getattr(rqps_mpi, name) for name in rqps_mpi.__all__)
    assert rqps_mpi.__all__ == [
        "InfeasibleError",
        "InputError",
        "Result",
        "linear_sum_assignment",
        "random_graph",
        "read_graph",
        "simulate_switch",
        "solve",
    ]


def test_one_process_never_loads_mpi_and_help_loads_nothing_heavy():
    code = (
        "import sys, rqps_mpi.cli.main; assert not {'numpy', 'numba', 'rich'} & set(sys.modules);"
        "rqps_mpi.solve([[1]]); assert 'mpi4py' not in sys.modules"
    )
    assert launch([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        lambda w: pd.DataFrame(w).astype("Int64"),
        lambda w: np.ma.masked_equal(w, 0),
        lambda w: np.repeat(w, 2, axis=1)[:, ::2],
        *(
            lambda w, kind=kind: w.astype(kind)
            for kind in ("u1", "i2", "f2", "f4", ">f8", "g", "O")
        ),
        *(
            getattr(sparse, f"{name}_array")
            for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
        ),
        lambda w: sparse.csr_matrix(w.astype("u1")),
    ],
)
def test_every_kind_of_matrix(convert):
    result = solve(convert(W), "auction")
    assert (result.weight, result.col_ind.tolist()) == (635, [1, 0, 2])


def test_small_types_do_not_overflow():
    assert solve(np.ones((300, 300), bool)).weight == 300
    assert solve(sparse.coo_array((np.array([200, 200], "u1"), ([0, 0], [0, 0])))).weight == 400


def test_edge_frames_and_networkx():
    edges = [("a", "x", 2), ("a", "y", 5), ("b", "y", 4)]
    network = nx.Graph()
    network.add_nodes_from("xy", bipartite=1)
    network.add_nodes_from("ab", bipartite=0)
    network.add_weighted_edges_from(edges)
    assert solve(network, "auction").weight == solve(pd.DataFrame(edges), "auction").weight == 6
    with pytest.raises(InputError, match="bipartite=0"):
        solve(nx.path_graph(3))


@pytest.mark.parametrize("algorithm", ["serenade", "serena", "auction"])
def test_the_callers_data_is_untouched(algorithm):
    dense = weights_of("negative", (9, 9))
    unsorted = sparse.csr_array(([1.0, 2.0, 3.0, 4.0], [1, 0, 1, 0], [0, 3, 4]))
    before = dense.tobytes(), unsorted.data.tobytes(), unsorted.indices.tobytes()
    for maximize in (True, False):
        solve(dense, algorithm, maximize=maximize)
        solve(unsorted, algorithm, maximize=maximize)
    assert (dense.tobytes(), unsorted.data.tobytes(), unsorted.indices.tobytes()) == before
    assert dense.flags.writeable


@pytest.mark.parametrize("algorithm", ["serenade", "serena", "auction"])
@pytest.mark.parametrize("empty", [[], [[]], np.zeros((0, 4)), sparse.csr_array((5, 0))])
def test_empty_graphs(algorithm, empty):
    for maximize in (True, False):
        result = solve(empty, algorithm, maximize=maximize)
        assert (len(result.row_ind), result.weight, result.bound, result.gap) == (0, 0, 0, 0)


def test_a_sparse_or_narrow_graph_is_never_made_dense():
    size = 200_000
    assert solve(sparse.eye_array(size, format="csr"), slots=1).weight == size
    assert solve(np.ones((2, size)), slots=1).weight == 2


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "absent"])
def test_minimising_reports_the_users_own_costs(kind):
    costs = weights_of(kind, (7, 12))
    result = solve(as_input(costs), maximize=False, slots="20N")
    assert result.row_ind.tolist() == list(range(7))
    assert result.weights.tolist() == costs[result.row_ind, result.col_ind].tolist()
    assert result.bound <= result.weight == result.history["weight"][-1]


def test_serenade_finishes_an_assignment_that_it_left_short_and_says_so():
    result = solve(generate(300, degree=2), maximize=False, slots=1)
    assert len(set(result.col_ind)) == 300
    assert "ignores cost" in result.notes[0]
    with pytest.raises(InfeasibleError, match="was found before the time limit"):
        solve(generate(300, degree=2), maximize=False, time_limit=0)


def test_gap_and_time_limit_stop_a_run():
    graph = generate(64)
    by_gap, by_time = (
        solve(graph, slots=10**9, gap=0.1),
        solve(graph, slots=10**12, time_limit=0.05),
    )
    assert (by_gap.stopped, by_time.stopped) == ("gap", "time limit")
    assert by_gap.gap <= 0.1


def test_history_stays_small_and_keeps_the_peaks():
    result = solve(generate(8), slots=100_001)
    history = result.history
    assert len(history) < 14_000
    assert history["slot"][[0, 4096, -1]].tolist() == [0, 4096, 100_001]
    assert history["busiest_messages"].max() == result.costs["max_port_messages_per_slot"]
    assert history["rounds"].max() == result.costs["max_rounds_per_slot"]


@pytest.mark.parametrize(
    ("weights", "options", "says"),
    [
        ([[1, np.nan]], {}, "row 0, column 1 is NaN"),
        ([[1], [-np.nan]], {"maximize": False}, "row 1, column 0 is NaN"),
        ([[np.inf]], {}, "maximize=False"),
        ([[-np.inf]], {"maximize": False}, "unbounded"),
        ([[1, 2], [3]], {}, "not a table"),
        ([["1"]], {}, "not a table"),
        ([[1j]], {}, "complex"),
        ([1, 2], {}, "1-D"),
        (W, {"algorithm": "hungarian"}, "serenade, serena, auction"),
        (W, {"slots": -1}, "multiple of N"),
        (W, {"slots": 2.5}, "multiple of N"),
        (W, {"seed": -1}, "seed"),
        (W, {"accept": "knockout:0"}, "B >= 1"),
        (W, {"gap": np.nan}, "gap"),
    ],
)
def test_bad_input_names_its_cause(weights, options, says):
    with pytest.raises(InputError, match=says):
        solve(weights, **options)
