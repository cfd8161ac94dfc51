from collections import Counter, defaultdict

import numpy as np
import pytest

import rqps_mpi
from rqps_mpi.algorithms.priced.slot import Priced
from rqps_mpi.choices import Timing
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.compiled.exact import to_fraction
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.network.instruments import Instruments
from rqps_mpi.network.recording import Recording
from rqps_mpi.options.run import Options
from rqps_mpi.run.loop import Extras, run
from rqps_mpi.run.result import relative_gap

from support import (
    RQPS,
    UNEVEN_HOSTS,
    also,
    essence,
    launch,
    mpiexec,
    only_message,
    read_csv,
    rqps,
    solved,
    summary_of,
)

RELAY = """
from rqps_mpi.ports import Protocol, at_inputs, at_outputs

@at_inputs
def shout(port):
    port.to_output(0)

@at_outputs
def answer(port):
    for note in port.inbox:
        pass
    if port.id == 1:
        port.to_input(0)
        port.to_input(1)

@at_inputs
def hear(port):
    for note in port.inbox:
        pass

def protocol(n):
    return Protocol([shout, answer, hear])
"""


def without_times(costs):
    added = ("span", "max_span_per_slot", "stopping")
    return {
        key: without_times(value) if isinstance(value, dict) else value
        for key, value in costs.items()
        if key not in added
    }


@pytest.mark.parametrize("accept", ["direct", "tree"])
def test_a_phase_of_messages_alone_has_the_span_of_its_trace(accept, tmp_path):
    trace = tmp_path / "trace.csv"
    costs = solved("--random", 150, "--slots", 40, "--accept", accept, "--clock", "--trace", trace)[
        "costs"
    ]
    supersteps = defaultdict(Counter)
    for m in read_csv(trace):  # a message is read in the superstep after its sending
        supersteps[m["phase"], m["slot"], int(m["round"])][m["src"]] += 1
        supersteps[m["phase"], m["slot"], int(m["round"]) + 1][m["dst"]] += 1
    spans = defaultdict(Counter)
    for (phase, slot, _), loads in supersteps.items():
        spans[phase][slot] += max(loads.values())
    for name, phase in costs["phases"].items():
        assert phase["span"] >= spans[name].total() > 0
        if name in ("accept", "rank", "commit"):  # which have no silent rounds, and no other work
            assert phase["span"] == spans[name].total()
            assert phase["max_span_per_slot"] == max(spans[name].values())
    assert costs["span"] == sum(phase["span"] for phase in costs["phases"].values())


@pytest.mark.parametrize("size", [1, 2, 7, 100])
@pytest.mark.parametrize(
    "algorithm, choices",
    [
        ("serenade", {}),
        ("serenade", {"accept": "tree", "merge": "opportunistic"}),
        ("serenade", {"accept": "knockout:1", "merge": "conservative"}),
        ("serenade", {"merge": "contraction"}),
        ("priced", {"merge": "doubling"}),
        ("priced", {}),
        ("priced", {"accept": "tree"}),
        ("auction", {}),
        ("suitor", {}),
        ("qps-2", {}),
    ],
)
def test_every_op_is_in_one_superstep_and_a_superstep_lasts_as_long_as_its_busiest_port(
    algorithm, choices, size
):
    """A recording looks at every port, where the clock looks only at those that it has listed."""
    recording, comm = Recording(Communicator(), range(10**6)), Communicator()
    graph = generate(size, degree=min(size, 3), seed=size)
    goal = (False, True) if algorithm == "auction" else (True, False)
    options = Options(algorithm, 6, clock=True, **choices).loaded(None, False, comm)
    result = run(graph, comm, options, *goal, Extras(recording=recording))
    assert (
        sum(snapshot.ops for snapshot in recording.snapshots) + np.zeros((2, size))
    ).ravel().tolist() == result.ports["ops"].tolist()
    by_slot, by_phase = Counter(), Counter()
    for snapshot in recording.snapshots:
        by_slot[snapshot.slot] += snapshot.ops.max()
        by_phase[snapshot.phase] += snapshot.ops.max()
    assert result.costs["max_span_per_slot"] == max(by_slot.values(), default=0)
    assert by_phase == Counter(
        {name: each["span"] for name, each in result.costs["phases"].items()}
    )

    plain = run(graph, comm, Options(algorithm, 6, **choices).loaded(None, False, comm), *goal)
    assert without_times(result.costs) == plain.costs
    assert result.col_ind.tolist() == plain.col_ind.tolist()


def test_a_written_protocol_timed_by_hand(tmp_path):
    (path := tmp_path / "relay.py").write_text(RELAY)
    options = "--random", 9, "--algorithm", path, "--slots", 4, "--hop-time", 100, "--op-time", 1
    costs = solved(*options, "--out", tmp_path)["costs"]
    # All send at once, and output 0 reads nine. Then output 1 sends two, which are read at once.
    assert [phase["span"] for phase in costs["phases"].values()] == [4 * 10, 4 * 3, 0]
    assert (costs["max_span_per_slot"], costs["seconds_per_slot"]) == (13, 2 * 100 + 13)
    assert [line["seconds_per_slot"] for line in read_csv(tmp_path / "phases.csv")] == [
        "110.0",
        "103.0",
        "0.0",
    ]
    assert "213 s on average" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "algorithm, ranks, variables",
    [
        ("serenade", 3, {}),
        ("auction", 2, {}),
        also("priced", 6, UNEVEN_HOSTS),
        also("suitor", 3, {}),
    ],
)
@pytest.mark.promise
def test_spans_and_replays_are_the_same_on_any_ranks(algorithm, ranks, variables, tmp_path):
    options = "--random", 41, "--algorithm", algorithm, "--slots", 70, "--clock", "--replay"
    alone = solved(*options, tmp_path / "1.html")
    command = [*mpiexec(ranks), *RQPS, "solve", "--json", *options, tmp_path / "many.html"]
    assert essence(summary_of(launch(command, variables))) == essence(alone)
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "many.html").read_bytes()


@pytest.mark.parametrize("algorithm", ["serenade", "priced", "auction", "qps-1"])
def test_spans_outlive_a_restart(algorithm, tmp_path):
    options = "--random", 40, "--algorithm", algorithm, "--gap", 0, "--clock"
    solved(*options, "--slots", 3, "--checkpoint", tmp_path)
    resumed = solved(*options, "--slots", 9, "--checkpoint", tmp_path)
    assert essence(resumed) == essence(solved(*options, "--slots", 9))
    assert "span" not in solved(*options[:-1], "--slots", 10, "--checkpoint", tmp_path)["costs"]
    refused = rqps("solve", *options, "--slots", 11, "--checkpoint", tmp_path)
    assert "saved without --clock" in only_message(refused, 2)


def test_a_long_switch_run_is_timed_and_its_serial_rivals_are_not():
    given = {"ports": 5, "slots": 3000, "load": 0.8}
    runs = rqps_mpi.simulate_switch(scheduler="qps-serenade,islip,mwm", op_time=2, **given)["runs"]
    assert runs[0]["costs"]["phases"]["link"]["span"] == 7 * 3000
    for each in runs[:2]:
        assert each["costs"]["seconds_per_slot"] == 2 * each["costs"]["span"] / 3000
    assert runs[2]["costs"] is None


def test_the_switch_shows_its_times(tmp_path):
    options = "--scheduler", "mwm,pim", "--ports", 4, "--slots", 50, "--hop-time", 1e-8
    assert " ns" in rqps("switch", *options, "--out", tmp_path).stdout
    assert [bool(line["span"]) for line in read_csv(tmp_path / "switch.csv")] == [False, True]
    assert "The time of a slot" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "shape, maximize", [((1, 1), True), ((13, 13), True), ((9, 20), False), ((20, 9), True)]
)
def test_the_ports_own_sum_stops_priced_when_the_simulator_does(shape, maximize):
    weights, comm = np.random.default_rng(3).uniform(1, 9, shape), Communicator()
    problem = pose(as_own_rows(weights, comm, None), comm, maximize, not maximize)
    engine = Priced(problem, Options("priced"), Instruments(timing=Timing()))
    slots, verdicts = 150, []
    for slot in range(slots):
        engine.advance(range(slot, slot + 1), slots)
        verdicts.append(relative_gap(engine.bound, to_fraction(engine.green.total)) <= 0.01)
        assert engine.stopping.sums.stop.tolist() == [verdicts[-1]] * max(shape)
        assert engine.stopping.sums.bound[0] == pytest.approx(float(engine.bound))
    assert verdicts[-1] or not maximize
    paid, n = engine.counts().costs["stopping"], max(shape)
    assert paid["messages"] == slots * (4 * n - 2)
    assert paid["rounds"] == slots * (2 * (n - 1).bit_length() + 2)


@pytest.mark.parametrize(
    "options, cause",
    [
        (("--hop-time", -1), "--hop-time is in seconds"),
        (("--op-time", "nan"), "--op-time is in seconds"),
        (("--clock", "--algorithm", "serena"), "nothing to time"),
    ],
)
def test_a_clock_that_makes_no_sense_is_refused(options, cause):
    assert cause in only_message(rqps("solve", "--random", 4, *options), 2)
