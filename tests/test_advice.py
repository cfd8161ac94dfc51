"""An error advises only options that its command or function has."""

import inspect
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import rqps_mpi
from rqps_mpi.cli.main import rqps as commands
from rqps_mpi.network import trace

from support import TESTS, rqps

TEXTS = [
    *(b"1,inf\n2,3", b"a,x,1\na,x,2\nb,y,3", b"1,?\n2,3", b"?,1,2\n?,3,4\n", b"1,234\t5\n6\t7"),
    *(
        b"0,1\n5,6\n7,8\n9,9",
        b"1.5\t2,5\n3.5\t4.5",
        b"2\n1 2 3 4 5",
        b"\xff\xfea",
        b"a,x,1\nb,,2\nb,y,3",
    ),
    b"%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1",
    b"%%MatrixMarket matrix coordinate real general\n999999999 9 1\n1 1 1",
    "é,1\nè,2\nà,3\n".encode() + b"\xff,4",
]
COMMANDS = [
    ["solve"],
    ["convergence", "--runs", 1, "--slots", 0],
    ["switch", "--slots", 1, "--traffic"],
    ["switch", "--slots", 1, "--arrivals"],
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad")
    for k, text in enumerate(TEXTS):
        (folder / f"{k}.txt").write_bytes(text)
    np.save(folder / "complex.npy", [[1j]])
    samples = [*TESTS.glob("samples/tables/*"), *TESTS.glob("samples/workbooks/*")]
    return [*folder.iterdir(), *samples]


def flags_of(command):
    options = commands.get_command(None, command).params
    return {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: f"{words[0]} {words[-1]}")
def test_a_command_advises_its_own_flags(command, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    messages = "".join(rqps(*command, file).stderr for file in files)
    advised = set(re.findall(r"(?<![\w-])--[a-z-]+", messages))
    assert messages.count("rqps:") >= len(TEXTS) - 2 and "unexpected" not in messages
    assert advised <= flags_of(command[0])
    assert command != ["solve"] or advised >= {"--minimize", "--duplicates", "--absent", "--abs"}


def test_a_long_trace_advises_a_gap_only_where_there_is_one(tmp_path, monkeypatch):
    monkeypatch.setattr("rqps_mpi.drivers.outputs.refuse_huge_trace", lambda *_: None)
    monkeypatch.setattr(trace, "MOST_MESSAGES", 1)
    assert "--gap" in rqps("solve", "--random", 4, "--trace", tmp_path / "t").stderr
    assert rqps("switch", "--trace", tmp_path / "t").stderr.endswith("with --slots\n")


def test_a_function_advises_its_own_keywords(files):
    parallel = nx.MultiGraph([(0, 1), (0, 1)])
    nx.set_node_attributes(parallel, {0: 0, 1: 1}, "bipartite")
    objects = parallel, pd.DataFrame([("a", "x", 1)] * 2), [[1j]], [[np.inf, -np.inf]]
    calls = {
        (rqps_mpi.solve, "weights"): objects,
        (rqps_mpi.linear_sum_assignment, "cost_matrix"): objects,
        (rqps_mpi.read_graph, "path"): files,
        (rqps_mpi.simulate_switch, "traffic"): [*files, [[1j]]],
    }
    for (function, argument), inputs in calls.items():
        keywords, refused = inspect.signature(function).parameters, 0
        for given in inputs:
            try:
                function(**{argument: given} | ({"slots": 1} if "slots" in keywords else {}))
            except ValueError as error:
                refused += 1
                assert set(re.findall(r"(?<!\S)\(?([a-z_]+)=", str(error))) <= set(keywords), error
        assert refused >= 4
