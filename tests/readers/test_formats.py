"""Every format, written by the library that owns it where there is one, reads back the same."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from rqps_mpi import InputError, read_graph
from rqps_mpi.graph import compress
from rqps_mpi.readers import lines, numpy_files, records
from rqps_mpi.readers.tables import delimited, splitting, strings, table

from support import as_matrix


def through(write):
    def to_bytes(weights):
        file = io.BytesIO()
        write(file, weights)
        return file.getvalue()

    return to_bytes


def stored(weights):
    present = ~np.isnan(weights)
    return sparse.coo_array((weights[present], np.nonzero(present)), weights.shape)


def triples(weights, form):
    return "".join(form(i + 1, j + 1, w) for (i, j), w in np.ndenumerate(weights) if w == w)


def labelled(weights):
    return pd.DataFrame(
        weights,
        [f"w {i}" for i in range(len(weights))],
        [f"job {j}" for j in range(weights.shape[1])],
    )


def dimacs(w):
    nodes = "".join(f"n {i + 1}\n" for i in range(len(w)))
    arcs = triples(w, lambda i, j, cost: f"a {i} {len(w) + j} {cost}\n")
    return f"c made up\np asn {sum(w.shape)} {stored(w).nnz}\n{nodes}{arcs}".encode()


DENSE = {
    "mtx array": through(scipy.io.mmwrite),
    "npy": through(np.save),
    "npy by column": through(lambda file, w: np.save(file, np.asfortranarray(w.astype(">f8")))),
    "npz": through(np.savez_compressed),
    "savetxt": through(lambda file, w: np.savetxt(file, w, header="weights of a test")),
    "orlib": lambda w: (
        f" {len(w)}\n".encode()
        + b"\n".join(
            b" ".join(b"%r" % x for x in part.tolist()) for part in np.array_split(w.ravel(), 11)
        )
    ),
}
SPARSE = {
    "mtx coordinate": through(lambda file, w: scipy.io.mmwrite(file, stored(w))),
    **{
        f"npz {kind}": through(
            lambda file, w, kind=kind: sparse.save_npz(file, stored(w).asformat(kind))
        )
        for kind in ("csr", "csc", "coo")
    },
    "orlib sparse": lambda w: (f"{len(w)}\n" + triples(w, " {} {} {} \n".format)).encode(),
    "dimacs": dimacs,
    "pandas": through(lambda file, w: pd.DataFrame(w).to_csv(file)),
    "european": through(lambda file, w: labelled(w).to_csv(file, sep=";", decimal=",")),
    "tsv": through(lambda file, w: labelled(w).to_csv(file, sep="\t")),
    "edges": lambda w: ("source,target,weight\n" + triples(w, "{},{},{}\n".format)).encode(),
    "json": lambda w: labelled(w).to_json(orient="index", indent=1).encode(),
    "xlsx": through(lambda file, w: labelled(w).to_excel(file, startrow=2, startcol=1)),
}
WRITERS = DENSE | SPARSE


def sample(name, seed, size=9):
    rng = np.random.default_rng(seed)
    weights = rng.normal(0, 50, (size, size if "orlib" in name else size - 2)).round(4)
    if name in SPARSE:
        weights[1:, 1:][rng.random(weights[1:, 1:].shape) < 0.4] = np.nan
    weights[2, 0] = 0
    return weights


def compile_always(monkeypatch):
    monkeypatch.setattr(splitting, "END_BYTES", 20)
    for module in (records, strings, compress):
        monkeypatch.setattr(module, "WORTH_COMPILING", 1)


@pytest.fixture(params=["whole", "in small pieces"])
def piece_size(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(lines, "BLOCK_BYTES", 97)
        compile_always(monkeypatch)
        monkeypatch.setattr(delimited, "BLOCK_BYTES", 97)
        monkeypatch.setattr(table, "CELLS_A_PIECE", 20)
        monkeypatch.setattr(numpy_files, "PIECE_ENTRIES", 13)


@pytest.mark.parametrize("name", WRITERS)
def test_round_trip(name, piece_size, tmp_path):
    for seed, pack in enumerate((bytes, gzip.compress, bz2.compress, lzma.compress)):
        weights = sample(name, seed)
        (tmp_path / "unnamed").write_bytes(pack(WRITERS[name](weights)))
        np.testing.assert_array_equal(as_matrix(read_graph(tmp_path / "unnamed")), weights)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.startswith(("np", "xlsx"))])
def test_any_line_ending_and_encoding(name, piece_size, tmp_path):
    weights = sample(name, 0)
    for ending, encoding in (
        ("\r\n", "utf-8-sig"),
        ("\r", "utf-16"),
        ("\r\n", "utf-16-be"),
        ("\n\n", "utf-32"),
    ):
        (tmp_path / "f").write_bytes(
            WRITERS[name](weights).decode().replace("\n", ending).encode(encoding)
        )
        np.testing.assert_array_equal(as_matrix(read_graph(tmp_path / "f")), weights)


def mutated(data, rng):
    at, junk = (
        rng.integers(len(data)),
        [b"", b"\n", b" ", b",", b"-", b"x", b"9" * 25, b"\0", b'"', b"nan", b"\xff", b"."],
    )
    if rng.random() < 0.2:
        return data[:at]
    return data[:at] + junk[rng.integers(len(junk))] + data[at + rng.integers(3) :]


def read_or_refuse(path):
    try:
        graph = read_graph(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        return str(error)
    return graph.shape, [array.tobytes() for array in graph.rows[2:]]


@pytest.mark.parametrize("name", WRITERS)
def test_a_mutation_is_read_or_clearly_refused(name, tmp_path, monkeypatch):
    rng, data, path = np.random.default_rng(1), WRITERS[name](sample(name, 0, 5)), tmp_path / "f"
    refused = 0
    for k in range(60):
        path.write_bytes(mutated(gzip.compress(data, mtime=0) if k % 10 == 0 else data, rng))
        careful = read_or_refuse(path)
        with monkeypatch.context() as patch:  # the fast path must not be more lenient
            compile_always(patch)
            assert read_or_refuse(path) == careful
        refused += isinstance(careful, str)
    assert refused > 10


@pytest.mark.parametrize("layout", [np.array, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_symmetries(symmetry, layout, piece_size, tmp_path):
    a = np.random.default_rng(0).integers(1, 2**40, (7, 7)) * (
        1 + 2j if symmetry == "hermitian" else 1
    )
    matrix = a - a.T if symmetry == "skew-symmetric" else a + a.conj().T
    scipy.io.mmwrite(tmp_path / "f.mtx", layout(matrix), symmetry=symmetry)
    found = as_matrix(read_graph(tmp_path / "f.mtx", absolute=symmetry == "hermitian"))
    np.testing.assert_array_equal(
        np.nan_to_num(found), abs(matrix) if symmetry == "hermitian" else matrix
    )


@pytest.mark.parametrize(
    ("field", "entries", "options", "expected"),
    [
        ("pattern", "1 2\n% between\n\n1 2", {}, 1),
        ("real", "1 2 1.5D+1\n1 2 +.5", {}, 15.5),
        ("real", "1 2 3\n1 2 -7", {"absolute": True}, 4),
        ("real", "1 2 3\n1 2 -7", {"duplicates": "max"}, 3),
        ("complex", "1 2 3 0\n1 2 0 4", {"absolute": True}, 5),
    ],
)
def test_matrix_market_fields_and_duplicates(
    field, entries, options, expected, piece_size, tmp_path
):
    (tmp_path / "f").write_text(
        f"%%MatrixMarket matrix coordinate {field} general\n1 2 2\n{entries}"
    )
    np.testing.assert_array_equal(
        as_matrix(read_graph(tmp_path / "f", **options)), [[np.nan, expected]]
    )
