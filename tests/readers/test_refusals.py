import bz2
import resource
import zipfile

import numpy as np
import pytest

from support import RQPS, also, launch, only_message, rqps

BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "it is empty"),
        ("just\nwords", "'just' is not a number"),
        (",a,b,c\np,x,,x\nq,,x,\nr,x,x,", "marks but no numbers"),
        ("1,2\n3,4,5\n6,7", "line 2: the row is ragged"),
        ("1,2,3,4\n3,4\n6,7,8,9", "line 2: the row is ragged"),
        (",a,b\nx,1\ny,3,4\nz,5,6", "line 2: the row is ragged"),
        ("1,2\n3,1_0", "line 2, column 2: '1_0' is not a number"),
        ("1,2\n?,4\n5,6", "line 2, column 1: '?' is not a number"),
        ('1,2\n"3,4\n5,6', "line 2: a quoted cell"),
        (",a,b\nx,1,2\n#y,3,4", "line 3, column 1: '#y' may be a label or a comment"),
        ("nan,2\n3,4\n5,6", "NaN; if it marks an absent edge, give --absent nan"),
        ("#DIV/0!,2\n3,4", "line 1, column 1: '#DIV/0!' is not a number"),
        ("worker,job,score\na,x,tbd\nb,y,2", "line 2, column 3: 'tbd' is not a number"),
        ("a,x,tbd\na,y,2\nb,y,3", "line 1, column 3: 'tbd' is not a number"),
        ("name,a,b\n-,kg,kg\nx,1,2\ny,3,4", "line 2, column 2: 'kg' is not a number"),
        (BANNER + "2 2 1\n3 1 5", "line 3: the row 3 is out of range"),
        (BANNER + "2 2 1\n1 0 5", "line 3: the column 0 is out of range"),
        (BANNER + "2 2 1\n1 1 1,5", "line 3, column 3: '1,5' is not a number"),
        (BANNER + "2 2 1\n1 1 nan", "line 3, column 3: the weight is NaN"),
        (BANNER + "2 2 1\n1 1 5\n\n2 2 5", "line 5: 1 entries were declared, but there are more"),
        (BANNER.replace("real", "complex") + "1 1 1\n1 1 1 1", "--abs"),
        ("4\n1 2 3 4 5\n6 7", "line 3: the file is truncated"),
        ("p asn 4 2\nn 1\nn 2\na 1 3 5\n", "2 arcs were declared and 1 found"),
        ("p asn 4 1\nn 1\nn 2\na 1 2 5\n", "line 4: the arc from 1 to 2"),
    ],
)
def test_a_bad_file_gets_one_message(text, says, tmp_path):
    (tmp_path / "bad").write_text(text)
    message = only_message(rqps("solve", tmp_path / "bad"), 2)
    assert says in message
    assert str(tmp_path / "bad") in message


def test_pickles_and_short_arrays_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[{}]]))
    assert "never loaded" in only_message(rqps("solve", tmp_path / "objects.npy"), 2)
    np.save(tmp_path / "short.npy", np.ones((9, 9)))
    (tmp_path / "short.npy").write_bytes((tmp_path / "short.npy").read_bytes()[:-8])
    assert "truncated" in only_message(rqps("solve", tmp_path / "short.npy"), 2)


def write_zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.npy", bytes(140 << 20))


@pytest.mark.parametrize(
    ("write", "says"),
    [
        (
            lambda path: path.write_text(BANNER + "9999 9999 900000000\n1 1 1"),
            "line 2: reading 900000000 entries needs",
        ),
        (
            lambda path: path.write_text(BANNER + "9000000 9000000 1\n1 1 1"),
            "running serenade on 9000000 ports needs",
        ),
        also(
            lambda path: path.write_bytes(bz2.compress(b"0," * 2**20) * 5000), "decompression bomb"
        ),
        (lambda path: path.write_bytes(b"1," * (30 << 20)), "reading the table needs"),
        (lambda path: path.write_text("p asn 100000000 1\nn 1\na 1 2 3"), "nodes are declared"),
        also(write_zip_bomb, "decompression bomb"),
        (None, "a 40000 x 40000 graph needs"),
    ],
)
def test_what_cannot_fit_is_refused_under_a_memory_cap(write, says, tmp_path):
    if write:
        write(tmp_path / "big")
    graph = [tmp_path / "big"] if write else ["--random", 40000]
    done = launch(
        [*RQPS, "solve", *graph],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30,) * 2),
    )
    assert says in only_message(done, 2)
