"""What a table's reader asks, and what each reading that it offers says of itself."""

import re
import shlex

import numpy as np
import pytest

from rqps_mpi import InputError, read_graph, simulate_switch

from support import TESTS, as_matrix, rqps, solved

FAULTS = TESTS / "samples/faults"
PUPILS = ["Ada,Ames,Chess,Judo", "Bo,Bell,Judo,Choir", "Cy,Cole,Chess,Choir", "Di,Dunn,Choir,Judo"]


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (tmp_path / "table.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "table.csv"

    return write


def offers(*arguments):
    """Return the meaning of each option that the command offers, by that option."""
    done = rqps(*arguments)
    assert done.returncode == 2, done.stdout
    found = re.findall(r"(?m)^  (--.*?) +# (.*)", done.stderr)
    assert len(dict(found)) == len(found)
    return dict(found)


def test_an_offer_shows_an_edge_and_names_the_columns_that_it_leaves_out():
    meaning = offers("solve", FAULTS / "form_sent_twice.csv")["--format choices"]
    assert "Pupil A -> Chess, cost 1" in meaning and meaning.endswith("leaves out 'Timestamp'")


def test_the_reading_that_leaves_out_least_comes_first(table):
    file = table("ticket,worker,job", "7001,a,x", "7040,a,y", "7013,b,x", "7090,c,y")
    assert list(offers("solve", file)) == ["--edges worker,job,ticket", "--edges worker,job"]


def test_surnames_are_never_offered_as_clubs(table):
    lines = [f"{line},7{'ab'[k % 2]}" for k, line in enumerate(PUPILS)]
    found = offers("solve", table("Forename,Surname,A,B,Class", *lines), "--format", "choices")
    assert found and not any(re.search("-> (Ames|Surname)", text) for text in found.values())


def test_surnames_with_no_heading_are_asked_about(table):
    assert next(iter(offers("solve", table(*PUPILS), "--format", "choices"))) == "--ignore 2"


@pytest.mark.parametrize("told", [(), ("--format", "choices")])
def test_a_grid_of_ranks_in_words_is_offered_with_the_cost_of_each(told, table):
    file = table(
        "Name,Chess,Judo,Choir",
        "Ada,3rd choice,1st choice,2nd choice",
        "Bo,1st choice,2nd choice,3rd choice",
        "Cy,2nd choice,3rd choice,1st choice",
    )
    first = shlex.split(next(iter(offers("solve", file, *told))))
    found = solved(file, *told, *first, "--algorithm", "auction")
    assert (found["matching"], found["weight"]) == ([[0, 1], [1, 0], [2, 2]], 3)


def test_no_number_is_made_up_for_an_answer_in_words(table):
    file = table("Name,Mon,Tue,Wed", "Ada,No,Yes,Yes", "Bo,Yes,Yes,No", "Cy,No,No,Yes")
    assert "--value No=NUMBER --value Yes=NUMBER" in rqps("solve", file).stderr


@pytest.mark.parametrize("heads", ["student,slot,number", "slot,student,number"])
@pytest.mark.parametrize("told", [None, "edges"])
def test_an_id_beside_its_name_is_not_taken_for_a_weight(heads, told, table):
    edges = [("A", "x", 410), ("A", "y", 410), ("B", "y", 447), ("B", "z", 447), ("C", "x", 484)]
    lines = [f"{a},{b},{n}" if heads[1] == "t" else f"{b},{a},{n}" for a, b, n in edges]
    with pytest.raises(InputError, match="one number for each name in column 'student'"):
        read_graph(table(heads, *lines), format=told)
    assert np.nanmax(as_matrix(read_graph(table(heads, *lines), edges=heads))) == 484
    assert not read_graph(table(heads.replace("number", "score"), *lines)).notes


def test_a_number_that_rows_share_is_a_weight_with_a_note(table):
    file = table("pupil,club,age", "A,x,11", "A,y,11", "B,y,12", "B,z,12", "C,x,11")
    assert "If it is no weight, give edges='pupil,club'" in read_graph(file).notes[0]


def test_whoever_sent_a_form_twice_is_named_and_can_keep_only_the_last_line():
    file = FAULTS / "form_sent_twice.csv"
    note = read_graph(file, format="choices").notes[-1]
    assert "'Pupil A' (lines 2, 5)" in note and "duplicates='last'" in note
    graph = read_graph(file, format="choices", duplicates="last")
    assert graph.row_labels == ["Pupil B", "Pupil C", "Pupil A"]
    assert as_matrix(graph)[2, graph.col_labels.index("Choir")] == 1


def test_the_last_line_counts_in_a_matrix_and_in_an_edge_list_too(table):
    matrix = table("Name,x,y,z", "a,1,2,3", "b,4,6,5", "c,1,1,1", "a,9,8,7")
    assert as_matrix(read_graph(matrix, format="matrix", duplicates="last"))[-1, 0] == 9
    edges = table("source,target,weight", "a,x,5", "b,x,1", "a,x,9", "a,x,7")
    assert as_matrix(read_graph(edges, duplicates="last")).tolist() == [[7], [1]]
    with pytest.raises(InputError, match="is for tables"):
        read_graph(FAULTS / "pivots_need_full_matching.mtx", duplicates="last")


def test_a_total_at_one_end_of_edges_is_asked_about_only_if_it_adds_up(table):
    lines = "source,target,weight", "a,x,5", "a,y,1", "b,x,3"
    with pytest.raises(InputError, match="'Total' may be a sum"):
        read_graph(table(*lines, "a,Total,6", "b,Total,3"))
    assert read_graph(table(*lines, "a,Total,6", "b,Total,3"), totals=True).shape == (2, 2)
    assert read_graph(table(*lines, "a,Total,2", "b,Total,3")).shape == (2, 3)


def packets_of(**traffic):
    found = simulate_switch(scheduler="output-queued", slots=3000, details=True, **traffic)
    return [column.tolist() for column in found["runs"][0]["pairs"].values()]


POINTS = [(1, 0.1), (2, 0.5), (9, 0.8), (100, 1)]


@pytest.mark.parametrize(
    ("heads", "form"),
    [
        ("id,size,cdf", "{k},{size},{share}"),
        ("Unnamed: 0,Flow size (packets),CDF", "{k},{size},{share}"),
        ("cum_prob,bytes", "{share},{size}"),
        ("percent,x", "{percent},{size}"),
        ("size,cdf,count", "{size},{share},{k}"),
        ("size,probability,cumulative,remark", "{size},0.25,{share},guessed"),
        ("index,ccdf,cdf,size", "{k},{rest},{share},{size}"),
        ("", "{size},1,{share}"),
    ],
)
def test_headings_decide_the_columns_of_flow_sizes(heads, form, table):
    lines = [
        form.format(k=k, size=size, share=share, percent=100 * share, rest=1 - share)
        for k, (size, share) in enumerate(POINTS)
    ]
    assert packets_of(ports=2, flows=table(heads, *lines)) == packets_of(ports=2, flows=POINTS)


@pytest.mark.parametrize(
    ("heads", "form", "columns"),
    [
        ("", "{share},{size}", "2,1"),
        ("", "{k},{size},{share}", "2,3"),
        ("min_size,max_size,cdf", "{k},{size},{share}", "2,3"),
    ],
)
def test_flow_sizes_that_can_be_read_in_two_ways_are_asked_about(heads, form, columns, table):
    lines = [form.format(k=k, size=size, share=share) for k, (size, share) in enumerate(POINTS)]
    file = table(heads, *lines)
    assert f"--columns {columns}" in offers("switch", "--flows", file)
    assert packets_of(ports=2, flows=file, columns=columns) == packets_of(ports=2, flows=POINTS)


@pytest.mark.parametrize("heading", ["num_packets", "Packet count", "n_pkts", "# packets"])
def test_a_count_of_packets_in_a_trace_is_its_size(heading, table):
    file = table(f"cycle,source,dest,{heading}", "0,0,1,5", "2,1,0,3")
    assert simulate_switch(scheduler="mwm", arrivals=file)["runs"][0]["arrived"] == 8


@pytest.mark.parametrize("heading", ["count", "volume", "flits", "total bytes"])
def test_another_amount_in_a_trace_is_asked_about(heading, table):
    file = table(f"cycle,source,dest,{heading}", "0,0,1,5", "2,1,0,3")
    assert list(offers("switch", "--arrivals", file)) == ["--columns 1,2,3,4", "--columns 1,2,3"]


@pytest.mark.parametrize(
    ("heads", "form"),
    [
        ("From,To,Cost,Volume", "{0},{1},7,{2}"),
        ("destination,origin,Mbps", "{1},{0},{2}"),
        ("D,O,demand", "{1},{0},{2}"),
        ("src,dst,distance,traffic,flow_id", "{0},{1},3,{2},{2}"),
    ],
)
def test_headings_decide_the_columns_of_demands(heads, form, table):
    demands = [(0, 1, 40), (1, 2, 10), (2, 0, 25), (0, 2, 5)]
    file = table(heads, *(form.format(*demand) for demand in demands))
    rates = [[0, 40, 5], [0, 0, 10], [25, 0, 0]]
    assert packets_of(traffic=file, load=0.5) == packets_of(traffic=rates, load=0.5)


@pytest.mark.parametrize("told", [(), ("--edges", "1,2,3")])
def test_rates_with_units_are_refused_for_that(told):
    done = rqps("switch", "--traffic", FAULTS / "rates_with_units.csv", *told)
    assert done.returncode == 2 and "Units are not read" in done.stderr
    assert "--" not in done.stderr
