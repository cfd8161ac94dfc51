import itertools
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import rqps_mpi
from rqps_mpi import InfeasibleError, InputError
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.readers.capacities import with_capacities
from rqps_mpi.run import optimum, placing

from cases import weights_of
from support import RQPS, also, essence, launch, mpiexec, only_message, read_csv, rqps, solved

KINDS = "uniform", "ties", "equal rows", "all equal", "negative", "absent", "product", "zero rows"
EVERY_PLACE = """
from rqps_mpi.ports import Protocol, at_inputs, at_outputs

@at_inputs
def ask(port):
    seen = 0.0
    for output, weight in port.edges():
        seen += weight
        port.to_output(output, weight - port.weight(output))
    if seen:
        port.to_output(port.draw(), seen - port.total)
        port.to_output(port.draw(), 0.0)

@at_outputs
def check(port):
    for note in port.inbox:
        assert note.error == 0

def protocol(n):
    return Protocol([ask, check], message={"error": float})
"""


def problems(count):
    """Weights with NaN for absent, and capacities of columns: tight, closed, ample and endless."""
    rng = np.random.default_rng(count)
    for seed in range(count):
        shape = tuple(rng.integers(1, [25, 8]))
        sizes = [[1, 2], [0, 1, 3], [0, 2, 5, 9], [0, 1, 40, 10**12], [shape[0] - 1]][seed % 5]
        yield weights_of(KINDS[seed % len(KINDS)], shape, seed), rng.choice(sizes, shape[1])


def best_by_repeating(weights, counts, maximize):
    """None if there is no full assignment."""
    repeated = np.repeat(weights, np.minimum(counts, len(weights) + 1), axis=1)
    repeated = np.fmax(repeated, 0) if maximize else np.nan_to_num(repeated, nan=np.inf)
    try:
        return repeated[linear_sum_assignment(repeated, maximize)].sum()
    except ValueError:
        return None


def masked(weights):
    return np.ma.masked_invalid(weights) if np.isnan(weights).any() else weights


def proven(weights, prices, of_rows, of_cols, maximize):
    """The formulas of docs/capacities.md."""
    sign = 1 if maximize else -1
    profits = np.nan_to_num(sign * (weights - prices), nan=-np.inf, neginf=-np.inf).max(axis=1)
    if maximize or of_rows.sum() > of_cols.sum():
        profits = profits.clip(0)
    if maximize or of_rows.sum() < of_cols.sum():
        assert (sign * prices >= 0).all()
    return of_cols @ prices + sign * of_rows[of_rows > 0] @ profits[of_rows > 0]


def check_shortage(message, weights, counts):
    """The set that it names must truly be short of room, and have nowhere else to go."""
    sides = [np.array(re.findall(r"\d+", each), int) for each in re.findall(r"\((.*?)\)", message)]
    if "more" in message.partition("These")[0] or len(sides) < 2:
        return
    allowed = ~np.isnan(weights) & (counts > 0)
    if "can use only" in message:
        rows, cols = sides
        assert not np.delete(allowed[rows], cols, axis=1).any() and len(rows) > counts[cols].sum()
    else:
        cols, rows = sides
        assert not np.delete(allowed[:, cols], rows, axis=0).any()
        assert len(rows) < counts[cols].sum()


@pytest.mark.parametrize("maximize, are_of_rows", [*itertools.product([True, False], repeat=2)])
@pytest.mark.parametrize("algorithm", ["auction", "priced", "serenade", "serena"])
def test_capacities_agree_with_scipy_on_repeated_columns(algorithm, maximize, are_of_rows):
    sign, refused = 1 if maximize else -1, 0
    for weights, counts in problems(120 if algorithm == "auction" else 40):
        best, sides = best_by_repeating(weights, counts, maximize), [np.ones(len(weights)), counts]
        given = weights.T if are_of_rows else weights
        options = {"row_capacity" if are_of_rows else "capacity": counts, "maximize": maximize}
        slots = None if algorithm == "auction" else 60
        if best is None:
            with pytest.raises(InfeasibleError, match="no full assignment exists") as refusal:
                rqps_mpi.solve(masked(given), algorithm, slots, **options)
            check_shortage(str(refusal.value), weights, counts)
            refused += 1
            continue
        result = rqps_mpi.solve(masked(given), algorithm, slots, **options)
        ends, sides = (result.row_ind, result.col_ind), sides[:: -1 if are_of_rows else 1]
        assert given[ends].tolist() == result.weights.tolist()
        assert sorted(zip(*ends, strict=True)) == list(zip(*ends, strict=True))
        for end, room in zip(ends, sides, strict=True):
            assert (np.bincount(end, minlength=len(room)) <= room).all()
        assert maximize or len(result.weights) == min(len(weights), counts.sum())
        assert sign * result.weight - 1e-9 <= sign * best <= sign * result.bound + 1e-9
        if algorithm == "auction":
            assert (result.weight, result.bound) == pytest.approx((best, best))
        if result.prices is not None:
            bound = proven(given, result.prices, *sides, maximize)
            rounding = (np.nan_to_num(weights) % 1 == 0).all()  # of a bound on whole numbers
            assert sign * best - 1e-9 <= sign * bound <= sign * result.bound + rounding + 1e-9
    assert maximize or refused


@pytest.mark.parametrize("most_copies", [0, optimum.MOST_COPIES])
@pytest.mark.parametrize("most_passes", [0, 32])
def test_the_exact_optimum_with_and_without_repeating(most_copies, most_passes, monkeypatch):
    monkeypatch.setattr(optimum, "MOST_COPIES", most_copies)
    monkeypatch.setattr(placing, "_MOST_PASSES", most_passes)
    for (weights, counts), maximize in itertools.product(problems(40), (True, False)):
        if (best := best_by_repeating(weights, counts, maximize)) is not None:
            graph = with_capacities(
                as_own_rows(masked(weights), Communicator(), None), counts, None, Communicator()
            )
            on_ports = placing.Placing(graph, Communicator(), maximize).graph
            assert optimum.optimum(on_ports, Communicator(), maximize) == pytest.approx(best)


@pytest.mark.parametrize("algorithm", ["priced", "serenade", "suitor"])
def test_the_other_algorithms_come_close(algorithm):
    weights = weights_of("uniform", (60, 7))
    result = rqps_mpi.solve(weights, algorithm, 3000, capacity=9)
    assert result.weight > 0.94 * best_by_repeating(weights, np.full(7, 9), True)
    assert len(result.ports) == 2 * 63
    assert algorithm != "priced" or result.stopped == "gap"


def test_a_written_protocol_sees_every_place(tmp_path):
    (path := tmp_path / "every.py").write_text(EVERY_PLACE)
    weights = [[1, 0, 2, 4], [3, 5, 0, 1]]
    result = rqps_mpi.solve(weights, path, 2000, capacity=[3, 1, 0, 2])
    drawn = result.ports["received"][6:] - 2000 * np.array([2, 2, 2, 1, 2, 2])
    chances = np.array([[1, 1, 1, 0, 4, 4], [3, 3, 3, 5, 1, 1]]) / [[11], [16]]
    assert drawn == pytest.approx(4000 * chances.sum(axis=0), rel=0.1)


@pytest.mark.parametrize("capacity", [100, 10**15])
def test_weights_are_not_stored_again_and_a_huge_capacity_costs_nothing(capacity):
    weights = np.random.default_rng(0).integers(0, 99, (3000, 40)).astype(float)
    rqps_mpi.solve(weights[:2], capacity=capacity)
    tracemalloc.start()
    result = rqps_mpi.solve(weights, capacity=capacity)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.gap, len(result.ports) <= 8000, peak < 20 * weights.nbytes) == (0, True, True)


@pytest.mark.parametrize(
    "options, ranks",
    [
        ("--capacity 4 --minimize", 3),
        also("--row-capacity 3 --algorithm priced", 2),
        also("--capacity 4 --minimize", 2),
        also("--capacity 1000000", 3),
        also("--row-capacity 2 --minimize", 3),
        also("--capacity 4 --algorithm priced --accept tree", 3),
        also("--capacity 2 --algorithm serenade", 3),
        also("--row-capacity 5 --algorithm qps-2", 2),
    ],
)
@pytest.mark.promise
def test_any_ranks_and_a_restart_give_one_result(options, ranks, tmp_path):
    frame = pd.DataFrame(weights_of("uniform", (23, 7)), [f"p{k}" for k in range(23)], [*"abcdefg"])
    frame.mask(frame < 20).to_csv(table := tmp_path / "table.csv")
    command, saved = (table, *options.split(), "--exact", "--slots"), tmp_path / "saved"
    whole = solved(*command, 12, "--out", tmp_path / "1")
    solved(*command, 2, "--checkpoint", saved)
    resumed = solved(*command, 12, "--checkpoint", saved, "--out", tmp_path / "many", ranks=ranks)
    assert (essence(resumed), resumed["first_pairs"]) == (essence(whole), whole["first_pairs"])
    for file in {"matching.csv", "duals.csv"} & {path.name for path in (tmp_path / "1").iterdir()}:
        assert read_csv(tmp_path / "1" / file) == read_csv(tmp_path / "many" / file)
    for line in read_csv(tmp_path / "many" / "matching.csv"):
        assert float(line["weight"]) == pytest.approx(frame.loc[line["row"], line["col"]])
    assert rqps("report", tmp_path / "many").returncode == 0
    assert "another problem" in only_message(rqps("solve", table, "--checkpoint", saved), 2)


def test_capacities_by_label_and_from_a_frames_column():
    frame = pd.DataFrame({"x": [5, 4, 3], "y": [1, 1, 2], "most": [2, 0, 1]}, [*"abc"])
    assert rqps_mpi.solve(frame, row_capacity="most").col_ind.tolist() == [0, 1]
    for capacity in ({"y": 1, "x": 2}, pd.Series({"y": 1, "x": 2}), [2, 1]):
        assert rqps_mpi.solve(frame[["x", "y"]], capacity=capacity).weight == 11


@pytest.mark.parametrize(
    "given, cause",
    [
        ({"capacity": 1, "row_capacity": 1}, "both sides"),
        ({"capacity": -1}, "0 or more, not -1"),
        ({"capacity": [1, 2.5]}, "not 2.5, for column 1"),
        ({"capacity": [1, np.nan]}, "not nan"),
        ({"row_capacity": [1]}, "2 rows, but 1 capacities"),
        ({"capacity": {0: 1, 2: 1}}, "the table has no column '2'; no capacity is given for '1'"),
        ({"capacity": object()}, "a sequence or a mapping"),
        ({"capacity": "absent.csv"}, "absent.csv: No such file"),
    ],
)
def test_a_bad_capacity_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        rqps_mpi.solve([[1, 2], [3, 4]], **given)


@pytest.mark.parametrize("ranks", [1, also(3)])
def test_a_shortage_names_who_competes_and_what_would_help(ranks, tmp_path):
    lines = ["Name,1st,2nd", "e,Judo,Art", *(f"{name},Chess,Choir" for name in "abcdf"), "g,Art,"]
    (sheet := tmp_path / "sheet.csv").write_text("\n".join(lines))
    command = [*mpiexec(ranks), *RQPS, "solve", sheet, "--format", "choices", "--capacity", 2]
    done = launch(command) if ranks > 1 else rqps(*command[-6:])
    message = only_message(done, 3)
    assert "at most 6 of the 7 rows" in message
    assert "5 rows ('a', 'b', 'c', 'd', 'f') can use only the 4 places of 2 columns" in message
    assert all(each in message for each in ("'Chess', 'Choir'", "--capacity", "--unlisted"))
