"""What only a workbook or a typed file can hold: sheets, errors, merged and far cells."""

import re
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rqps_mpi import InputError, read_graph

from support import TESTS, as_matrix

# LibreOffice saved both from one workbook, whose every sheet dresses these weights.
ODS, XLS = (TESTS / f"samples/workbooks/awkward.{suffix}" for suffix in ("ods", "xls"))
WEIGHTS = np.array([[1.234, 5, 5], [4, np.nan, 6], [7, 8, 2]])


@pytest.mark.parametrize("path", [ODS, XLS], ids=["ods", "xls"])
@pytest.mark.parametrize("sheet", ["R&D", "blank", "merged", "list", "title"])
def test_comments_merged_cells_and_titles_keep_the_weights(path, sheet):
    graph = read_graph(path, sheet=sheet)
    np.testing.assert_array_equal(as_matrix(graph), WEIGHTS)
    assert graph.row_labels == ["Ana", "Bo", "Cy"]
    assert ("Merged" in " ".join(graph.notes)) == (sheet in ("merged", "list"))


@pytest.mark.parametrize(
    ("sheet", "says", "area", "kept"),
    [
        ("error", "cell C3 holds the error '#DIV/0!'", "A1:C2", np.s_[:1, :2]),
        ("stray", r"(?s)stray cell .*AMJ100000.*A1:D4", "A1:D4", np.s_[:]),
    ],
)
def test_a_bad_cell_in_an_ods_is_named_and_can_be_cut_off(sheet, says, area, kept):
    with pytest.raises(InputError, match=says):
        read_graph(ODS, sheet=sheet)
    graph = read_graph(ODS, sheet=sheet, range=area)
    np.testing.assert_array_equal(as_matrix(graph), WEIGHTS[kept])


def test_an_xls_says_that_it_hides_errors():
    assert "an error reads as empty" in read_graph(XLS, sheet="error").notes[0]


def test_the_edges_that_pandas_saves_with_merged_names(tmp_path):
    edges = pd.DataFrame(WEIGHTS, ["Ana", "Bo", "Cy"], ["Dock", "Gate", "Yard"]).stack().dropna()
    edges.rename_axis(["who", "where"]).rename("cost").to_excel(tmp_path / "f.xlsx")
    np.testing.assert_array_equal(as_matrix(read_graph(tmp_path / "f.xlsx")), WEIGHTS)


def test_cells_merged_only_for_height_add_no_rows(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for k, row in enumerate([("Who", "Dock", "Gate"), ("Ana", 1, 2), ("Bo", 3, 5)]):
        for column, value in zip("ABC", row, strict=True):
            sheet[f"{column}{2 * k + 1}"] = value
            sheet.merge_cells(f"{column}{2 * k + 1}:{column}{2 * k + 2}")
    book.save(tmp_path / "f.xlsx")
    assert as_matrix(read_graph(tmp_path / "f.xlsx")).tolist() == [[1, 2], [3, 5]]


def test_no_row_of_parquet_is_a_spacer_or_a_footnote(tmp_path):
    weights = np.insert(WEIGHTS, [1, 3], np.nan, axis=0)
    for names in (None, ["#1", "#2", "a", "b", "Ana de Sa"]):
        pd.DataFrame(weights, names, ["p", "q", "r"]).to_parquet(tmp_path / "f")
        np.testing.assert_array_equal(as_matrix(read_graph(tmp_path / "f")), weights)


@pytest.mark.parametrize("columns", [{}, {"a": []}])
def test_empty_parquet_is_called_empty(columns, tmp_path):
    pd.DataFrame(columns).to_parquet(tmp_path / "f")
    with pytest.raises(InputError, match="it is empty"):
        read_graph(tmp_path / "f")


def test_workbook_sheets_and_broken_cells(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append([1.125, 2])
    other = book.create_sheet("other")
    for cell, says in (("#DIV/0!", "A1 holds the error"), ("=1+1", "no saved value")):
        other["A1"] = cell
        book.save(path)
        with pytest.raises(InputError, match=says):
            read_graph(path, sheet="other")
    with pytest.raises(InputError, match="sheet="):
        read_graph(path)
    other["A1"] = "Read me"
    book.save(path)
    assert as_matrix(read_graph(path)).tolist() == [[1.125, 2]]
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match=r"stray cell .*XFD1048576"):
        read_graph(path, sheet="Sheet")


def respelt(path, pattern, replacement):
    with ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with ZipFile(path, "w") as new:
        for name, xml in parts.items():
            new.writestr(name, re.sub(pattern, replacement, xml) if "worksheets/" in name else xml)


@pytest.mark.parametrize(
    "spelling",
    [(rb' r="\w+"', b""), (rb' r="[CD]\d"', b""), (rb' ([rt])="(\w+)"', rb" \1 = '\2'")],
    ids=["no addresses", "some addresses", "single quotes"],
)
@pytest.mark.parametrize(
    ("cell", "says"), [("#DIV/0!", "holds the error"), ("=1+1", "is a formula")]
)
def test_a_broken_cell_is_found_however_the_xml_is_written(cell, says, spelling, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in ([1.5, 2, 3, 4], [5, 6, cell, 8], [9, 10, 11, 12.5]):
        book.active.append(row)
    book.save(path)
    respelt(path, *spelling)
    with pytest.raises(InputError, match=f"cell C2 {says}"):
        read_graph(path)
    assert as_matrix(read_graph(path, range="D1:D3")).tolist() == [[4], [8], [12.5]]


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(101, 104),
        pd.RangeIndex(0, 6, 2),
        pd.RangeIndex(3, name="lot"),
        pd.Index([7, 1, 4], name="lot"),
    ],
)
def test_the_index_of_parquet_names_the_rows(index, tmp_path):
    pd.DataFrame(WEIGHTS, index, ["p", "q", "r"]).to_parquet(tmp_path / "f")
    graph = read_graph(tmp_path / "f")
    np.testing.assert_array_equal(as_matrix(graph), WEIGHTS)
    assert graph.row_labels == list(map(str, index))


@pytest.mark.parametrize("index", [pd.RangeIndex(101, 104), pd.RangeIndex(3, name="worker")])
def test_a_range_index_beside_an_edge_list(index, tmp_path):
    ends = {"job": list("xyy")} if index.name else {"worker": list("aab"), "job": list("xyy")}
    pd.DataFrame(ends | {"cost": [4, 9, 8]}, index).to_parquet(tmp_path / "f")
    graph = read_graph(tmp_path / "f")
    assert (graph.shape, graph.rows.values.tolist()) == ((2 + bool(index.name), 2), [4, 9, 8])
