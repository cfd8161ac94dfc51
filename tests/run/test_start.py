"""A run that begins with the user's own matching."""

import numpy as np
import pytest

from rqps_mpi import InputError, solve
from rqps_mpi.ports import start as papers_in_steps

from support import essence, only_message, read_csv, rqps, solved

WEIGHTS = np.random.default_rng(0).uniform(10, 100, (12, 12))
TABLE = 'who,007,=sum,"a, b"\nAnn,1,2,9\nBob,9,2,1\n-Cy,1,9,1\n'


def pairs_of(result):
    return list(zip(result.row_ind.tolist(), result.col_ind.tolist(), strict=True))


@pytest.mark.parametrize("name", ["serenade", "serena", "qps-fill", papers_in_steps.protocol])
def test_the_ports_that_a_start_leaves_out_are_paired_in_order(name):
    result = solve(WEIGHTS[:4, :4], name, slots=0, start=([2, 1], [0, 3]))
    assert pairs_of(result) == [(0, 1), (1, 3), (2, 0), (3, 2)]
    assert result.history["weight"][0] == result.weight


@pytest.mark.parametrize("merge", ["exact", "contraction", "doubling"])
def test_every_engine_goes_on_alike_and_never_falls_below_the_start(merge):
    for weights in (WEIGHTS, WEIGHTS[:5], WEIGHTS[:, :5]):
        earlier = solve(weights, slots=20, seed=1)
        serial = solve(weights, "serena", 30, start=earlier)
        assert serial.history["weight"].min() == earlier.weight
        for name in ("serenade", papers_in_steps.protocol):
            assert pairs_of(solve(weights, name, 30, merge=merge, start=earlier)) == pairs_of(
                serial
            )


@pytest.mark.promise
def test_a_start_on_ranks_and_a_checkpoint_that_knows_it(tmp_path):
    first = solved("--random", 20, "--seed", 1, "--out", tmp_path / "first")
    options = "--random", 20, "--start", tmp_path / "first"
    assert solved(*options, "--slots", 0)["matching"] == first["matching"]
    saving = "--checkpoint", tmp_path / "saves"
    solved(*options, *saving, "--slots", 3, ranks=3)
    assert essence(solved(*options, *saving)) == essence(solved(*options))
    assert "its start is" in only_message(rqps("solve", *options[:2], *saving), 2)


@pytest.mark.parametrize(
    "text",
    [
        'Ann,007\nBob,"a, b"\n',
        "person;job\r\nAnn;007\r\n\r\nBob;a, b\r\n",
        "Last week\n\nCol\tRow\n007\tAnn\n'=sum\t'-Cy\n",
    ],
)
def test_a_file_names_rows_and_columns_as_the_graph_does(text, tmp_path):
    (graph := tmp_path / "graph.csv").write_text(TABLE)
    (tmp_path / "start.csv").write_text(text)
    options = graph, "--slots", 0, "--out", tmp_path / "run"
    for start in ("start.csv", "run", "run/matching.csv"):
        summary = solved(*options, "--start", tmp_path / start)
        assert summary["matching"] == [[0, 0], [1, 2], [2, 1]]
    assert read_csv(tmp_path / "run/matching.csv")[0]["col"] == "007"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("row,col\n0,1\n0,2\n", "line 3.*row '0' is in an earlier pair"),
        ("0,1\n\n2,1\n", "line 3.*column '1' is in an earlier pair"),
        ("9,9\n1,1\n", "line 1.*row '9' is not in the graph"),
        ("0,1\n1,0.5\n", "line 2.*column '0.5' is not in the graph"),
        ("0\n1\n", "a row and a column"),
    ],
)
def test_a_bad_start_is_refused_with_its_line(text, said, tmp_path):
    (tmp_path / "start.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        solve(WEIGHTS[:3, :3], start=tmp_path / "start.csv")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"algorithm": "auction"}, "auction would need its prices"),
        ({"algorithm": "priced"}, "priced would need its prices"),
        ({"algorithm": "islip"}, "does not use MERGE"),
        ({"algorithm": "serenade", "capacity": 2}, "capacities"),
        ({"start": ([0, 1], [1])}, "of one length"),
        ({"start": ([0, -1], [1, 0])}, "pair 1: row -1 is not in the graph"),
    ],
)
def test_what_cannot_start_says_why(options, said):
    with pytest.raises(InputError, match=said):
        solve(WEIGHTS, **{"start": ([0], [1])} | options)
