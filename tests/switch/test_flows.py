"""Flows, their completion times, and traces that drain."""

import collections

import numpy as np
import pytest

from rqps_mpi import simulate_switch
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.ports import Protocol, at_inputs
from rqps_mpi.switch.options import Sweep
from rqps_mpi.switch.traffic.files.flow_sizes import read_sizes
from rqps_mpi.switch.traffic.packets import Traffic, arrivals_of

from support import RQPS, also, launch, mpiexec, read_csv, rqps, summary_of


def run_of(flows, scheduler="islip", **options):
    return simulate_switch(arrivals=flows, columns="1,2,3,4", scheduler=scheduler, **options)[
        "runs"
    ][0]


@pytest.mark.parametrize(("size", "load"), [(1, 0.5), (8, 0.7)])
def test_flows_of_one_size_on_a_permutation_are_an_m_d_1_queue(size, load):
    (run,) = simulate_switch(
        traffic=np.eye(32)[::-1], load=load, flows=[[size, 1]], scheduler="qps-1", slots=40_000
    )["runs"]
    flows = run["flows"]
    assert flows["mean_completion"] == pytest.approx(size * (1 + load / (2 * (1 - load))), rel=0.03)
    assert flows["mean_slowdown"] == pytest.approx(flows["mean_completion"] / size)
    assert (len(flows["by_size"]), run["throughput"]) == (1, pytest.approx(load, abs=0.01))


@pytest.mark.parametrize(("count", "size"), [(1, 1), (5, 7), (3, 4000)])
def test_k_flows_of_s_packets_to_one_output_drain_in_k_s_slots(count, size):
    run = run_of([(0, i, 0, size) for i in range(count)])
    assert (run["drained_at"], run["slots"], run["stable"], run["backlog"]) == (
        count * size,
        count * size,
        True,
        0,
    )
    assert run["mean_delay"] == (count * size - 1) / 2 and "overloaded" not in str(run["notes"])
    assert run["flows"]["mean_completion"] == count * size - (count - 1) / 2  # they take turns
    assert run["throughput"] == 1 / count  # in the one slot up to the last arrival


def test_a_flow_that_meets_no_other_has_a_slowdown_of_1():
    trace = [(0, 0, 1, 4500), (2, 1, 0, 0.3), (15_000, 0, 1, 900)]
    flows = run_of(trace, "mwm", packet_size=0.3)["flows"]
    assert (flows["count"], flows["unfinished"]) == (3, 0)
    assert flows["mean_slowdown"] == flows["p99_slowdown"] == 1
    sizes = [
        (part["min_packets"], part["max_packets"], part["mean_completion"])
        for part in flows["by_size"]
    ]
    assert sizes == [(1, 1, 1), (1025, 4096, 3000), (4097, 16384, 15000)]


@pytest.mark.parametrize("warmup", [0, 150])
def test_completion_times_against_a_plain_model(warmup):
    rng = np.random.default_rng(0)
    flows = np.c_[
        np.sort(rng.integers(0, 400, 300)), rng.integers(0, 5, (300, 2)), rng.geometric(0.15, 300)
    ]
    free_at, times = collections.Counter(), []
    for slot, _, output, size in flows.tolist():
        free_at[output] = max(free_at[output], slot) + size
        times += [(free_at[output] - slot, size)] * (slot >= warmup)
    run = run_of(flows, "output-queued", warmup=warmup)
    completions, sizes = np.transpose(times)
    assert (run["drained_at"], run["flows"]["count"]) == (max(free_at.values()), len(times))
    assert run["flows"]["mean_slowdown"] == pytest.approx((completions / sizes).mean())
    assert run["flows"]["p99_completion"] == np.quantile(completions, 0.99, method="inverted_cdf")


def test_a_run_that_is_cut_short_says_what_it_left_out():
    cut = run_of([(0, 0, 0, 2), (8, 0, 0, 5)], slots=10)
    assert (cut["drained_at"], cut["backlog"], cut["flows"]["unfinished"]) == (None, 3, 1)
    assert (
        "leave out 3 packets" in cut["notes"][1]
        and "1 of 2 flows were unfinished" in cut["notes"][2]
    )
    short = simulate_switch(ports=4, flows="datamining", scheduler="qps-1", slots=3000)["runs"][0]
    assert any(
        "too short for its largest flows, of 666,667 packets" in note for note in short["notes"]
    )
    (over,) = simulate_switch(traffic=[[2]], scheduler="mwm", slots=100)["runs"]
    assert over["notes"] == ["Input 0 is overloaded, with 2 packets a slot."]


def test_a_scheduler_that_stops_sending_ends_the_run():
    @at_inputs
    def tire(port):
        if port.slot < 3:
            port.match(port.id)

    run = run_of([(0, 0, 0, 5)], lambda n: Protocol([tire]))
    assert (run["stable"], run["drained_at"], run["sent"]) == (False, None, 3)
    assert "stopped sending at slot 3" in run["notes"][1] and run["slots"] < 12_000


@pytest.mark.parametrize(
    ("name", "scale", "mean"),
    [
        ("websearch", 0.9, 1172.6),
        ("datamining", 0.9, None),
        ([[0, 0], [0, 20], [2.5, 100]], 40, 1.64),
    ],
)
def test_generated_flows_fill_the_load_and_follow_their_sizes(name, scale, mean):
    sizes = read_sizes(Sweep(traffic=[], flows=name), [])
    source = arrivals_of(
        Traffic("diagonal", 4), scale * sizes.mean, None, sizes, 1, range(4), Communicator()
    )
    *_, flows, packets = source.during(range(int(40_000 / scale)))
    assert len(flows) == pytest.approx(160_000, rel=0.01)
    assert packets.mean() == pytest.approx(sizes.mean, rel=0.05) and packets.min() >= 1
    assert mean is None or sizes.mean == pytest.approx(mean, rel=1e-3)
    assert np.bincount((flows["output"] - flows["input"]) % 4) / len(flows) == pytest.approx(
        [2 / 3, 1 / 3], abs=0.01
    )


@pytest.mark.parametrize(("ranks", "is_trace"), [(2, False), also(3, True)])
def test_flows_are_the_same_on_any_ranks_and_reach_every_output(ranks, is_trace, tmp_path):
    rng = np.random.default_rng(1)
    np.savetxt(
        tmp_path / "f", rng.integers(0, [300, 7, 7, 60], (200, 4)), header="time src dst size"
    )
    traffic = (
        ["--arrivals", tmp_path / "f"]
        if is_trace
        else ["--flows", "websearch", "--packet-size", 1e5, "--ports", 7, "--slots", 1500]
    )
    options = "switch", "--scheduler", "sw-qps" if is_trace else "qps-serenade", *traffic
    (spread,) = summary_of(launch([*mpiexec(ranks), *RQPS, *options, "--json"]))["runs"]
    done = rqps(*options, "--out", tmp_path)
    (alone,) = summary_of(rqps(*options, "--json"))["runs"]
    assert spread | {"ranks": 1, "seconds": 0} == alone | {"seconds": 0}
    assert (
        "slowdown" in done.stdout
        and "Flows by their size" in (tmp_path / "report.html").read_text()
    )
    assert (
        sum(int(line["count"]) for line in read_csv(tmp_path / "flows.csv"))
        == alone["flows"]["count"]
        > 50
    )
    assert (
        float(read_csv(tmp_path / "switch.csv")[0]["flows_mean_slowdown"])
        == alone["flows"]["mean_slowdown"]
    )


def test_a_run_without_flows_removes_an_earlier_runs_files_but_not_the_users(tmp_path):
    run = "switch", "--scheduler", "mwm", "--ports", 2, "--slots", 60, "--out", tmp_path
    (tmp_path / "flows.csv").write_text("mine")
    assert rqps(*run).returncode == 0 and (tmp_path / "flows.csv").read_text() == "mine"
    (tmp_path / "flows.csv").unlink()
    assert rqps(*run, "--flows", "websearch", "--packet-size", 10**8).returncode == 0
    assert len(list(tmp_path.glob("flows.*"))) == 2
    assert rqps(*run).returncode == 0 and not list(tmp_path.glob("flows.*"))
