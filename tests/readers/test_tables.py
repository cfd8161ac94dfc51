"""Tables as people save them: the right reading, or a question."""

import numpy as np
import pytest

from rqps_mpi import InputError, read_graph

from support import as_matrix

NAN = np.nan
SQUARE = [[1.5, 2], [3, 4]]
EDGES = [[4, 9], [NAN, 8]]


def read(text, tmp_path, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_graph(path, **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,2\n3,4", SQUARE),
        ("1.5, 2,\n3, 4,\n,,\n", SQUARE),
        ('"1,5","2"\n"3","4"', SQUARE),
        ("1,5 2\n3 4", SQUARE),
        ("1.5\t2\n3  4", SQUARE),
        ("1.5|2\n3|4", SQUARE),
        ("sep=;\n1,5;2\n3;4", SQUARE),
        ("# made today, by hand\n1.5,2\n\n#9,9\n,\n3,4", SQUARE),
        ("Scores\n1.5,2\n3,4", SQUARE),
        ("Scores, spring 2024\n\na,b\n1.5,2\n3,4", SQUARE),
        ("Scores,,\nExported:,2024,\n,,\nname,a,b\nx,1.5,2\ny,3,4", SQUARE),
        (",2024,\n,a,b\nx,1.5,2\ny,3,4", SQUARE),
        ("a b\na 1.5 2\nb 3 4", SQUARE),
        ("a b\nx 1.5 2\ny 3 4", SQUARE),
        ('"a","b"\n"1",1.5,2\n"2",3,4', SQUARE),
        ("id,a,b\n101,1.5,2\n102,3,4", SQUARE),
        (",2023,2024\nx,1.5,2\ny,3,4", SQUARE),
        ("0,1\n1.5,2.0\n3.0,4.0", SQUARE),
        (",a,b\n#1,1.5,2\n#2,3,4", SQUARE),
        ('x,1.5,2\n"two\nlines, too",3,4', SQUARE),
        ("1.234,5;\u22122\n3\u00a0000;4", [[1234.5, -2], [3000, 4]]),
        ('"1,234.5",2\n"3,000",4', [[1234.5, 2], [3000, 4]]),
        (",3,8\n4,,2\n7,6,", [[NAN, 3, 8], [4, NAN, 2], [7, 6, NAN]]),
        ("1.5,2,3\n,,\n4,5,6", [[1.5, 2, 3], [NAN] * 3, [4, 5, 6]]),
        ("0,1,2\n1,0,1\n2,1,0", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("1.5,2,3\n4,5,6", [[1.5, 2, 3], [4, 5, 6]]),
        ("2\n7\n1", [[2], [7], [1]]),
        ("7", [[7]]),
        ("a,x,4\na,y,9\nb,y,8", EDGES),
        ("a x 4\na y 9\nb y 8", EDGES),
        ("who;what;points\na;x;4\na;y;9\nb;y;8\nb;x;", EDGES),
        ("weight,col,row\n4,1,1\n9,2,1\n8,2,2", EDGES),
        ("job,note,worker,score\nx,new,a,4\ny,,a,9\ny,old,b,8", EDGES),
        ("a,caf\u00e9,4\na,y,9\nb,y,8\nb,cafe\u0301,", EDGES),
        ("worker,job,score\na,x,\na,y,9\nb,y,8", [[NAN, 9], [NAN, 8]]),
        ("weight,from,to\n4,a,x\n9,a,y\n8,b,y", EDGES),
        (",row,col,w\n0,10,5,8\n1,9,5,9\n2,9,1,4", EDGES),
        ("# i j w\n0.0e+00 0.0e+00 4\n0.0e+00 1.0e+00 9\n1.0e+00 1.0e+00 8", EDGES),
        ("source,target\na,x\nb,y", [[1, NAN], [NAN, 1]]),
        ("a,x,n/a\na,y,9\nb,y,8", [[NAN, 9], [NAN, 8]]),
        ("p,1,,2\nq,3,,4", [[1, NAN, 2], [3, NAN, 4]]),
        ("4,a,p\n9,a,q\n8,b,q", EDGES),
        ("C = [1.5 ...\n 2; 3 4]", SQUARE),
        pytest.param("C = [" + "1 2 3 4 5;" * 2000 + "]", [[1, 2, 3, 4, 5]] * 2000, id="long"),
        ("a,b\n$(1.50),2", [[-1.5, 2]]),
        ("# u v\na,x,{'weight': 4}\na,y,{'weight': 9}\nb,y,{'weight': 8}", EDGES),
        ("a,b\n-$1.50,($2)\n3 €,4.5%", [[-1.5, -2], [3, 0.045]]),
        ("1,2,3,4\n2,4,6,8\n3,6,9,12", [[1, 2, 3, 4], [2, 4, 6, 8], [3, 6, 9, 12]]),
        (
            "a b {'k': 2, 'weight': 4} \na c {'weight': np.float64(9), 'k': 2}\nd c {'c': 8}",
            EDGES,
        ),
    ],
)
def test_reading(text, expected, tmp_path):
    np.testing.assert_array_equal(as_matrix(read(text, tmp_path)), expected)


@pytest.mark.parametrize(
    ("text", "asks", "option", "shape"),
    [
        ("1,1,5\n1,2,3\n2,1,4\n2,2,9", "format='edges'", {"format": "edges"}, (2, 2)),
        ("1,1,5\n1,2,3\n2,1,4\n2,2,9", "format='matrix'", {"format": "matrix"}, (4, 3)),
        ("1,234\t2\n3\t4", "decimal='.'", {"decimal": "."}, (2, 2)),
        ("1.234;2\n3;4", "decimal=','", {"decimal": ","}, (2, 2)),
        ("Crew,101,102,103\na,1,2,3\nb,4,5,7", "header=True", {"header": True}, (2, 3)),
        ("0,1\n5,6\n7,8", "header=True", {"header": True}, (2, 2)),
        (",11,12\n21,6,5\n22,8,7", "header=False", {"header": False, "format": "matrix"}, (3, 3)),
        ("crew,a,b,c\n7,1,2,3\n8,4,5,6\n9,7,8,9", "labels=True", {"labels": True}, (3, 3)),
        (",a,b\nx,1,2\nTotal,1,2", "sum of the others", {"labels": True}, (2, 2)),
        ("a,x,1\na,x,2", "duplicates='max'", {"duplicates": "max"}, (1, 1)),
        ("3\n1 1 5\n2 2 6\n3 3 7", "format='orlib-sparse'", {"format": "orlib"}, (3, 3)),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, asks, option, shape, tmp_path):
    with pytest.raises(InputError, match=asks):
        read(text, tmp_path)
    assert read(text, tmp_path, **option).shape == shape


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Café Müller", "cp1252"),
        ("Привет, это список работников нашего цеха", "cp1251"),
        ("日本語", "utf-16"),
    ],
)
def test_labels_survive_their_encoding(label, encoding, tmp_path):
    graph = read(f";{label};b\nx;1;2\n".encode(encoding), tmp_path)
    assert graph.col_labels == [label, "b"]
    assert encoding in graph.source


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,b\n1,?\nnan,9999", {"absent": ["?", "nan", 9999]}, [[1, NAN], [NAN, NAN]]),
        (",a,b,note\np,1.5,2,ok\nq,3,4,\nr,0,0,", {"ignore": ["note", "r"]}, SQUARE),
        ("junk\n7,7,7,7\n7,1.5,2,7\n7,3,4,7\n7", {"range": "B3:C4"}, SQUARE),
        ("k,W,B,A\n0,4,p,a\n0,9,q,a\n0,8,q,b", {"edges": "a,b,w"}, EDGES),
        ("0,4,1,1\n0,9,2,1\n0,8,2,2", {"edges": [4, 3, 2]}, EDGES),
        ("u,v,w\na,p,4\na,q,9\nb,q,8\nc,q,1", {"ignore": "c"}, EDGES),
        ("a,p,4\na,q,9\nq,b,8", {"undirected": True}, EDGES),
        (",a,b\np,1,2\nTotal,1,2", {"totals": False}, [[1, 2], [1, 2]]),
    ],
)
def test_options_for_tables(text, options, expected, tmp_path):
    np.testing.assert_array_equal(as_matrix(read(text, tmp_path, **options)), expected)


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("a p 1\na q 2\nb q", {}, "line 3: the row is ragged"),
        ("a,b\n1,2", {"ignore": "c"}, "no row or column is called 'c'"),
        ("a,b\n1,2", {"edges": "a,c"}, "'c' does not name a column"),
        ("a,b\n1,2", {"edges": "a"}, "takes ROW,COL"),
        ("a,b\n1,2", {"range": "C3:A1"}, "like B3:F9"),
        ("a,b\n1,2", {"range": "E5:F6"}, "E5:F6 is empty"),
        ("1.234\t2,5\n3.456\t4.567", {}, "'2,5' is not a number where the decimal mark is '.'"),
        ("a,b,1\nb,c,1\nc,a,1", {"undirected": True}, "odd cycle"),
        ("n,a,b,c\np,9 kg,2,1\nq,3 kg,4,1", {}, "'9 kg' is not a number"),
        ("[[1 2 ...\n  9]\n [3 4 ...\n  9]]", {}, "only part of the matrix"),
        ("[[1 2]\n [3 4]\n", {}, "cut short"),
        ("[[1 2 ... 9]\n [3 4 ... 9]]", {}, "only part of the matrix"),
        (",a,b,c\np,tbd,2,1\nq,tbd,4,1\nr,5,4,1", {}, "line 2, column 2: 'tbd' is not a number"),
        (",a,b,c\np,?,2,1\nq,?,4,1", {}, "'[?]' is not a number"),
        (",a,b\np,yes,no\nq,no,yes", {}, "words where weights go: 'yes', 'no'"),
        ("1 2 3 4\n5,6,7,8\n9,1,2,3", {}, "ragged"),
        ("a,p,1\na,q,2\nb,p,3\nb,q,4\nc;q;5", {}, "line 5: the row is ragged"),
        ("2\n1 2 3 4", {"ignore": "4"}, "is for tables"),
    ],
)
def test_a_refusal_names_the_true_cause(text, options, says, tmp_path):
    with pytest.raises(InputError, match=says):
        read(text, tmp_path, **options)


def test_names_that_may_be_one_get_a_note(tmp_path):
    assert "'Ana' and 'ana'" in read("Ana,p,1\nana,q,2\nAna,q,3", tmp_path).notes[0]
    assert "kept apart" in read("Ana,p,1\n\uff21na,q,2\nAna,q,3", tmp_path).notes[0]
    assert "both a row and a column" in read("a,b,1\nb,c,1\nc,a,1", tmp_path).notes[0]


@pytest.mark.parametrize("comment", ["# p,q", "% of all,q"])
def test_a_header_in_a_comment_does_not_cost_a_row(comment, tmp_path):
    text = f"{comment}\n7,2\n1.5,2\n3,4"
    with pytest.raises(InputError, match=r"(?s)header=False.*range='A2:B4'"):
        read(text, tmp_path, header=True)
    assert read(text, tmp_path, header=False).shape == (3, 2)
    assert as_matrix(read(text, tmp_path, header=True, range="A2:B4")).tolist() == SQUARE
    assert read(text.replace("7,2", "0,1"), tmp_path, header=True).shape == (2, 2)


def test_one_comma_does_not_make_titles_of_a_list_split_at_spaces(tmp_path):
    lines = [f"w{k} j{k % 3} {k}\n" for k in range(9)]
    graph = read("".join(lines).replace("w8", "Sa,Bo"), tmp_path)
    assert (graph.shape, graph.row_labels[-1]) == ((9, 3), "Sa,Bo")


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*encoding="):
        read("a,café,1\nb,café".encode() + b"\xff,2", tmp_path)


@pytest.mark.parametrize("word", ["nan", "NaN", "NULL"])
def test_nan_is_never_a_heading_or_a_label(word, tmp_path):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        weights = 0.005 + rng.random(rng.integers(1, 5, 2)).round(2)
        weights[rng.random(weights.shape) < 0.5] = weights[0, 0] = NAN
        weights = weights if seed else np.array([[NAN, 0.2], [0.3, NAN]])
        text = "\n".join(",".join(map(str, row)) for row in weights).replace("nan", word)
        if np.isfinite(weights).any():
            with pytest.raises(InputError, match=f"absent='{word}'"):
                read(text, tmp_path)
            np.testing.assert_array_equal(as_matrix(read(text, tmp_path, absent=word)), weights)


def test_accents_come_back_composed(tmp_path):
    graph = read("Zo\u00eb,x,1\nZoe\u0308,y,2\n\ud55c,y,3\nAl,x,4", tmp_path)
    assert graph.row_labels == ["Zo\u00eb", "\ud55c", "Al"]
