"""JSON, GraphML and GML; absent edges in any text; and formats that are only named."""

import json
import sys

import networkx as nx
import numpy as np
import pytest

from rqps_mpi import InputError, read_graph
from rqps_mpi.readers import records

from support import as_matrix

NAN = np.nan
EDGES = [[4, 9], [NAN, 8]]


def read(text, tmp_path, **options):
    (path := tmp_path / "unnamed").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_graph(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        [[4, 9], [None, 8]],
        {"n": 2, "names": ["a", "b"], "problem": {"costs": [[4, 9], [None, 8]]}},
        {"a": {"x": 4, "y": 9}, "b": {"y": 8}},
        {"a": [4, 9], "b": [None, 8]},
        [["", "x", "y"], ["a", 4, 9], ["b", None, 8]],
        [["a", "x", 4], ["a", "y", 9], ["b", "y", 8]],
        [{"source": s, "target": t, "cost": c} for s, t, c in ((0, 0, 4), (0, 1, 9), (1, 1, 8))],
    ],
)
def test_json(content, tmp_path):
    np.testing.assert_array_equal(as_matrix(read(json.dumps(content), tmp_path)), EDGES)


@pytest.mark.parametrize(
    "text, cause",
    [
        ('{"a": [[1]], "b": [[2]]}', "sheet='b'"),
        ('{"a": 1, "b": "c"}', "no array that could hold weights"),
        ('{"a": [[1, 2],\n [3]]}', "ragged"),
        ('{"a": [[1, 2],\n [3,', "line 2: it is not valid JSON"),
        ('{"a": [1]}\n{"a": [2]}', "several JSON values"),
        ('{"a": [1], "a": [2]}', "the key 'a' comes twice"),
        ('{"a": [[NaN, 1]]}', "NaN"),
        ('{"a":' * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(text, tmp_path)


def as_text(network, kind):
    return "\n".join(getattr(nx, f"generate_{kind}")(network))


@pytest.mark.parametrize("kind", ["graphml", "gml"])
def test_networks(kind, tmp_path):
    edges = [("a", "x", 4), ("a", "y", 9), ("b", "y", 8)]
    for network in (nx.DiGraph(), nx.Graph()):
        network.add_weighted_edges_from(edges, "cost")
        network.add_node("lone")
        graph = read(as_text(network, kind), tmp_path, weight="cost")
        np.testing.assert_array_equal(as_matrix(graph), EDGES)
        assert graph.row_labels == ["a", "b"] and "left out: 1" in graph.notes[0]
    with pytest.raises(InputError, match="weight='cost' to use that one"):
        read(as_text(network, kind), tmp_path)
    nx.set_node_attributes(network, {n: int(n in "ab") for n in network}, "bipartite")
    graph = read(as_text(network, kind), tmp_path, weight="cost", absent=9)
    np.testing.assert_array_equal(as_matrix(graph), [[4, NAN], [NAN, 8], [NAN, NAN]])

    path, triangle = as_text(nx.path_graph(3, nx.DiGraph), kind), as_text(nx.cycle_graph(3), kind)
    for text, asks in ((path, "at both ends"), (triangle, "odd cycle")):
        with pytest.raises(InputError, match=asks):
            read(text, tmp_path)
        assert read(text, tmp_path, undirected=False).shape == (3, 3)
    assert read(path, tmp_path, undirected=True).shape == (2, 1)


def test_a_network_without_networkx(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match="it is GML, which is read by NetworkX: pip install"):
        read("graph [ ]", tmp_path)


@pytest.mark.parametrize("worth_compiling", [1, 10**6])
@pytest.mark.parametrize("mark", ["-1", "1e3", "x", "nan"])
@pytest.mark.parametrize(
    "text",
    [
        "2\n4 9\n{} 8",
        "2\n1 1 4\n1 2 9\n2 1 {}\n2 2 8",
        "%%MatrixMarket matrix array real general\n2 2\n4\n{}\n9\n8",
        "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 4\n1 2 9\n2 1 {}\n2 2 8",
        "p asn 4 4\nn 1\nn 2\na 1 3 4\na 1 4 9\na 2 3 {}\na 2 4 8",
    ],
)
def test_absent_edges_in_every_text_format(text, mark, worth_compiling, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "WORTH_COMPILING", worth_compiling)
    graph = read(text.format(mark.replace("1e3", "1000")), tmp_path, absent=mark)
    np.testing.assert_array_equal(as_matrix(graph), EDGES)
    assert graph.notes == ("Edges that are marked as absent: 1.",)


@pytest.mark.parametrize(
    "text, name",
    [
        ("NAME : a\nTYPE : TSP\nNODE_COORD_SECTION\n1 2 3", "TSPLIB"),
        ("NAME  a\nROWS\n N cost", "MPS"),
        ("\\ a model\nMinimize\n obj: x\nSubject To\n", "LP"),
        ("param n := 3;", "AMPL"),
        ("*Vertices 3\n*Edges\n1 2 3", "Pajek"),
        ("digraph G {\n a -> b }", "Graphviz"),
        ("c flows\np min 3 2\n", "DIMACS"),
        ("# FILE NAME: a.soi\n# DATA TYPE: soi\n3: 1,2", "PrefLib"),
        ("<gexf>", "XML"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"\x80\x04\x95", "pickle"),
    ],
)
def test_a_format_that_is_not_read_is_named(text, name, tmp_path):
    with pytest.raises(InputError, match=f"{name}.*, which is not read"):
        read(text, tmp_path)
