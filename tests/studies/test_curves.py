"""A convergence study over lists of options and many graphs."""

import numpy as np
import pytest
from scipy import stats

from rqps_mpi.studies.curves import half_width

from support import only_message, read_csv, rqps, solved, summary_of


def convergence(folder, options):
    found = summary_of(rqps("convergence", "--json", "--out", folder, *options.split()))
    return found, read_csv(folder / "convergence-runs.csv")


def repeated_alone(line, slots):
    options = ["--random", line["n"], "--slots", slots, "--exact"]
    for name in (
        "family",
        "degree",
        "algorithm",
        "merge",
        "loss",
        "down",
        "outage",
        "graph_seed",
        "seed",
    ):
        options += [f"--{name.replace('_', '-')}", line[name]] if line[name] else []
    for setting in line["settings"].split():
        options += ["--set", setting]
    return solved(*options)


@pytest.mark.parametrize(
    ("options", "curves"),
    [
        (
            "--family uniform,lowrank --merge exact,conservative --degree 5 --graph-seed 7",
            [
                f"serenade, family {x}, merge {y}"
                for x in ("uniform", "lowrank")
                for y in ("exact", "conservative")
            ],
        ),
        (
            "--algorithm pim --set iterations=1,2 --loss none,0.25 --down 0.1 --outage 3",
            [f"pim iterations={x}, loss {y}" for x in (1, 2) for y in ("none", 0.25)],
        ),
        (
            "--algorithm priced --algorithm qps-1 --merge exact,doubling",
            [
                "priced (our variant), merge exact",
                "priced (our variant), merge doubling",
                "qps-1, merge exact",
            ],
        ),
    ],
)
def test_lists_make_named_curves_whose_runs_solve_repeats(options, curves, tmp_path):
    found, runs = convergence(tmp_path, f"--sizes 12 --graphs 2 --runs 2 --slots 3N {options}")
    assert [line["curve"] for line in found["digest"]] == curves
    assert len(runs) == 4 * len(curves)
    for line in runs[1::3]:
        alone = repeated_alone(line, line["slots"])
        assert (alone["ratio"], alone["costs"]["messages"]) == (
            float(line["at_3N"]),
            int(line["messages"]),
        )
    early = [repeated_alone(line, 12) for line in runs[:4]]
    assert [each["ratio"] for each in early] == [float(line["at_1N"]) for line in runs[:4]]
    point = next(line for line in found["data"] if line["slots"] == 12)
    assert point["messages_a_port"] == np.mean([each["costs"]["messages"] for each in early]) / 12


@pytest.mark.parametrize(("graphs", "runs"), [(1, 5), (5, 1), (4, 3)])
def test_the_interval_is_over_the_graphs_if_there_are_several(graphs, runs, tmp_path):
    found, lines = convergence(tmp_path, f"--sizes 20 --graphs {graphs} --runs {runs} --slots 1N")
    ratios = np.array([float(line["at_1N"]) for line in lines]).reshape(graphs, runs)
    samples = ratios.mean(axis=1) if graphs > 1 else ratios[0]
    expected = stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)
    assert found["digest"][0]["at_1N_ci95"] == pytest.approx(expected)
    assert found["digest"][0]["at_3N_ci95"] is None
    assert len({line["seed"] for line in lines}) == graphs * runs


def test_intervals_cover_the_mean_of_a_long_run(tmp_path):
    _, lines = convergence(
        tmp_path, "--sizes 16 --graphs 1000 --runs 1 --slots 1N --algorithm serena"
    )
    ratios = np.array([float(line["at_1N"]) for line in lines])
    studies = np.random.default_rng(0).choice(ratios, (1000, 10))
    covered = [abs(each.mean() - ratios.mean()) <= half_width(each) for each in studies]
    assert 0.93 <= np.mean(covered) <= 0.97
    assert half_width(np.array([1, 1, 1, 0.99])) is half_width(np.array([0.9])) is None


def test_the_serial_engine_gives_the_same_ratios_and_no_messages(tmp_path):
    options = "--sizes 9 --runs 3 --slots 10N"
    _, on_ports = convergence(tmp_path, options)
    _, serial = convergence(tmp_path, f"{options} --algorithm serena")
    assert [line["at_10N"] for line in serial] == [line["at_10N"] for line in on_ports]
    assert {line["messages"] for line in serial} == {""}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--loss 0,0.1", "resilient"),
        ("--algorithm qps-fill --down 0.1", "resilient"),
        ("--algorithm pim --loss 0.1,2", "a probability"),
        ("--family uniform,unknown", "--family is one of"),
        ("--algorithm pim --merge exact,doubling", "does not run"),
        ("graph.mtx --graphs 2", "a FILE is only one"),
        ("--graphs 2000", "past the limit"),
    ],
)
def test_bad_lists_are_refused_before_any_run(options, said, tmp_path):
    assert said in only_message(rqps("convergence", "--out", tmp_path, *options.split()), 2)
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("algorithm", ["serenade", "serena"])
def test_a_long_study_says_first_how_to_make_it_quicker(algorithm, tmp_path, monkeypatch):
    monkeypatch.setattr("rqps_mpi.studies.convergence._LONG_STUDY", 100)
    done = rqps(
        "convergence", "--sizes", 4, "--runs", 1, "--algorithm", algorithm, "--out", tmp_path
    )
    assert ("--algorithm serena gives" in done.stderr) == (algorithm == "serenade")
