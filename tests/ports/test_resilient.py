"""Our two protocols for a network that can fail, and the named fields that they send."""

import numpy as np
import pytest

from rqps_mpi import InputError, random_graph, simulate_switch, solve
from rqps_mpi.ports import Protocol, at_inputs, at_outputs


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 13, 33, 64])
def test_with_no_failures_resilient_gives_the_papers_matching_in_every_slot(size):
    rng = np.random.default_rng(size)
    dense = rng.random((size, size))
    for seed, weights in enumerate([dense, dense[: size // 2 + 1], dense * (dense > 0.7)]):
        ours, papers = (solve(weights, name, 60, seed) for name in ("resilient", "serena"))
        assert ours.history["weight"][1:].tolist() == papers.history["weight"][1:].tolist()
        assert ours.col_ind.tolist() == papers.col_ind.tolist()


def test_resilient_loses_little_to_loss_and_climbs_back_after_an_outage():
    graph = random_graph(128)
    ratios = []
    for loss in (0, 0.001, 0.01, 0.1):
        result = solve(graph, "resilient", "3N", loss=loss, exact=True)
        ratios.append(result.history["weight"][-50:].mean() / result.optimum)
    assert np.all(np.array(ratios) > [0.89, 0.88, 0.85, 0.66])
    outages = [(side, k, 400, 500) for side in ("input", "output") for k in range(0, 128, 4)]
    weights = solve(graph, "resilient", 1000, outages=outages).history["weight"]
    assert weights[450] < 0.8 * weights[400] < 0.8 * weights[-1] / 0.99


def test_resilient_lets_go_of_an_output_that_stays_silent():
    weights = [[9.0, 1.0], [0.0, 0.0]]
    result = solve(weights, "resilient", 200, outages=[("output", 0, 5, None)])
    assert result.weight == 1


def test_qps_keep_nears_the_papers_throughput_in_two_rounds():
    runs = simulate_switch(
        scheduler="qps-keep", traffic="diagonal", load=[0.6, 0.9999], slots=30000
    )["runs"]
    assert runs[0]["mean_delay"] == pytest.approx(0.63, rel=0.1)
    assert runs[1]["throughput"] > 0.98
    assert runs[1]["costs"]["max_rounds_per_slot"] == 2


@at_inputs
def by_name(port):
    port.to_output(port.id, 1, third=port.random(1) + 3.5)
    port.to_output(port.id, third=5, second=7)


@at_outputs
def keep(port):
    for note in port.inbox:
        port.state.sum = 1000 * port.state.sum + 100 * note.first + 10 * note.second + note.third


@at_inputs
def misspelt(port):
    port.to_output(0, thrid=1)


@at_inputs
def twice(port):
    port.to_output(0, 1, first=1)


def sending(step):
    fields = {"first": int, "second": int, "third": float}
    return lambda n: Protocol([step, keep], state={"sum": float}, message=fields)


@pytest.mark.parametrize("interpret", [False, True])
def test_a_send_may_name_its_fields_and_pays_only_for_those(interpret, states):
    result = solve([[1]], sending(by_name), interpret=interpret)
    assert states(float)[0, 1, 0] == 103_575
    assert result.costs["words"] == 6
    with pytest.raises(InputError, match="no thrid; did you mean third"):
        solve([[1]], sending(misspelt), interpret=interpret)
    with pytest.raises(InputError, match="first is given twice"):
        solve([[1]], sending(twice), interpret=interpret)
