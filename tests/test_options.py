"""An option is declared once, and the command and the function both get it from there."""

import inspect
import json
import re

import numpy as np
import pytest

from rqps_mpi import InputError, random_graph, read_graph, simulate_switch, solve
from rqps_mpi.cli.main import rqps as commands
from rqps_mpi.options import studies
from rqps_mpi.options.declaring import options_of
from rqps_mpi.options.graphs import GraphOptions, ReadOptions
from rqps_mpi.options.outputs import CommandOptions
from rqps_mpi.options.solve import SolveOptions
from rqps_mpi.switch.options import Sweep

from support import RQPS, launch, read_csv, rqps, solved, summary_of


def defaults_of(record):
    return {name: option.default for name, option in options_of(record).items()}


def keywords_of(function, *others):
    parameters = inspect.signature(function).parameters
    return {name: each.default for name, each in parameters.items() if name not in others}


def test_solve_has_every_option_that_is_not_about_a_file_or_the_terminal():
    elsewhere = {*options_of(GraphOptions), *options_of(CommandOptions), "unlisted", "dry_run"}
    elsewhere.remove("log")
    declared = {name: x for name, x in defaults_of(SolveOptions).items() if name not in elsewhere}
    declared["maximize"] = not declared.pop("minimize")
    assert keywords_of(solve, "weights", "weight", "row_blocks", "comm") == declared


def test_the_other_functions_have_every_option_of_their_records():
    assert keywords_of(read_graph, "path", "comm") == defaults_of(ReadOptions)
    assert keywords_of(simulate_switch, "comm") == defaults_of(Sweep)


@pytest.mark.parametrize(
    ("command", "record"),
    [
        ("solve", SolveOptions),
        ("inspect", ReadOptions),
        ("switch", Sweep),
        ("scaling", studies.ScalingOptions),
        ("convergence", studies.ConvergenceOptions),
        ("compare", studies.CompareOptions),
        ("project", studies.ProjectOptions),
    ],
)
def test_a_command_has_the_options_of_its_record(command, record):
    names = {each.name for each in commands.get_command(None, command).params}
    assert names - {"file", *options_of(CommandOptions)} == {*options_of(record)} - {
        *options_of(CommandOptions)
    }


def test_the_help_has_the_papers_options_first_and_the_tables_last():
    sections = re.split(r"(?m)^(\w.*):\n", rqps("solve", "--help").stdout)
    titles, texts = sections[1::2], sections[2::2]
    assert titles[0] == "The paper's algorithm" and "--slots" in texts[0]
    assert titles[-2] == "Reading files and tables" and "--delimiter" in texts[-2]
    assert re.findall(r"--\w+", texts[-1]) == ["--help"]


def test_the_function_writes_the_files_that_the_command_does(tmp_path):
    ours, theirs = tmp_path / "function", tmp_path / "command"
    graph = random_graph(30, "exponential", degree=5, seed=3)
    result = solve(graph, slots=9, exact=True, out=ours, trace=tmp_path / "function.csv")
    generated = "--random", 30, "--family", "exponential", "--degree", 5, "--graph-seed", 3
    outputs = "--out", theirs, "--trace", tmp_path / "command.csv"
    assert solved(*generated, "--slots", 9, "--exact", *outputs)["optimum"] == result.optimum
    assert (tmp_path / "function.csv").read_bytes() == (tmp_path / "command.csv").read_bytes()
    assert sorted(x.name for x in ours.iterdir()) == sorted(x.name for x in theirs.iterdir())
    for file in ours.glob("*.csv"):
        assert file.read_bytes() == (theirs / file.name).read_bytes()
    one, other = (json.loads((each / "summary.json").read_text()) for each in (ours, theirs))
    assert one["options"].keys() == other["options"].keys()
    assert [note.replace("full=True", "--full") for note in one.pop("notes")] == other["notes"]
    assert {key for key in one if one[key] != other[key]} <= {"seconds", "options", "overhead"}
    assert rqps("report", ours).returncode == 0
    ports = [(int(line["port"]), line["kind"]) for line in read_csv(ours / "ports.csv")]
    assert result.ports[["port", "kind"]].tolist() == ports


def test_the_function_and_the_command_resume_each_others_checkpoints(tmp_path):
    solve(random_graph(20), slots=3, checkpoint=tmp_path)
    assert "slot 3" in solved("--random", 20, "--slots", 7, "--checkpoint", tmp_path)["notes"][0]
    resumed, unbroken = solve(random_graph(20), checkpoint=tmp_path), solve(random_graph(20))
    assert "slot 7" in resumed.notes[0] and unbroken.optimum is None
    assert (resumed.col_ind == unbroken.col_ind).all() and resumed.costs == unbroken.costs


def test_a_folder_that_fails_after_the_run_does_not_lose_a_functions_result(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.warns(UserWarning, match="No space left"):
        assert solve(np.eye(3), out=tmp_path).weight == 3
    with pytest.warns(UserWarning, match="No space left"):
        assert simulate_switch(ports=2, slots=9, out=tmp_path)["runs"]


def test_the_switch_writes_the_files_that_its_command_does(tmp_path):
    ours, theirs = tmp_path / "function", tmp_path / "command"
    simulate_switch(ports=3, slots=40, out=str(ours), trace=tmp_path / "a.csv", figures="svg")
    outputs = "--out", theirs, "--trace", tmp_path / "b.csv", "--figures", "svg"
    summary_of(rqps("switch", "--ports", 3, "--slots", 40, "--json", *outputs))
    assert sorted(x.name for x in ours.iterdir()) == sorted(x.name for x in theirs.iterdir())
    assert (ours / "series.csv").read_bytes() == (theirs / "series.csv").read_bytes()
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: solve(np.eye(2), out=7), "out=... is the path of a folder"),
        (lambda: solve(np.eye(2), "serena", trace="t.csv"), "nothing to trace"),
        (lambda: solve(np.eye(2), checkpoint_interval=-1), "0 or more"),
        (lambda: simulate_switch(figures="pdf"), "figures=... needs out="),
        (lambda: random_graph(None), "n=... is a whole number"),
        (lambda: random_graph(4, "normal"), "family=... is one of uniform"),
        (lambda: random_graph(4, degree=5), "from 1 to the size"),
        (lambda: random_graph(4, seed=-1), "seed=... is a whole number"),
    ],
)
def test_a_bad_keyword_is_named(call, says):
    with pytest.raises(InputError, match=says):
        call()


def test_a_misspelt_command_gets_a_suggestion():
    assert "'solve'" in launch([*RQPS, "solv"]).stderr
