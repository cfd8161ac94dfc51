"""Python objects that hold more, or less, than a plain array would show."""

import ml_dtypes
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rqps_mpi import InputError, linear_sum_assignment, read_graph, simulate_switch, solve

COSTS = np.array([[0, 5, 0, 0], [7, 0, 0, 0], [0, 0, 0, 2], [0, 0, 3, 0]])


def network(*attributes):
    graph = nx.Graph()
    graph.add_nodes_from("ab", bipartite=0)
    graph.add_nodes_from("xy", bipartite=1)
    graph.add_edges_from(zip("aab", "xyy", attributes, strict=True))
    return graph


def test_a_networkx_graph_has_its_weights_under_any_name():
    costs = network({"cost": 2}, {"cost": 9}, {"cost": 4})
    assert solve(costs, "auction", weight="cost").weight == 9
    assert solve(costs, "auction", weight=None).weight == 2
    assert solve(network({"id": "0"}, {"new": True}, {}), "auction").weight == 2
    partly = solve(network({"weight": 5, "cost": 1}, {}, {}), "auction")
    assert (partly.weight, partly.notes) == (
        6,
        ("2 of the 3 edges have no 'weight', so each weighs 1.",),
    )


@pytest.mark.parametrize(
    ("graph", "options", "says"),
    [
        (network({"cost": 2}, {"cost": np.float32(9)}, {}), {}, "weight='cost' to use that one"),
        (network({}, {}, {}), {"weight": "cots"}, "no edge has the attribute 'cots'"),
        (network({"cost": 2}, {}, {"cost": 1}), {"weight": "cost"}, "'a' and 'y' has no attribute"),
        (COSTS, {"weight": "cost"}, "of a NetworkX graph"),
    ],
)
def test_weights_under_another_name_are_not_taken_for_ones(graph, options, says):
    with pytest.raises(InputError, match=says):
        solve(graph, **options)


@pytest.mark.parametrize("copies", [1, 80])
def test_the_zeros_that_pad_a_bsr_array_are_no_edges(copies, tmp_path):
    blocks = sparse.block_diag([sparse.csr_array(COSTS)] * copies).tobsr((2, 2))
    sparse.save_npz(tmp_path / "w.npz", blocks)
    result = solve(blocks, "auction", maximize=False)
    assert result.weight == 17 * copies and "BSR" in result.notes[0]
    assert solve(read_graph(tmp_path / "w.npz"), "auction", maximize=False).weight == 17 * copies
    assert blocks.toarray()[linear_sum_assignment(blocks)].sum() == 17 * copies


def test_a_zero_in_a_block_of_its_own_is_an_edge():
    stored = sparse.csr_array(([0.0, 1], ([0, 1], [0, 1]))).tobsr((1, 1))
    assert solve(stored, "auction", maximize=False).weight == 1


@pytest.mark.parametrize("form", [np.ma.asarray, list])
def test_nothing_reads_through_a_mask(form):
    costs = form(np.ma.masked_equal(COSTS, 0))
    assert solve(costs, "auction", maximize=False).weight == 17
    assert linear_sum_assignment(costs)[1].tolist() == [1, 0, 3, 2]

    def arrived(**traffic):
        return simulate_switch(scheduler="mwm", slots=10, warmup=0, **traffic)["runs"][0]["arrived"]

    assert arrived(traffic=form(np.ma.array(np.ones((2, 2)), mask=np.eye(2)))) == 20
    packets = np.ma.array([[0, 0, 1], [1, 9, 9], [2, 1, 0]], mask=[[0] * 3, [1] * 3, [0] * 3])
    assert arrived(arrivals=form(packets)) == 2
    packets[2, 1] = np.ma.masked
    with pytest.raises(InputError, match=r"packet 2: the input .* not masked"):
        arrived(arrivals=form(packets))


@pytest.mark.parametrize("kind", [ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn, ml_dtypes.uint4])
def test_any_type_that_casts_to_float64(kind):
    weights = COSTS.astype(kind)
    assert solve(weights, "auction").weight == solve(pd.DataFrame(weights), "auction").weight == 17
    assert linear_sum_assignment(weights, True)[1].tolist() == [1, 0, 3, 2]
