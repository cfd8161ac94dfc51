import json
import re
import shutil

import numpy as np
import pytest

from rqps_mpi.network.partition import levels
from rqps_mpi.report.folder import FILE_NAMES, load_run
from rqps_mpi.report.verdict import verdict_on

from support import TESTS, only_message, read_csv, rqps, solved

LABELS = [
    "=SUM(A1)",
    "<script>{{ 7 * 7 }}</script>",
    "@x",
    "+1 crew",
    "-a",
    "$x^{$",
    "plain",
    'a,"b"',
]


def test_labels_come_back_and_stay_text(tmp_path):
    quoted = ['"' + label.replace('"', '""') + '"' for label in LABELS]
    lines = ["worker,job,score", *(f"{label},job {k},{k + 1}" for k, label in enumerate(quoted))]
    (tmp_path / "in.csv").write_text("\n".join(lines))
    solved(tmp_path / "in.csv", "--out", tmp_path)
    rows = [line["row"] for line in read_csv(tmp_path / "matching.csv")]
    assert rows == ["'" * (label[0] in "=+-@") + label for label in LABELS]
    assert list(map(load_run(tmp_path).label_of, range(8))) == LABELS
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "{{ 7 * 7 }}" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_the_folder_has_the_promised_files(tmp_path):
    (tmp_path / "in.mtx").write_text(
        "%%MatrixMarket matrix coordinate real general\n2 3 2\n1 3 2.5\n2 1 1\n"
    )
    printed = solved(tmp_path / "in.mtx", "--algorithm", "auction", "--out", tmp_path / "run")
    assert {path.name for path in (tmp_path / "run").iterdir()} == set(FILE_NAMES)
    saved = json.loads((tmp_path / "run/summary.json").read_text())
    assert printed.items() <= saved.items()
    assert (saved["format_version"], saved["options"]["algorithm"]) == (1, "auction")
    assert (tmp_path / "run/matching.csv").read_text() == "row,col,weight\n1,3,2.5\n2,1,1.0\n"
    assert (
        (tmp_path / "run/ports.csv")
        .read_text()
        .startswith("port,kind,rank,sent,received,words,ops")
    )
    assert (
        solved(tmp_path / "in.mtx", "--algorithm", "serena", "--out", tmp_path / "run")["costs"]
        is None
    )
    assert not (tmp_path / "run/duals.csv").exists()


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ([], "Yes, in this run."),
        (["--family", "hot"], "No."),
        (["--algorithm", "auction"], "No."),
        (["--slots", 0], "Not tested."),
    ],
)
def test_the_verdict_comes_first_and_can_be_no(options, verdict, tmp_path):
    solved("--random", 70, *options, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.index(f"<strong>{verdict}") < page.index("<img")


@pytest.mark.parametrize(
    "weights", [np.zeros((0, 0)), [[0]], [[1.7e308, 1], [1.7e308, 1]], [[5e-324, 0], [0, 0]]]
)
def test_extreme_graphs_are_drawn(weights, tmp_path):
    np.save(tmp_path / "w.npy", weights)
    solved(tmp_path / "w.npy", "--out", tmp_path, "--exact")
    assert "<img" in (tmp_path / "report.html").read_text()


def test_a_version_1_folder_still_opens(tmp_path):
    shutil.copytree(TESTS / "samples/run-v1", tmp_path, dirs_exist_ok=True)
    assert rqps("report", tmp_path).returncode == 0
    page = (tmp_path / "report.html").read_text()
    assert "Café" in page
    assert page.count("<img") == 4


@pytest.mark.parametrize(("costs", "holds"), [({}, True), ({"filter_slots": 0}, False)])
def test_an_earlier_releases_ops_are_held_to_its_own_limit(costs, holds):
    summary = json.loads((TESTS / "samples/run-v1/summary.json").read_text())
    k = levels(max(summary["rows"], summary["cols"]))
    summary |= {"algorithm": "serenade", "costs": summary["costs"] | costs}
    summary["costs"]["phases"]["discover"]["max_port_ops_per_slot"] = 14 * k + 10
    assert verdict_on(summary).holds is holds


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("summary.json", '{"format_version": 2}', "upgrade"),
        ("summary.json", "{", "summary.json is damaged"),
        ("ports.csv", "port,kind\n0,input\n", "ports.csv is damaged"),
        ("history.csv", "slot\n0\n", "damaged or incomplete"),
    ],
)
def test_a_bad_folder_is_refused(name, text, says, tmp_path):
    shutil.copytree(TESTS / "samples/run-v1", tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text(text)
    assert says in only_message(rqps("report", tmp_path), 2)


@pytest.mark.parametrize("name", ["history.csv", "matching.csv", "ports.csv"])
def test_a_file_that_was_cut_short_is_not_drawn(name, tmp_path):
    assert rqps("solve", TESTS / "samples/inputs/wide.csv", "--out", tmp_path).returncode == 0
    lines = (tmp_path / name).read_text().splitlines(keepends=True)
    (tmp_path / name).write_text("".join(lines[:-1]))
    assert f"{name} is damaged" in only_message(rqps("report", tmp_path), 2)
