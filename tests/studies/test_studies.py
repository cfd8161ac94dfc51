import itertools
import shutil

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rqps_mpi.graph.generators import generate
from rqps_mpi.options.run import Options
from rqps_mpi.studies.multiplicative import multiplicative_auction
from rqps_mpi.studies.rank_traffic import rounds_on
from rqps_mpi.studies.rivals import greedy
from rqps_mpi.studies.time_growth import keeps_to_log
from rqps_mpi.studies.work_growth import fit_growth

from belief_oracle import belief_propagation
from cases import weights_of
from support import (
    RQPS,
    TESTS,
    also,
    launch,
    only_message,
    read_csv,
    rqps,
    solved,
    summary_of,
    thorough,
)


def study(name, folder, *options, ranks=1):
    arguments = name, "--json", "--out", folder, *options
    found = summary_of(
        launch([*RQPS, *arguments, "--ranks", ranks]) if ranks > 1 else rqps(*arguments)
    )
    assert (folder / f"{found['name']}.png").read_bytes().startswith(b"\x89PNG")
    assert len(read_csv(folder / f"{found['name']}.csv")) == len(found["data"])
    return found


@pytest.mark.parametrize(
    ("algorithm", "family", "accept", "failing"),
    [
        ("serenade", "uniform", "direct", []),
        ("serenade", "hot", "direct", ["propose", "slot"]),
        ("serenade", "hot", "tree", []),
        also("priced", "hot", "direct", ["bid", "reply", "slot"]),
        ("priced", "hot", "tree", []),
    ],
)
def test_scaling_verdicts(algorithm, family, accept, failing, tmp_path):
    options = "--algorithm", algorithm, "--family", family, "--accept", accept
    found = study("scaling", tmp_path, "--max-size", 8192, *options)
    assert [line["phase"] for line in found["digest"] if not line["O(log N)"]] == failing
    assert found["digest"][0]["messages_grow_as"] == "N" or not failing


@pytest.mark.parametrize(
    "command",
    [("scaling", "--max-size", 128), ("convergence", "--sizes", "20,30", "--runs", 5)],
)
@thorough
def test_ranks_do_not_change_a_study(command, tmp_path):
    name, *options = command
    assert study(name, tmp_path, *options, ranks=2) == study(name, tmp_path, *options)


def test_the_fit_tells_the_three_shapes_apart():
    n = 2 ** np.arange(4, 21)
    for name, values in {
        "log N": 4 * np.log2(n) + 3,
        "log^2 N": np.log2(n) ** 2,
        "N": n / 2,
    }.items():
        fits = fit_growth(n, values)
        assert max(fits, key=lambda shape: fits[shape]["r2"]) == name


def test_convergence_matches_the_independent_implementation(tmp_path):
    expected = {
        100: [0.765, 0.860, 0.907, 0.944, 0.967, 0.981],
        400: [0.756, 0.855, 0.901, 0.941, 0.962, 0.978],
    }
    options = "--sizes", "100,400", "--runs", 8, "--algorithm", "serena"
    for line in study("convergence", tmp_path, *options)["digest"]:
        ratios = [value for key, value in line.items() if key.startswith("at_") and key[-1] == "N"]
        assert ratios == pytest.approx(expected[line["n"]], abs=0.01)
        assert 0.85 <= round(line["at_1N"], 2) <= 0.86
        assert 2 < line["N_slots_to_0.9"] < 4


def test_convergence_takes_a_file(tmp_path):
    found = study("convergence", tmp_path, TESTS / "samples/inputs/wide.csv", "--runs", 3)
    assert found["digest"][0]["at_100N"] == 1


def test_convergence_puts_both_algorithms_on_one_plot(tmp_path):
    both = "--algorithm", "serenade", "--algorithm", "priced"
    paper, ours = study("convergence", tmp_path, "--sizes", 100, "--runs", 3, *both)["digest"]
    assert (paper["algorithm"], paper["slots_to_0.99"]) == ("serenade", None)
    assert (ours["algorithm"], ours["at_1N"] >= 0.99) == ("priced", True)
    assert ours["slots_to_0.99"] <= 60


@pytest.mark.parametrize(
    "kind", ["uniform", "ties", "24 orders", "zero rows", "product", "negative"]
)
@pytest.mark.parametrize("epsilon", [0.3, 0.01])
def test_the_multiplicative_auction_keeps_its_guarantee(kind, epsilon):
    for seed, shape in enumerate([(1, 1), (30, 30), (9, 40), (40, 9)]):
        weights = weights_of(kind, shape, seed)
        best = weights.clip(0)[linear_sum_assignment(weights.clip(0), True)].sum()
        assert (
            (1 - epsilon) * best
            <= multiplicative_auction(weights, epsilon).weight
            <= best * (1 + 1e-9)
        )


def test_the_rivals_are_right():
    weights = weights_of("uniform", (12, 12))
    weight = next(itertools.islice(belief_propagation(weights), 3000, None)).weight
    assert weight == pytest.approx(weights[linear_sum_assignment(weights, True)].sum())
    assert greedy(np.array([[3.0, 2], [3, 0]])) == (3, 4, 2, 2, 4)


def test_compare_counts_work_only_for_ratios_that_were_reached(tmp_path):
    data = study(
        "compare", tmp_path, "--sizes", "6,64", "--ratio", 0.8, "--ratio", 0.9999, "--runs", 1
    )["data"]
    assert all(
        (line["ops_a_port"] is not None) == (line["ratio"] >= line["target"]) for line in data
    )
    assert {line["algorithm"] for line in data if line["ops_a_port"] is None} >= {
        "serenade",
        "greedy",
    }
    reached = [line for line in data if line["ops_a_port"] is not None]
    assert {line["algorithm"] for line in reached} >= {"priced", "multiplicative"}
    assert all(
        line["span"] >= line["busiest_port_ops"] >= line["ops_a_port"] and line["rounds"]
        for line in reached
    )


@thorough
def test_a_projection_is_labelled_and_checked(tmp_path):
    found = study("project", tmp_path, "--random", 100, ranks=2)
    assert [line["ranks"] for line in found["data"] if line["measured_s"]] == [1, 2]
    assert found["data"][-1]["ranks"] == 100
    assert "a model" in found["conclusion"]
    assert "worst error" in found["conclusion"]


@pytest.mark.parametrize(("ranks", "places"), [(2, 1), (5, 2)])
@thorough
def test_the_traffic_for_a_replay_is_that_of_real_ranks(ranks, places, tmp_path):
    solved("--random", 60, "--slots", 3, "--out", tmp_path, ranks=ranks)
    real = np.zeros((-(-ranks // places), ranks), int)
    for line in read_csv(tmp_path / "traffic.csv"):
        sender, receiver, _, size = map(int, line.values())
        real[sender // places, receiver] += size * (sender // places != receiver // places)
    loads = sum(
        each.loads for each in rounds_on(generate(60), Options(slots=3), [ranks], places)[ranks]
    )
    loads[np.arange(ranks) // places, range(ranks)] = 0
    assert loads.tolist() == real.tolist()


@pytest.mark.skipif(not shutil.which("smpirun"), reason="SimGrid is not installed")
def test_simgrid_replays_on_a_fat_tree_or_on_a_given_platform(tmp_path):
    options = (
        "--random",
        600,
        "--slots",
        2,
        "--bandwidth",
        1e9,
        "--max-ranks",
        7,
        "--ranks-per-host",
        3,
    )

    def simulated(*more):
        found = study("project", tmp_path, *options, *more)
        assert "a simulation" in found["conclusion"]
        return next(line["simgrid_s"] for line in found["data"] if line["ranks"] == 7)

    slow = simulated("--latency", 1, "--simgrid")
    assert 40 < slow < 400  # about 100 rounds, of one or two latencies
    (tmp_path / "my platform.xml").write_bytes((tmp_path / "simgrid/7/platform.xml").read_bytes())
    given = simulated("--latency", 1e-6, "--platform", tmp_path / "my platform.xml")
    assert given == pytest.approx(slow, rel=0.01)


def test_a_projection_uses_the_link_that_it_is_given(tmp_path):
    data = study("project", tmp_path, "--random", 64, "--latency", 1, "--bandwidth", 1e9)["data"]
    assert data[-1]["latency_s"] == 6 * data[1]["latency_s"] > 32 * 20
    assert "--latency" in only_message(rqps("project", "--random", 64, "--out", tmp_path), 2)


@pytest.mark.parametrize(
    ("limit", "status", "says"), [("-Sn", 1, "files: 664"), ("-n", 2, "ulimit -Hn")]
)
def test_simgrid_may_keep_a_file_open_for_each_rank(limit, status, says, tmp_path):
    (mock := tmp_path / "smpirun").write_text("#!/bin/sh\necho files: $(ulimit -n) >&2\n")
    mock.chmod(0o755)
    limited = "bash", "-c", f'ulimit {limit} 256 && PATH=$PWD:$PATH exec "$@"', "-"
    options = "--random", 600, "--slots", 1, "--latency", 1, "--bandwidth", 1, "--max-ranks", 1024
    done = launch([*limited, *RQPS, "project", *options, "--simgrid"], cwd=tmp_path)
    assert says in only_message(done, status)


@pytest.mark.parametrize(
    "span, rounds, holds",
    [
        (lambda k: 50 * k + 7, lambda k: k, True),
        (lambda k: k * k / 2, lambda k: k, False),
        (lambda k: 6 + 4 * (k > 11), lambda k: 3, True),  # a search in a sparse row
        (lambda k: 8 * max(0, k - 11), lambda k: max(0, k - 11), True),  # a phase that starts late
        (lambda k: 2**k if k < 12 else 16, lambda k: 1, False),  # only on complete graphs
        (lambda k: 2**k, lambda k: 2**k, False),
        (lambda k: 2**k, lambda k: 0, False),
        (lambda k: 0, lambda k: 0, True),
    ],
)
def test_the_verdict_on_time(span, rounds, holds):
    lines = [
        {"n": 2**k, "mean_span": span(k), "mean_rounds": rounds(k)}
        | {"rounds": rounds(k), "rounds_limit": 5 * k}
        for k in range(4, 21)
    ]
    assert keeps_to_log(lines) is holds
    assert keeps_to_log(lines[:2]) is None


def timed_scaling(*options):
    return summary_of(rqps("scaling", "--json", "--clock", "--slots", 4, *options))


def test_the_papers_time_keeps_to_log_n(tmp_path):
    study = timed_scaling("--sizes", "16,1024,65536", "--out", tmp_path)
    assert study["settings"]["passed"] and study["settings"]["passed_time"]
    spans = {line["phase"]: line["mean_span"] for line in study["data"] if line["n"] == 65536}
    assert spans["discover"] <= 8 * 16 + 5 + 16  # and at most one halting op in each round
    assert 17 < spans["slot"] / 16 < 20


def test_our_trees_time_has_a_verdict_of_its_own(tmp_path):
    study = timed_scaling("--sizes", "16,1024,65536", "--accept", "tree", "--out", tmp_path)
    assert study["settings"]["failed_time"] == ["propose"]
    _, tree, rest = study["conclusion"].splitlines()
    assert tree.startswith("FAIL on time for --accept tree, which is ours")
    assert rest.startswith("No other phase's span outgrew log N")


# In each of K rounds another input does K ops: O(log N) work a port, which lasts K^2.
TAKING_TURNS = """
from rqps_mpi.ports import Protocol, at_inputs

@at_inputs
def toil(port):
    if port.id == port.turn:
        reach = 1
        while reach < port.n:
            reach *= 2
        port.to_input(0)

@at_inputs
def hear(port):
    for note in port.inbox:
        pass

def protocol(n):
    return Protocol([toil, hear] * (n - 1).bit_length())
"""


def test_a_phase_that_lasts_k_squared_fails_on_time_and_passes_on_work(tmp_path):
    (path := tmp_path / "turns.py").write_text(TAKING_TURNS)
    study = timed_scaling("--sizes", "16,256,8192", "--algorithm", path, "--out", tmp_path)
    assert study["settings"]["passed"]
    assert (study["settings"]["passed_time"], study["settings"]["failed_time"]) == (False, ["toil"])
    assert "FAIL on time: the span of toil" in study["conclusion"]
