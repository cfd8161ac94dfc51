"""Arrivals, users' files, and the statistics."""

import numpy as np
import pytest

from rqps_mpi import InputError, simulate_switch
from rqps_mpi.cluster import limits
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.switch.traffic.packets import RandomArrivals, Traffic

from support import thorough


def arrivals(traffic, load, burst=0, slots=40_000):
    """(slot, input, output)."""
    source, parts = (
        RandomArrivals(traffic, load, burst, 3, range(traffic.ports), Communicator()),
        [],
    )
    for start in range(0, slots, source.stretch):
        stretch = range(start, min(slots, start + source.stretch))
        _, offsets, packets, _ = source.during(stretch)
        parts.append([np.repeat(stretch, np.diff(offsets)), packets["input"], packets["output"]])
    return np.hstack(parts)


@pytest.mark.parametrize(
    ("pattern", "shares"),
    [
        ("uniform", [1, 1, 1, 1]),
        ("quasi-diagonal", [3, 1, 1, 1]),
        ("log-diagonal", [8, 4, 2, 1]),
        ("diagonal", [2, 1, 0, 0]),
    ],
)
def test_patterns(pattern, shares):
    _, inputs, outputs = arrivals(Traffic(pattern, 4), 0.8)
    rates = np.bincount((outputs - inputs) % 4, minlength=4) / 160_000
    assert rates == pytest.approx(0.8 * np.array(shares) / sum(shares), rel=0.03)


def test_bursts_keep_the_load_and_have_their_mean_length():
    slots, inputs, outputs = arrivals(Traffic("uniform", 64), 0.4, 9, 20_000)
    assert len(slots) / 64 / 20_000 == pytest.approx(0.4, rel=0.02)
    order = np.lexsort((slots, inputs))
    goes_on = (np.diff(slots[order]) == 1) & (np.diff(outputs[order]) == 0)
    assert goes_on.mean() == pytest.approx(9 / 10, abs=0.003)


def test_rates_are_packets_a_slot_even_past_one(tmp_path):
    rates = np.array([[1.5, 0.75], [0, 0]])
    _, inputs, outputs = arrivals(Traffic("mine", 2, rates), 1)
    assert np.bincount(2 * inputs + outputs, minlength=4) / 40_000 == pytest.approx(
        rates.ravel(), rel=0.02
    )
    (tmp_path / "r,1.csv").write_text(",a,b\nx,1.5,0.75\ny,-,0\n")
    (over,) = simulate_switch(traffic=str(tmp_path / "r,1.csv"), scheduler="mwm", slots=300)["runs"]
    assert (over["load"], over["stable"]) == (2.25, False)
    assert over["notes"][-1] == "Input 0 is overloaded, with 2.25 packets a slot."
    (scaled,) = simulate_switch(traffic=rates, load=0.5, scheduler="qps-serena", slots=30_000)[
        "runs"
    ]
    assert scaled["throughput"] == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("option", "text", "says"),
    [
        ("traffic", "0.1,0.2\n0.3,-0.1", "line 2, column 2: a rate is 0 or more"),
        ("traffic", "0.1,0.2\n0.3,lots", "line 2, column 2: 'lots' is not a number"),
        ("traffic", "0.1,0.2", "must be square, not 1 x 2"),
        ("arrivals", "slot,input,output\n0,1,1\n3,1", "line 3: the row is ragged"),
        (
            "arrivals",
            "0,1,1\n\n1,2,0",
            "line 3, column 2: the input is a whole number from 0 to 1, not '2'",
        ),
        (
            "arrivals",
            "0,1,1\n1.5,0,0",
            "line 2, column 1: the slot is a whole number from 0, not '1.5'; .* slot_time=",
        ),
        ("arrivals", "# none", "holds no packets"),
    ],
)
def test_a_bad_file_is_named_with_its_line(option, text, says, tmp_path):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=says):
        simulate_switch(ports=2, **{option: tmp_path / "f"})


@pytest.mark.parametrize(
    "options",
    [
        {"load": 1.5},
        {"load": "a"},
        {"scheduler": "qps-0"},
        {"traffic": "none"},
        {"ports": 0},
        {"burst": 0},
        {"slots": 5, "warmup": 5},
        {"arrivals": [[0, 0, 0]], "load": 0.5},
        {"arrivals": [[0, -1, 0]]},
        {"ports": 10**7},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        simulate_switch(**options)


@pytest.mark.parametrize("scheduler", ["qps-serenade", "serena", "qps-2", "islip", "mwm"])
def test_a_heap_of_packets_at_one_port_has_exact_statistics(scheduler):
    (run,) = simulate_switch(scheduler=scheduler, arrivals=[[0, 0, 0]] * 3000, slots=3000)["runs"]
    assert (run["throughput"], run["mean_delay"], run["backlog"]) == (1, 1499.5, 0)
    assert (run["p50_delay"], run["p99_delay"]) == (1496, 2968)  # the starts of their bins


def test_the_warm_up_is_left_out():
    packets = [[0, 0, 0]] * 50 + [[slot, 0, 0] for slot in range(100, 200)]
    (run,) = simulate_switch(scheduler="mwm", arrivals=packets, warmup=100)["runs"]
    assert (run["sent"], run["mean_delay"], run["p999_delay"]) == (100, 0, 0)


@thorough
@pytest.mark.promise
def test_the_interval_covers_the_known_mean_and_stable_runs_are_called_so():
    """Two inputs feed one output, so the mean delay is p / (2 (1 - 2p))."""
    options = {"scheduler": "qps-1", "traffic": [[0.4, 0], [0.4, 0]], "slots": 12_000}
    runs = [simulate_switch(**options, seed=seed)["runs"][0] for seed in range(60)]
    assert all(run["stable"] for run in runs)
    given = [run for run in runs if run["mean_delay_ci95"] is not None]
    covered = sum(abs(run["mean_delay"] - 1) <= run["mean_delay_ci95"] for run in given)
    assert 52 <= covered < len(given)


def test_queues_that_would_outgrow_memory_end_the_run(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda *_: 2 << 20)
    (run,) = simulate_switch(scheduler="qps-1", ports=8, load=1, slots=10**8)["runs"]
    assert (run["stable"], run["mean_delay"], run["slots"] < 10**5) == (False, None, True)
    assert "outgrow memory" in run["notes"][0]
