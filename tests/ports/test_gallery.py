"""The gallery's protocols, the cheaper merges, and the baselines that go with them."""

import ast
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rqps_mpi import gallery, simulate_switch, solve
from rqps_mpi.graph.generators import generate
from rqps_mpi.ports import start
from rqps_mpi.studies.packing_lp import packing_lp

from belief_oracle import belief_propagation
from cases import as_input, weights_of
from support import TESTS, essence, only_message, rqps, solved, summary_of

NAMES = [name.replace("-R", "-2") for name in gallery.FILES]


@pytest.mark.parametrize("name", NAMES)
def test_each_is_a_short_file_that_can_be_copied_and_run_anywhere(name, tmp_path):
    assert rqps("new", tmp_path / "copy.py", "--from", name).returncode == 0
    text = (tmp_path / "copy.py").read_text()
    imported = {
        getattr(node, "module", None) or node.names[0].name
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported <= {"math", "rqps_mpi.ports"}
    assert text.count("\n") <= 80 or name == "resilient"  # which has all of POPULATE and MERGE
    run = "--random", 6, "--slots", 40, "--algorithm"
    by_name = solved(*run, name)
    assert by_name["weight"] > 0
    assert essence(by_name) == essence(solved(*run, tmp_path / "copy.py", "--interpret"))
    for size, degree in ((1, 1), (40, 2)):
        assert len(solve(generate(size, degree=degree), name, maximize=False).col_ind) == size
    (live,) = simulate_switch(ports=8, scheduler=name, load=0.3, slots=3000)["runs"]
    assert live["throughput"] == pytest.approx(0.26 if name == "belief" else 0.3, abs=0.02)


def test_the_list_describes_every_file():
    lines = rqps("new", "--list").stdout.splitlines()
    assert [line.split()[0] for line in lines] == list(gallery.FILES)
    assert len(lines) == len(list(Path(gallery.__file__).parent.glob("[!_]*.py")))
    assert "one of islip" in only_message(rqps("new", "x.py", "--from", "mwm"), 2)


def test_a_released_sweep_keeps_its_keys_and_islip_its_packets_and_messages():
    released = json.loads((TESTS / "samples/switch-v1/switch.json").read_text())
    options = {name: released[name] for name in ("ports", "slots", "warmup", "seed")}
    today = simulate_switch(scheduler="islip,qps-serenade", load=0.9, **options)

    def is_kept(old, new, key=""):
        if isinstance(old, dict):
            return all(is_kept(old[name], new[name], name) for name in old)
        if key == "runs":
            return all(map(is_kept, old, new))
        if key == "notes":
            return {*old} <= {*new}
        # In these 600 slots, one run had a false interval and the other was called unstable.
        is_corrected = key in ("stable", "mean_delay_ci95") or ("delay" in key and old is None)
        is_free = key in ("seconds", "format_version") or "ops" in key
        return is_corrected or is_free or new == pytest.approx(old)

    assert is_kept(released, today)


@pytest.mark.parametrize("kind", ["uniform", "ties", "absent", "equal rows", "negative"])
def test_suitor_ends_at_the_greedy_matching(kind):
    for seed, shape in enumerate([(1, 1), (4, 4), (30, 30), (9, 25), (25, 9), (90, 90)]):
        weights, greedy = weights_of(kind, shape, seed), {}
        for i, j in sorted(np.argwhere(weights > 0).tolist(), key=lambda edge: -weights[*edge]):
            if i not in greedy and j not in greedy.values():
                greedy[i] = j
        result = solve(as_input(weights), "suitor")
        assert dict(zip(result.row_ind, result.col_ind, strict=True)) == greedy


def test_belief_follows_the_array_version_slot_by_slot():
    weights = weights_of("uniform", (12, 12))
    expected = [effort.weight for effort in itertools.islice(belief_propagation(weights), 60)]
    result = solve(weights, "belief", 60)
    assert result.history["weight"][1:].tolist() == pytest.approx(expected)
    assert [result.costs["phases"][name]["messages"] for name in ("tell", "answer")] == [
        60 * 144
    ] * 2


@pytest.mark.parametrize("kind", ["uniform", "negative", "zero rows"])
@pytest.mark.parametrize("shape", [(1, 1), (10, 10), (4, 11), (11, 4)])
def test_belief_reaches_the_optimum(shape, kind):
    weights = weights_of(kind, shape).clip(0)
    assert solve(weights, "belief", 4000).weight == pytest.approx(
        weights[linear_sum_assignment(-weights)].sum()
    )


def test_output_queued_sends_whenever_an_output_has_a_packet():
    packets = [(0, i, 0) for i in range(5)] * 3 + [(1, 0, 1), (1, 0, 2)]
    (run,) = simulate_switch(scheduler="output-queued", arrivals=packets, slots=20)["runs"]
    assert (run["sent"], run["total_delay"], run["costs"]) == (17, sum(range(15)), None)


@pytest.mark.parametrize("merge", ["conservative", "opportunistic"])
def test_a_cheaper_merge_is_the_same_on_ports_in_the_twin_and_in_a_written_protocol(merge):
    for size in (1, 2, 13, 16, 45, 64, 130):
        ports, twin, written = (
            solve(generate(size), each, 150, merge=merge)
            for each in ("serenade", "serena", start.protocol)
        )
        assert (
            ports.history["weight"].tolist()
            == twin.history["weight"].tolist()
            == written.history["weight"].tolist()
        )
    phases = ports.costs["phases"]
    assert (phases["search"]["ops"], phases["announce"]["ops"] > 0) == (0, merge == "opportunistic")
    assert any("lighter" in note for note in ports.notes) == (merge == "opportunistic")
    live = simulate_switch(ports=40, scheduler="serenade,serena,mwm", slots=600, merge=merge)[
        "runs"
    ]
    assert live[0]["total_delay"] == live[1]["total_delay"]
    assert live[0]["over_limit"] == []
    assert [run["merge"] for run in live] == [merge, merge, "exact"]


@pytest.mark.parametrize("merge", ["exact", "conservative", "opportunistic"])
def test_only_the_opportunistic_merge_makes_green_lighter(merge):
    runs = (solve(generate(60, seed=seed), "serenade", 300, merge=merge) for seed in range(9))
    falls = sum((np.diff(run.history["weight"]) < 0).sum() for run in runs)
    assert (falls > 0) == (merge == "opportunistic")


@pytest.mark.parametrize(("merge", "delay"), [("conservative", 3.87), ("opportunistic", 1.28)])
def test_the_published_delay_of_a_cheaper_merge(merge, delay):
    (run,) = simulate_switch(scheduler="serena", traffic="diagonal", slots=30_000, merge=merge)[
        "runs"
    ]
    assert run["mean_delay"] == pytest.approx(delay, rel=0.1)


def test_a_merge_is_part_of_a_run_and_needs_a_merge_to_change(tmp_path):
    run = "--random", 40, "--algorithm", "priced", "--checkpoint", tmp_path
    assert solved(*run, "--merge", "conservative", ranks=2)["costs"]["phases"]["search"]["ops"] == 0
    assert "its merge is conservative" in only_message(rqps("solve", *run), 2)
    assert "islip does not run" in only_message(
        rqps("switch", "--scheduler", "islip", "--merge", "conservative"), 2
    )


def test_the_lp_solver_takes_the_iterations_of_the_serial_model(tmp_path):
    weights = generate(16).matrix()
    best = weights[linear_sum_assignment(-weights)].sum()
    on_ports, on_edges = packing_lp(weights, 0.1, 0.9 * best, 0)
    assert on_ports.rounds / 2 == on_edges.rounds / 8 == pytest.approx(331_000, rel=0.1)
    found = summary_of(
        rqps(
            "compare",
            "--sizes",
            "8,40",
            "--ratio",
            0.8,
            "--runs",
            1,
            "--algorithm",
            "suitor",
            "--out",
            tmp_path,
            "--json",
        )
    )
    assert "fractional, and it is restated from memory" in found["conclusion"]
    reached = {(line["n"], line["algorithm"]) for line in found["data"] if line["rounds"]}
    assert {(8, "lp"), (8, "lp-N^2"), (40, "suitor"), (40, "belief")} <= reached and (
        40,
        "lp",
    ) not in reached
