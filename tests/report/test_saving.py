"""Each rank writes its own lines of a run folder."""

import json
import sys

import numpy as np
import pytest

from rqps_mpi.report import tabular
from rqps_mpi.report.tabular import columns_csv, csv_bytes

from support import launch, mpiexec, read_csv, solved, thorough


@pytest.mark.parametrize(
    "column",
    [
        np.random.default_rng(0).random(50) * 100 - 50,
        np.array([1.0, -0.0, 1e-5, 1.5e10, 1e22, 5e-324, np.nan, 0.1]),
        np.array([1e-4, 9999999999.5, 0.00012345]),
        np.array([-128, 127], np.int8),
        ["plain", "", "Café", "'=x"],
        ['a,"b"', "two\nlines"],
    ],
)
def test_both_writers_give_the_same_bytes(column, monkeypatch):
    lines = [(k, "input", cell, "") for k, cell in enumerate(np.asarray(column, object))]
    for cells in (0, 10**9):
        monkeypatch.setattr(tabular, "_WORTH_ARROW", cells)
        chunks = columns_csv([np.arange(len(column)), "input", column, ""])
        assert b"h\n" + b"".join(chunks) == csv_bytes("h", lines)


@pytest.mark.parametrize("count", [0, 1, 7, 300_000])
def test_pairs_are_written_as_json_would(count):
    pairs = np.random.default_rng(0).integers(0, 10**6, (count, 2))
    assert json.dumps(pairs.tolist()).encode() in tabular.json_bytes({"matching": pairs})


@pytest.mark.parametrize(("rows", "cols"), [(11, 4), (2, 9)])
@thorough
def test_a_folder_is_the_same_on_any_ranks(rows, cols, tmp_path):
    edges = [f'"=w,{i}",job {j},{(i * 7 + j * j) % 11 + 0.5}' for i, j in np.ndindex(rows, cols)]
    (tmp_path / "in.csv").write_text("\n".join(["worker,job,score", *edges[::-1]]))
    for ranks in (1, 3):
        solved(
            tmp_path / "in.csv",
            "--algorithm",
            "auction",
            "--out",
            tmp_path / str(ranks),
            ranks=ranks,
        )
    for name in ("matching.csv", "duals.csv", "ports.csv", "history.csv", "phases.csv"):
        one, three = ([line | {"rank": 0} for line in read_csv(tmp_path / k / name)] for k in "13")
        assert one == three, name
    labels = [line["label"] for line in read_csv(tmp_path / "3/ports.csv")]
    assert (labels[0], labels.count("")) == (f"'=w,{rows - 1}", abs(rows - cols))


@thorough
def test_the_traffic_of_many_ranks_is_grouped(tmp_path):
    code = (
        "from rqps_mpi.report import saving; saving.MOST_TRAFFIC_GROUPS = {};"
        "from rqps_mpi.cli.main import main; main()"
    )
    tables = []
    for most in (3, 2):
        command = [
            sys.executable,
            "-c",
            code.format(most),
            "solve",
            "--random",
            30,
            "--out",
            tmp_path,
        ]
        assert launch([*mpiexec(3), *command]).returncode == 0
        lines = [list(map(int, line.values())) for line in read_csv(tmp_path / "traffic.csv")]
        tables.append({(a, b): messages for a, b, messages, _ in lines})
    apart, grouped = tables
    assert grouped == {
        (0, 0): apart[0, 1] + apart[1, 0],
        (0, 2): apart[0, 2] + apart[1, 2],
        (2, 0): apart[2, 0] + apart[2, 1],
    }
