"""Latency, holding, reconfiguration, speed-up, buffers and the order of flows."""

import math
from fractions import Fraction

import numpy as np
import pytest

from rqps_mpi import InputError, simulate_switch
from rqps_mpi.cluster.communicator import Communicator

import crossbar_model as model
from programs.crossbar_cases import SCHEDULERS, SEEDS, SLOTS, by_priority, case, played
from support import also, on_ranks, only_message, rqps


def run_of(**options):
    return simulate_switch(**options)["runs"][0]


def time_of(heads, options):
    """The passes that a run of `by_priority` takes, with its ops counted by hand."""
    inputs = [[pair for pair in heads if pair[0] == i] for i in {i for i, _ in heads}]
    keys = {pair: length + 3 * age - 2 * left for pair, (length, left, age) in heads.items()}
    asked = [max(sorted(own), key=keys.get)[1] for own in inputs]
    if not asked:
        return 0
    span = (3 * max(map(len, inputs)) + 1) + (max(map(asked.count, asked)) + 1) + 1
    hop, op, speedup = (Fraction(str(options[x])) for x in ("hop_time", "op_time", "speedup"))
    return math.floor((2 * hop + span * op) * speedup)


def modelled(name, seed):
    (arrivals, ports, options), took = case(seed), []

    def scheduler(run, heads, ports):
        took.append(time_of(heads, options) if "packet_time" in options and name != "rotor" else 0)
        return getattr(model, name)(run, heads, ports)

    timed = took.__getitem__ if "packet_time" in options else None
    chosen = None if name == "output-queued" else scheduler
    return model.simulate(chosen, arrivals.tolist(), ports, SLOTS, timed, **options)


@pytest.mark.parametrize("name", ["rotor", "by_priority", "output-queued"])
def test_a_plain_model_sends_the_same_packets(name):
    for seed in SEEDS:
        (left, run), (expected, counts) = (
            played(SCHEDULERS.get(name, name), seed, Communicator()),
            modelled(name, seed),
        )
        assert left == expected, case(seed)[1:]
        assert (run["lost"], run["backlog"]) == (counts["lost"], counts["backlog"])
        assert (
            run["arrived"] == case(seed)[0][:, 3].sum() == len(left) + run["lost"] + run["backlog"]
        )
        if counts["matched"]:
            shares = [counts[kind] / counts["matched"] for kind in ("empty", "dark")]
            assert [run["empty_share"], run["dark_share"]] == shares
            assert run["scheduler_runs"] == counts["runs"]


@pytest.mark.promise
@pytest.mark.parametrize("ranks", [also(2), 3])
def test_so_do_several_ranks_with_the_same_counts(ranks, tmp_path):
    for (name, seed), found in on_ranks("crossbar_cases", ranks, tmp_path).items():
        assert found == played(SCHEDULERS[name], seed, Communicator())


def test_the_papers_twin_and_the_interpreter_agree_under_every_option():
    for seed in SEEDS[:12]:
        compiled = played(by_priority, seed, Communicator())
        assert played(by_priority, seed, Communicator(), interpret=True) == compiled
        if "packet_time" not in case(seed)[2]:
            assert (
                played("qps-serenade", seed, Communicator())[0]
                == played("qps-serena", seed, Communicator())[0]
            )


def test_shortest_first_in_a_deep_queue():
    sizes = np.random.default_rng(0).integers(1, 40, 3000)
    flows = [(0, 0, 0, size) for size in sizes]
    run = run_of(arrivals=flows, columns="1,2,3,4", order="shortest", scheduler="rotor")
    assert run["flows"]["mean_completion"] == pytest.approx(np.sort(sizes).cumsum().mean())


def test_a_scheduler_that_fits_in_a_packets_time_loses_nothing():
    common = {"scheduler": "qps-serenade,mwm", "ports": 8, "slots": 600}
    timed = simulate_switch(**common, hop_time=1e-9, packet_time=[1e-6, 1e-9])["runs"]
    paper, reference = (run["total_delay"] for run in simulate_switch(**common)["runs"])
    slow = timed.pop(1)
    assert [run["total_delay"] for run in timed] == [paper, reference, reference]
    assert slow["mean_latency"] == slow["costs"]["rounds"] / slow["scheduler_runs"] > 10


def test_the_rotors_delay_and_throughput_are_as_the_formulas_say():
    ideal = run_of(scheduler="rotor", ports=16, load=0.5)
    assert ideal["mean_delay"] == pytest.approx(15, rel=0.02)
    dark = run_of(scheduler="rotor", ports=8, load=1, hold=5, reconfigure=2, slots=6000)
    assert (dark["throughput"], dark["dark_share"]) == pytest.approx((0.6, 0.4), abs=0.002)


def test_a_maximal_matching_is_stable_with_a_speedup_of_2():
    common = {"scheduler": "islip", "ports": 8, "traffic": "diagonal", "load": 0.95, "slots": 9000}
    runs = simulate_switch(**common, speedup=[1, 2], settings={"iterations": 8})["runs"]
    assert [run["stable"] for run in runs] == [False, True]


def test_a_trace_drains_through_a_slow_crossbar_and_the_outputs():
    incast = {"arrivals": [(0, i, 0, 50) for i in range(4)], "columns": "1,2,3,4"}
    run = run_of(**incast, scheduler="islip", speedup=4, latency=60_000)
    assert (run["drained_at"], run["backlog"], run["sent"]) == (15_000 + 200, 0, 200)


def test_a_buffer_keeps_an_overloaded_switch_stable():
    run = run_of(traffic=[[2]], buffer=5, scheduler="mwm", slots=3000)
    assert (run["stable"], run["lost"], run["arrived"], run["mean_delay"]) == (True, 2000, 4000, 4)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"reconfigure": 1, "scheduler": "rotor"}, "100.0% of the matched pairs were dark"),
        ({"latency": 5000}, "No matching took effect: with this --latency"),
        (
            {"packet_time": 1e-300, "hop_time": 1},
            "took effect: with this --packet-time",
        ),
        ({"hold": 5000, "scheduler": "islip", "ports": 200}, "ran once in 900 passes"),
    ],
)
def test_a_switch_that_can_send_nothing_says_why(options, says):
    assert says in str(run_of(**{"ports": 4, "slots": 900} | options)["notes"])


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"latency": -1}, "latency=... is a whole number from 0 to 1,000,000"),
        ({"latency": 1.5}, "whole number"),
        ({"hold": 0}, "hold=... is a whole number from 1"),
        ({"speedup": 0.5}, "speedup=... is a number from 1 to 1,024"),
        ({"speedup": math.nan}, "speedup"),
        ({"buffer": 0}, "buffer=... is a whole number from 1"),
        ({"order": "lifo"}, "one of fifo, shortest"),
        ({"buffer": 4, "flows": "websearch"}, "flows wait whole"),
        ({"buffer": 4, "arrivals": [(0, 0, 0, 9)], "columns": "1,2,3,4"}, "flows wait whole"),
        ({"packet_time": 1}, "needs hop_time"),
        ({"packet_time": 0, "hop_time": 1}, "above 0"),
        ({"packet_time": 1, "hop_time": 1, "latency": [0, 2]}, "takes the place of latency"),
    ],
)
def test_what_makes_no_sense_is_refused(options, says):
    with pytest.raises(InputError, match=says):
        simulate_switch(**options)


def test_the_matchings_in_flight_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr("rqps_mpi.cluster.limits.free_memory", lambda *_: 100 << 20)
    with pytest.raises(InputError, match="with a latency of 1,000,000 needs about 26"):
        simulate_switch(latency=10**6)


def test_the_options_reach_the_table_and_the_replay(tmp_path):
    options = "switch", "--ports", 4, "--slots", 300, "--reconfigure", 1, "--buffer", 3
    printed = rqps(*options, "--hold", "2,8").stdout
    assert all(word in printed for word in ("reconfigure 1; buffer 3", "hold", "lost", "dark"))
    assert rqps(*options, "--latency", 3, "--replay", tmp_path / "r.html").returncode == 0
    assert "on its way for 3 slots" in (tmp_path / "r.html").read_text()
    assert "--speedup is a number" in only_message(rqps(*options, "--speedup", "2,x"), 2)
