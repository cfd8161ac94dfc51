"""The quick ways to split, type and number cells, each against a plain one."""

import itertools

import numpy as np
import pyarrow as pa
import pytest

from rqps_mpi import InputError, read_graph
from rqps_mpi.readers.lines import Block
from rqps_mpi.readers.tables import numerals, scan, splitting, strings
from rqps_mpi.readers.tables.grid import Grid

from support import also

JUNK = ["", '"', '""', ' "', "\n", "\r", "\r\n", "\n\n", "\n# ", "\n//", " ", "\t", ",", "é", "\v"]


def cells_of(parts):
    grid = Grid.of(parts, ())
    return grid.at(*np.indices(grid.kinds.shape)).to_pylist(), grid.lengths.clip(1).tolist()


@pytest.mark.parametrize("delimiter", [",", " ", also("\t")])
@pytest.mark.parametrize("form", ["a{}", '"a,{}"'])
def test_arrow_splits_as_the_plain_way_does_or_declines(delimiter, form, tmp_path, monkeypatch):
    monkeypatch.setattr(splitting, "END_BYTES", 10)
    rng, path, taken = np.random.default_rng(0), tmp_path / "f", 0
    for trial in range(150):
        lines = (delimiter.join([form.format(k), f"b{k}", "1.5"]) for k in range(9))
        text = ("\n", "\r\n")[trial % 2].join(lines)
        for at in rng.integers(len(text), size=trial % 3):
            text = text[:at] + rng.choice(JUNK) + text[at + rng.integers(2) :]
        path.write_bytes(text.encode())
        if parts := splitting.split_if_regular(path, delimiter):
            plain = splitting.split([Block.of(text.encode())], delimiter)
            assert cells_of(parts) == cells_of(plain), text
            taken += 1
    assert 50 < taken < 150


def test_more_text_than_an_arrow_array_holds_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rqps_mpi.readers.tables.grid.MOST_TEXT", 1000)
    (tmp_path / "f").write_text("".join(f"worker{k},job{k % 9},1\n" for k in range(200)))
    with pytest.raises(InputError, match="use shorter names"):
        read_graph(tmp_path / "f")


def long_list(middle):
    lines = [b"w%d,j%d,%d" % (k // 50, k % 50, k) for k in range(9000)]
    return b"Rota\n\nwho,where,cost\n" + b"\n".join([*lines[:4000], middle, *lines[4000:]])


@pytest.mark.parametrize(
    ("middle", "label"),
    [
        (b"Zo\xc3\xab,j0,1", "Zoë"),
        (b"Zo\xeb,j0,1", "Zoë"),
        (b'"Sa, Zo",j0,1', "Sa, Zo"),
        (b'"Zo\nSa",j0,1', "Zo\nSa"),
        (b"// Zo,j0,1", "w80"),
    ],
)
def test_one_odd_line_deep_in_a_long_list(middle, label, tmp_path):
    (tmp_path / "f").write_bytes(long_list(middle) + b"\n\nSource: our books\n")
    graph = read_graph(tmp_path / "f")
    assert (graph.row_labels[80], type(graph.row_labels)) == (label, list)
    assert graph.rows.values.sum() == sum(range(9000)) + (label != "w80")


@pytest.mark.parametrize("middle", [b"Zo,j0,tbd", b"Zo,j0", b",j0,1", b'Zo,j0,"1'])
def test_a_fault_deep_in_a_long_list_has_its_line(middle, tmp_path):
    (tmp_path / "f").write_bytes(long_list(middle))
    with pytest.raises(InputError, match="line 4004"):
        read_graph(tmp_path / "f")


@pytest.fixture(params=[0, 10**9], ids=["compiled", "by Arrow"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(strings, "WORTH_COMPILING", request.param)


def classified(texts, *absent):
    found = np.empty(len(texts), np.int8), np.empty(len(texts))
    scan.classify(pa.array(texts), absent, *found)
    return found


def test_numbers_are_rounded_as_python_rounds_them(either_way):
    rng = np.random.default_rng(0)
    reals = rng.normal(size=3000) * 10.0 ** rng.integers(-3, 17, 3000)
    texts = [f"{x:.{rng.integers(17)}{rng.choice(list('ffe'))}}" for x in reals]
    texts += ["-0", "+.5", "1e999", "9" * 15, "9" * 16, "9" * 40, "0" * 30 + "1"]
    for mark in ".,":
        values = classified([text.replace(".", mark) for text in texts])[1]
        assert values.tobytes() == np.array(list(map(float, texts))).tobytes()


def test_the_glance_at_a_cell_agrees_with_the_patterns(monkeypatch):
    pieces = [*"1.,-+eE$%( x€", "000", "inf", "TRUE", "NA", "\u2212"]
    texts = ["".join(parts) for parts in itertools.product(["", *pieces], repeat=4)]
    glanced = classified(texts, "1x")
    monkeypatch.setattr(strings, "WORTH_COMPILING", 10**9)
    np.testing.assert_array_equal(glanced, classified(texts, "1x"))
    assert set(glanced[0]) == set(range(numerals.TYPED))


def assert_numbered(texts):
    names, firsts, numbers = strings.numbered(pa.array(["cut off", *texts], pa.string())[1:])
    distinct = {text: k for k, text in enumerate(dict.fromkeys(texts))}
    assert names.to_pylist() == [texts[k] for k in firsts] == list(distinct)
    assert numbers.tolist() == [distinct[text] for text in texts]


@pytest.mark.parametrize("count", [0, 1, 2, 40, 20_000])
@pytest.mark.parametrize("longest", [3, 11, 30])
def test_texts_are_numbered_in_order_of_appearance(count, longest, either_way):
    rng = np.random.default_rng(count)
    letters = "".join(rng.choice(list("ab\0"), count + longest, p=[0.8, 0.1, 0.1]).astype(object))
    assert_numbered(
        [letters[k : k + n] for k, n in enumerate(rng.integers(longest + 1, size=count))]
    )


def test_numbering_survives_hashes_that_collide_or_crowd(monkeypatch):
    real_hash = strings._hash

    def poor_hash(offsets, data, seed, hashes):
        real_hash(offsets, data, seed, hashes)
        hashes &= 2**63 - 1 if seed else 255  # the sample sees no hash that is positive

    monkeypatch.setattr(strings, "_hash", poor_hash)
    assert_numbered([f"a long name, number {k % 5000}" for k in range(12_000)])
