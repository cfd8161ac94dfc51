"""Verdicts and intervals, against a queue whose mean delay is known."""

import numpy as np
import pytest

from rqps_mpi import simulate_switch
from rqps_mpi.ports import Protocol, at_inputs

from support import TESTS, also

FAULTS = TESTS / "samples/faults"


def ideal_delay(ports, load):
    """Karol, Hluchyj and Morgan, 1987."""
    return (ports - 1) / ports * load / (2 * (1 - load))


def covers(line):
    error = line["mean_delay"] - ideal_delay(line["ports"], line["load"])
    return abs(error) <= line["mean_delay_ci95"]


@pytest.mark.parametrize(
    ("load", "slots", "least_given"),
    [(0.6, 20_000, 0.95), (0.9, 100_000, 0.95), (0.9, 20_000, 0), (0.95, 100_000, 0)]
    + [(load, slots, 0) for load in (0.97, 0.99) for slots in (3000, 30_000)],
)
def test_the_intervals_that_are_given_cover_the_true_delay(load, slots, least_given):
    options = {"scheduler": "output-queued", "ports": 8, "load": load, "slots": slots}
    runs = simulate_switch(**options, seed=1000, seeds=60)["runs"]
    given = [run for run in runs if run["mean_delay_ci95"] is not None]
    assert len(given) >= least_given * len(runs)
    assert sum(map(covers, given)) >= 0.88 * len(given)
    assert sum(run["verdict"] == "unstable" for run in runs) <= 1
    for run in (run for run in runs if run["verdict"] == "unsettled"):
        assert run["stable"] and run["mean_delay"] > 0 and run["mean_delay_ci95"] is None
        assert "--slots" in run["notes"][0]


@pytest.mark.parametrize(("load", "least_given"), [(0.6, 30), (0.9, 0), (0.97, 0), (0.99, 0)])
def test_so_do_those_over_seeds(load, least_given):
    options = {"scheduler": "output-queued", "ports": 8, "load": load, "slots": 4000, "seeds": 4}
    lines = [simulate_switch(**options, seed=10 * k)["pooled"][0] for k in range(30)]
    given = [line for line in lines if line["mean_delay_ci95"] is not None]
    assert len(given) >= least_given and sum(map(covers, given)) >= 0.88 * len(given)


@pytest.mark.parametrize(
    "options",
    [
        {"scheduler": "serena", "traffic": "log-diagonal", "slots": 30_000},
        {"scheduler": "output-queued", "burst": 1500, "ports": 16},
        {"scheduler": "qps-serena", "flows": "websearch", "slots": 3000, "seeds": 20},
        {"scheduler": "qps-serena", "slots": 3000, "load": [0.8, 0.95], "seeds": 3},
        {"scheduler": "qps-serena", "ports": 128, "load": 0.8, "traffic": "quasi-diagonal"}
        | {"slots": [1000, 3000], "seeds": 3},
        {"scheduler": "qps-serena", "load": 0.8, "traffic": "quasi-diagonal"}
        | {"slots": 16_000, "hold": 16},
        {"scheduler": "serena", "load": 0.99, "traffic": "diagonal", "slots": 10_000},
        also({"scheduler": "output-queued", "load": 0.98, "seeds": 50}),
    ],
)
@pytest.mark.promise
def test_a_stable_switch_that_is_still_filling_is_only_unsettled(options):
    assert {run["verdict"] for run in simulate_switch(**options)["runs"]} == {"unsettled"}


def test_islip_on_diagonal_traffic_is_unstable_at_0_87():
    found = simulate_switch(scheduler="islip", traffic="diagonal", load=0.87, slots=3000, seeds=2)
    for line in (*found["runs"], *found["pooled"]):
        assert (line["verdict"], line["mean_delay"]) == ("unstable", None)


@pytest.mark.parametrize(("rate", "verdict"), [(0.02, "unstable"), (0.001, "unsettled")])
def test_a_starved_pair_is_named(rate, verdict):
    @at_inputs
    def keep_to_its_own(port):
        port.match(port.id)

    rates = 0.5 * np.eye(8)
    rates[5, 2] = rate
    (run,) = simulate_switch(
        scheduler=lambda n: Protocol([keep_to_its_own]), traffic=rates, slots=9000
    )["runs"]
    assert (run["verdict"], run["mean_delay_ci95"]) == (verdict, None)
    assert f"input 5 sent nothing to output 2 in the last {run['longest_wait']:,}" in str(run)


@pytest.mark.parametrize("load", [0, 1e-9])
def test_a_run_with_no_packets_has_no_delay_and_is_not_settled(load):
    found = simulate_switch(scheduler="serena", ports=3, load=load, slots=500, seeds=2)
    for line in (*found["runs"], *found["pooled"]):
        assert (line["verdict"], line["mean_delay"]) == ("unsettled", None)
        assert "no packet arrived" in line["notes"][0]


def one_pair_overloaded():
    rates = np.full((8, 8), 0.3 / 8)
    rates[0, 1] = 1.05 / 8
    return rates


RARE_GIANTS = {"scheduler": "output-queued", "ports": 2, "flows": FAULTS / "sizes_rare_giant.txt"}


@pytest.mark.parametrize(
    "options",
    [
        RARE_GIANTS | {"load": 0.5, "slots": 1500},
        RARE_GIANTS | {"load": 0.1, "slots": 31_000},  # long enough for a giant, which seldom comes
        {"scheduler": "rotor", "ports": 8, "load": 0.5, "hold": 1000},
        {"scheduler": "rotor", "traffic": one_pair_overloaded(), "slots": 1000},
        {"scheduler": "rotor", "traffic": one_pair_overloaded(), "slots": 2000},
    ],
)
def test_seeds_do_not_settle_a_point_whose_runs_share_a_bias(options):
    (line,) = simulate_switch(**options, seeds=5)["pooled"]
    assert line["verdict"] == "unsettled"
    assert line["mean_delay_ci95"] is None and line["throughput_ci95"] is None


def test_one_lucky_run_does_not_settle_its_point():
    overloaded = {"scheduler": "rotor", "traffic": one_pair_overloaded(), "slots": 1000}
    runs = simulate_switch(**overloaded, seeds=200)["runs"]
    lucky = next(run["seed"] for run in runs if run["verdict"] == "settled")
    found = simulate_switch(**overloaded, seed=lucky, seeds=4)
    assert [run["verdict"] for run in found["runs"]].count("settled") == 1
    assert found["pooled"][0]["verdict"] == "unsettled"


def test_the_interval_over_seeds_allows_for_a_part_of_the_crossbars_cycle():
    rotor = {"scheduler": "rotor", "ports": 2, "load": 0.9, "hold": 400}
    (whole_cycles,) = simulate_switch(**rotor, slots=4_008_000, warmup=8000)["runs"]
    (line,) = simulate_switch(**rotor, slots=60_200, warmup=8000, seeds=40)["pooled"]
    assert abs(line["mean_delay"] - whole_cycles["mean_delay"]) <= line["mean_delay_ci95"]
    assert line["mean_delay_ci95"] < 0.02 * line["mean_delay"]


def test_a_trace_that_arrives_together_gives_its_throughput_up_to_the_drain():
    all_to_all = [(0, i, j) for i in range(4) for j in range(4)] * 5
    (run,) = simulate_switch(scheduler="mwm", arrivals=[*all_to_all, (39, 0, 0)], slots=80)["runs"]
    assert (run["throughput"], run["throughput_to_drain"]) == (81 / 80 / 4, 81 / 40 / 4)
    lopsided = [(0, i, i) for i in range(4)] + [(0, 0, 0)] * 4
    (run,) = simulate_switch(scheduler="mwm", arrivals=lopsided)["runs"]
    assert (run["throughput"], run["throughput_to_drain"]) == (1, 8 / 5 / 4)
    assert "up to the last arrival" in run["notes"][0]
