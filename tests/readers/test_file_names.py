"""A file's name is only a name, whatever a library would make of it."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from support import rqps, solved

SIZE = 200  # large enough for each reader's quickest way


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, weights = tmp_path_factory.mktemp("files"), 1.5 + 7 * np.eye(SIZE)
    rows, cols = np.indices(weights.shape).reshape(2, -1)
    edges = pd.DataFrame({"row": rows, "col": cols, "weight": weights.ravel()})
    edges.to_csv(folder / "w.csv", index=False)
    edges.to_parquet(folder / "w.parquet")
    np.save(folder / "w.npy", weights)
    sparse.save_npz(folder / "w.npz", sparse.bsr_array(weights))
    scipy.io.mmwrite(folder / "w.mtx", sparse.coo_array(weights), symmetry="general")
    scipy.io.savemat(folder / "w.mat", {"w": weights})
    return list(folder.iterdir())


@pytest.mark.parametrize(
    "stem", ["costs-12:30", "s3:x", "~", "~/a", os.fsdecode(b"caf\xe9"), "a %20*"]
)
def test_an_odd_name_reads_like_any_other(stem, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~").mkdir()
    for file in files:
        name = shutil.copy(file, stem + file.suffix)
        assert solved(name, "--slots", 0)["weight"] == 8.5 * SIZE, name


def test_a_name_that_is_not_utf8_reaches_the_outputs(tmp_path):
    (rates := tmp_path / os.fsdecode(b"caf\xe9.csv")).write_text("0.1,0.2\n0.3,0.4\n")
    out = tmp_path / os.fsdecode(b"\xff")
    for command in (["solve", rates], ["switch", "--slots", 9, "--traffic", rates]):
        done = rqps(*command, "--out", out)
        assert done.returncode == 0, done.stderr
        assert (out / "report.html").exists()
