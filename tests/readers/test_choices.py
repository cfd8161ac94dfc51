"""Sign-up sheets, words for weights, and capacities in files."""

import numpy as np
import pandas as pd
import pytest

import rqps_mpi
from rqps_mpi import InputError, read_graph

from support import TESTS, as_matrix, only_message, read_csv, rqps, solved

LISTS = {"Ida": ["Chess", "Choir"], "Jon": ["Chess", "Judo", "Choir"], "Kim": ["Judo"]}
CLUBS = TESTS / "samples/sheets/clubs.csv"


def read(text, tmp_path, **options):
    (path := tmp_path / "sheet.csv").write_text(text)
    return read_graph(path, **options)


def lists_of(graph):
    return {
        name: [graph.col_labels[k] for k in np.argsort(row) if row[k] > 0]
        for name, row in zip(graph.row_labels, as_matrix(graph), strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "Ida,Chess,Choir\nJon,Chess,Judo,Choir\nKim,Judo",
        "Ida Chess Choir\nJon Chess Judo Choir\nKim Judo",
        "Ida: Chess, Choir\nJon: Chess, Judo, Choir\nKim: Judo",
        "Ida: Chess Choir\nJon: Chess Judo Choir\nKim: Judo",
        "Ida\tChess > Choir\nJon\tChess > Judo > Choir\nKim\tJudo",
        "Ida,Chess;Choir;\nJon,Chess;Judo;Choir;\nKim,Judo;",
        "name,wishes\nIda,Chess,Choir\nJon,Chess,Judo,Choir\nKim,Judo",
        """name,prefs\nIda,"['Chess', 'Choir']"\nJon,"['Chess', 'Judo', 'Choir']"\nKim,['Judo']""",
        "Clubs, spring\n\nWho;1st;2nd;3rd\nIda;Chess;Choir;-\nJon;Chess;Judo;Choir\nKim;Judo;N/A;",
        "Choice 3,Choice 1,Choice 2,Name\n,Chess,Choir,Ida\nChoir,Chess,Judo,Jon\n,Judo,,Kim",
        "Timestamp,Email,Your name,Own choice?,First choice,2nd choice,Third choice,Notes\n"
        '2026/1/5 9:00,i@x.org,Ida,7,Chess,Choir,,"two\nlines"\n'
        "2026/1/5 9:10,j@x.org,Jon,8,Chess,Judo,Choir,\n2026/1/6 8:00,k@x.org,Kim,7,Judo,,,no",
        "2026-01-05,Ida,i@x.org,Chess,Choir\n2026-01-05,Jon,j@x.org,Chess,Judo,Choir\n"
        "2026-01-06,Kim,k@x.org,Judo",
        '{"Ida": ["Chess", "Choir"], "Jon": ["Chess", "Judo", "Choir"], "Kim": ["Judo"]}',
    ],
)
def test_choices_as_people_write_them(text, tmp_path):
    assert lists_of(read(text, tmp_path, format="choices")) == LISTS
    with pytest.raises(InputError):
        read(text, tmp_path)


def test_a_workbook_of_numbered_choices_with_two_columns_of_names(tmp_path):
    table = {
        "First name": ["A", "A"],
        "Last name": ["X", "Y"],
        "Pref 1": [10, 9],
        "Pref 2": [9, None],
    }
    pd.DataFrame(table).to_excel(path := tmp_path / "sheet.xlsx", index=False)
    graph = read_graph(path, format="choices", unlisted=7, capacity=2)
    assert (graph.row_labels, graph.col_labels) == (["A X", "A Y"], ["9", "10"])
    assert as_matrix(graph).tolist() == [[2, 1], [1, 7]]
    result = rqps_mpi.solve(graph)
    assert (result.weight, "our auction" in result.notes[0]) == (2, True)


def test_slips_in_choices_get_notes(tmp_path):
    text = "Name,1st,2nd,3rd\nIda,Chess,Chess,Judo\nJon,chess.,,Judo\nKim,,,\nIda,Judo,none,"
    graph = read(text, tmp_path, format="choices", absent="none")
    np.testing.assert_array_equal(as_matrix(graph)[:2], [[1, 3, np.nan], [np.nan, 3, 1]])
    for says in ("twice, as 'Chess' is by 'Ida'", "'Chess' and 'chess.'", "as 'Kim'", "same label"):
        assert says in " ".join(graph.notes)


@pytest.mark.parametrize(
    "text, asks",
    [
        ("Name,Form,A,B\na,7x,p,q\nb,7y,q,p\nc,7x,p,q\nd,7y,q,p", "ignore='Form'"),
        ("Name,Club,Rank\na,p,1\na,q,2\nb,q,1\nb,p,2", "format='edges'"),
        ("Name,Chess,Judo,Art\na,1,2,3\nb,3,1,2", "format='matrix'"),
        ("Name,Choice [Chess],Choice [Judo]\na,1st choice,2nd choice\nb,,1st choice", "'matrix'"),
        ("Name,1st,2nd\na,p,q\nb,q,p\nc,p,q\nd,q,p\n\np,2\nq,2", "range='A1:C5'"),
        ("Name,1st choice,Why first choice?,2nd choice\na,p,fun,q", "ignore='Why first choice"),
        ("Name,1st,2nd\na,p,#REF!", "the error '#REF!'"),
        ("id,1st,2nd\na,1,2\nb,2,1\nTotal,3,3", "ignore='Total'"),
        ("a,p,q,1\nb,q,r,3", "ignore='4'"),
        ("Name,Mon,Tue,Wed,Thu\na,Busy,Free,Free,Busy\nb,Free,Free,Busy,Free", "ranks or answers"),
        ("Ida,p,q\nJon,r,s", "header=False"),
        ("Name,1st\n", "no lines of choices"),
        ("Name\nIda\nJon", "no column of choices"),
        ("Name,1st\nIda,-", "no line lists a choice"),
    ],
)
def test_a_sheet_that_may_not_be_choices_is_not_guessed_at(text, asks, tmp_path):
    with pytest.raises(InputError, match=asks):
        read(text, tmp_path, format="choices")


def test_the_summary_counts_choices_and_shows_names(tmp_path):
    options = CLUBS, "--format", "choices"
    text = " ".join(rqps("solve", *options, "--capacity", 2, "--out", tmp_path).stdout.split())
    assert "3 got their 1st, 3 got their 2nd, 0 got their 3rd" in text
    assert "P4 -> Choir (1)" in text and "default is our auction" in text
    assert {"row": "P4", "col": "Choir", "weight": "1.0"} in read_csv(tmp_path / "matching.csv")
    assert {line["label"] for line in read_csv(tmp_path / "ports.csv")[6:]} == {
        "Chess",
        "Choir",
        "Judo",
    }

    crowded = solved(*options)
    assert crowded["choices"]["unplaced"] == 3 and "--capacity" in crowded["notes"][-1]
    (places := tmp_path / "places.csv").write_text("Chess,0\nChoir,0\nJudo,6")
    summary = solved(*options, "--capacity", places, "--unlisted", 2)
    assert summary["choices"] == {"by_position": [0, 2, 1], "unlisted": 3, "unplaced": 0}


@pytest.mark.parametrize(
    "text",
    [
        "Places\n\nJudo,1\nChess,3\nChoir,2",
        "Judo: 1\nChess: 3\nChoir: 2",
        "Judo 1\nChess 3.0\nChoir 2",
        "Club;Room;Capacity\nJudo;12;1\nChess;7;3\nChoir;9;2",
        "Judo,Chess,Choir\n1,3,2",
    ],
)
def test_a_file_of_capacities(text, tmp_path):
    (path := tmp_path / "places.txt").write_text(text)
    assert read_graph(CLUBS, format="choices", capacity=path).capacities.counts.tolist() == [
        3,
        2,
        1,
    ]


@pytest.mark.parametrize(
    "text, cause",
    [
        (
            "Judo,1\nChess,3\nChior,2",
            "the table has no column 'Chior'; no capacity is given for 'Choir'",
        ),
        ("Judo,1\nChess,3\nChoir,2\nJudo,4", "line 4, column 1: 'Judo' is listed twice"),
        ("Judo,1\nChess,\nChoir,2", "line 2, column 2: a capacity is a whole number"),
        ("Judo,1,4\nChess,3,4\nChoir,2,4", "two columns"),
        ("", "lines of a name and a number"),
    ],
)
def test_a_bad_file_of_capacities(text, cause, tmp_path):
    (path := tmp_path / "places.csv").write_text(text)
    done = rqps("solve", CLUBS, "--format", "choices", "--capacity", path)
    assert "places.csv" in done.stderr and cause in only_message(done, 2)


@pytest.mark.parametrize(
    "text, options, counts",
    [
        (",x,y\na,1,2\nSeats,2,0\nb,3,5", {"capacity": "seats"}, [2, 0]),
        (",x,quota,y\na,1,3,2\nc,1,9,1\nb,3,1,5", {"row_capacity": "quota", "ignore": "c"}, [3, 1]),
        ("from,to,cost,most\na,x,1,3\na,y,2,3\nb,y,5,1", {"row_capacity": "most"}, [3, 1]),
        (
            "Name,shifts,1st,2nd\na,2,x,y\nb,1,y,",
            {"row_capacity": "shifts", "format": "choices"},
            [2, 1],
        ),
    ],
)
def test_capacities_in_the_table_itself(text, options, counts, tmp_path):
    graph = read(text, tmp_path, **options)
    assert (graph.shape, graph.capacities.counts.tolist()) == ((2, 2), counts)
    with pytest.raises(InputError, match="'other' is no number, no file"):
        read(text, tmp_path, **options | {next(iter(options)): "other"})


def test_words_stand_for_numbers_in_any_case(tmp_path):
    text = "Name,Yes,Tue\nIda,yes,NO\nJon,x,\nKim,2.5,If need be"
    value = {"Yes": 1, "no": np.inf, "x": 3, "": 9, "If need be": 5, "Perhaps": 0}
    graph = read(text, tmp_path, value=value)
    assert as_matrix(graph).tolist() == [[1, np.inf], [3, 9], [2.5, 5]]
    assert graph.col_labels == ["Yes", "Tue"] and "No cell holds 'Perhaps'." in graph.notes
    del value["If need be"]
    with pytest.raises(InputError, match="value='If need be=1'"):
        read(text, tmp_path, value=value)


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--value Yes", "is like Yes=1"),
        ("--value Yes=high", "'high' is no number"),
        ("--value a=1 --value A=2", "two numbers"),
        ("--unlisted 4", "--unlisted is for --format choices"),
        ("--format choices --value a=1", "costs its position"),
        ("--format choices --capacity 2 --row-capacity 2", "transportation problem"),
    ],
)
def test_options_that_do_not_fit(options, cause):
    assert cause in only_message(rqps("solve", CLUBS, *options.split()), 2)
