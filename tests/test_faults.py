"""Cases that once gave a wrong answer with status 0, or advice that led to one."""

import json
import re
import shlex
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from rqps_mpi import InputError, read_graph, simulate_switch

from support import RQPS, TESTS, as_matrix, launch, mpiexec, rqps, solved, summary_of

FOLDER = TESTS / "samples/faults"
CASES = json.loads((FOLDER / "expected.json").read_text())


def offers(done):
    return list(map(shlex.split, re.findall(r"(?m)^  (--.*?) +#", done.stderr)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["args"][1:4]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_case_is_right_or_refused_with_advice_that_is(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    done = rqps(*case["args"], "--json")
    said = done.stdout + done.stderr
    assert not any(words in said for words in case.get("must_not_say", ()))
    if done.returncode:
        assert done.returncode == 2 and any(words in said for words in case["or_says"]), said
        if not offers(done):
            return
        done = rqps(*case["args"], "--json", *offers(done)[0])
    found = summary_of(done)
    found |= found.get("runs", [{}])[0]
    right = case.get("right")
    if "same_as" in case:
        (clean,) = summary_of(rqps(*case["same_as"], "--json"))["runs"]
        right = {key: clean[key] for key in ("ports", "arrived", "sent", "total_delay")}
    assert {key: found[key] for key in right} == pytest.approx(right)
    assert any(words in said for words in case.get("must_say", [""]))


def test_a_ticket_past_2_to_the_53_is_not_rounded():
    run = "--random", 50, "--slots", 1, "--algorithm", FOLDER / "lottery.py"
    assert len(solved(*run)["matching"]) == len(solved(*run, "--interpret")["matching"]) == 29


def test_a_fork_during_another_threads_first_call():
    assert launch([sys.executable, FOLDER / "fork_during_first_call.py"]).stdout == "0\n"


def test_a_first_call_imports_nothing_that_a_fork_would_not_wait_for():
    done = launch([sys.executable, TESTS / "programs/late_imports.py"])
    assert (done.returncode, done.stdout) == (0, "")


def test_readings_are_tried_from_a_pipe_and_on_several_ranks():
    with open(file := FOLDER / "count_line_of_three.csv") as stream:
        piped = launch([*RQPS, "solve", "-"], stdin=stream)
    spread = launch([*mpiexec(3), *RQPS, "solve", file])
    for done in (piped, spread):
        assert done.returncode == 2 and done.stderr.count("rqps:") == 1
        assert "-> 4 x 4, 8 edges" in done.stderr.splitlines()[1]


HEADINGS = ["Rank these [Project {}]", "Rank these [Option {}]", "Your ranking - Room {}"]


@pytest.mark.parametrize("heading", HEADINGS)
def test_a_grid_of_ranks_is_never_read_inside_out(heading, tmp_path):
    heads = ",".join(heading.format(k) for k in (1, 2, 3))
    (file := tmp_path / "f.csv").write_text(f"Name,{heads}\nIda,2,3,1\nJon,3,1,2\nKim,1,2,3\n")
    first = offers(rqps("solve", file, "--format", "choices"))[0]
    assert solved(file, "--algorithm", "auction", *first)["matching"] == [[0, 2], [1, 1], [2, 0]]


@pytest.mark.parametrize(
    "heading", ["Choice {}", "Pref_{} (Year 9)", "{}. Wahl", "Club [Choice {}]"]
)
def test_numbered_choices_keep_their_order(heading, tmp_path):
    heads = ",".join(heading.format(k) for k in (2, 1))
    (file := tmp_path / "f.csv").write_text(f"Name,{heads}\nIda,1,2\nJon,1,2\n")
    assert as_matrix(read_graph(file, format="choices")).tolist() == [[2, 1], [2, 1]]


def test_times_of_day_are_names_and_not_scores(tmp_path):
    (file := tmp_path / "f.csv").write_text("name,prefs\nIda,Mon 9:30;Tue 10:00\nJon,Tue 10:00\n")
    assert read_graph(file, format="choices").col_labels == ["Mon 9:30", "Tue 10:00"]


EDGES = pd.DataFrame([("a", "x", 1.5), ("a", "y", 2), ("b", "y", 4), ("c", "x", 3)])


@pytest.mark.parametrize("heads", [["source", "target", "weight"], ["who", "where", "points"]])
@pytest.mark.parametrize("orient", ["columns", "split", "records", "index", "list"])
def test_pandas_edges_in_json(orient, heads, tmp_path):
    frame = EDGES.set_axis(heads, axis=1).set_axis([0, 2, 5, 6])
    text = json.dumps(frame.to_dict(orient)) if orient == "list" else frame.to_json(orient=orient)
    (file := tmp_path / "f.json").write_text(text)
    graph = read_graph(file)
    assert (graph.row_labels, graph.col_labels) == (["a", "b", "c"], ["x", "y"])
    assert np.nan_to_num(as_matrix(graph)).tolist() == [[1.5, 2], [0, 4], [3, 0]]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_an_edge_with_no_end_does_not_make_a_matrix_of_a_list(form, tmp_path):
    frame = pd.DataFrame({"source": [None, 0, 1], "target": [0, 1, 1], "weight": [1, 5, 4]})
    (file := tmp_path / f"f.{form}").write_text(getattr(frame, f"to_{form}")())
    with pytest.raises(InputError, match="needs both of its ends"):
        read_graph(file)


def test_options_for_json_still_name_the_same_columns(tmp_path):
    frame = EDGES.set_axis(["s", "t", "w"], axis=1).set_axis([*"pqrs"])
    for orient, edges in (("split", "1,2,3"), ("index", "2,3,4"), ("index", "s,t,w")):
        frame.to_json(file := tmp_path / "f.json", orient=orient)
        assert read_graph(file, edges=edges).col_labels == ["x", "y"]


def test_a_pandas_matrix_in_json(tmp_path):
    frame = pd.DataFrame([[1.5, 2, 3], [4, 5, 6]], ["a", "b"], ["x", "y", "z"])
    frame.to_json(file := tmp_path / "f.json", orient="split")
    assert (read_graph(file).row_labels, read_graph(file).col_labels) == (["a", "b"], [*"xyz"])
    frame.to_json(file)
    assert "such as 'x', became the rows" in read_graph(file).notes[0]


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="t" for="node" attr.name="type" attr.type="boolean"><default>false</default></key>
<key id="n" for="node" attr.name="name" attr.type="string"/>
<key id="w" for="{}" attr.name="weight" attr.type="double"><default>2.5</default></key>
<graph edgedefault="undirected">
<node id="n0"><data key="n">Dock</data><data key="t">true</data></node>
<node id="n1"><data key="n">Ana</data></node><node id="n2"><data key="n">Bo</data></node>
<edge source="n0" target="n1"/><edge source="n0" target="n2"><data key="w">7</data></edge>
</graph></graphml>"""


@pytest.mark.parametrize("scope", ["edge", "all"])
def test_graphmls_defaults_and_igraphs_names(scope, tmp_path):
    (file := tmp_path / "f.graphml").write_text(GRAPHML.format(scope))
    graph = read_graph(file)
    assert (graph.row_labels, graph.col_labels) == (["Ana", "Bo"], ["Dock"])
    assert as_matrix(graph).tolist() == [[2.5], [7]]


def test_an_exponent_in_gml_is_a_number_except_in_a_name(tmp_path):
    nx.write_gml(nx.DiGraph([("a 1e5", "x", {"weight": 77})]), file := tmp_path / "f.gml")
    file.write_text(file.read_text().replace("77", "-2E+3"))
    assert (read_graph(file).row_labels, as_matrix(read_graph(file))) == (["a 1e5"], -2000)


def test_a_minimum_is_never_taken_for_a_capacity(tmp_path):
    (places := tmp_path / "p.csv").write_text("Club,Min Size\nKites,1\nMoss,2\n")
    with pytest.raises(InputError, match="min-cost flow"):
        read_graph(FOLDER / "least_and_most.csv", format="choices", capacity=places)


def test_a_file_of_sizes_takes_the_table_options(tmp_path):
    (file := tmp_path / "f.txt").write_text("id:size:share\na:2:0.5\nb:8:1\n")
    given = {"ports": 4, "scheduler": "mwm", "slots": 900}
    (run,) = simulate_switch(**given, flows=file, delimiter=":", ignore="id")["runs"]
    assert run["flows"] == simulate_switch(**given, flows=[[2, 0.5], [8, 1]])["runs"][0]["flows"]
