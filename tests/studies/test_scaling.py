"""A verdict on O(log N) is about one kind of graph, and needs sizes that can show growth."""

import pytest

from rqps_mpi.cluster import limits
from rqps_mpi.studies import scaling

from support import TESTS, rqps, solved, summary_of

MANY_STEPS = TESTS / "samples/faults/many_steps.py"
MANY_PHASES = """
from rqps_mpi.ports import Protocol, at_inputs

def named(name):
    def idle(port):
        pass
    idle.__name__ = name
    return at_inputs(idle)

def protocol(n):
    return Protocol([named(f"idle{k}") for k in range(n // 2)])
"""


@pytest.fixture
def study(tmp_path):
    def run(*options):
        return summary_of(rqps("scaling", "--json", "--slots", 2, "--out", tmp_path, *options))

    return run


def degrees_in(found):
    return {line["n"]: line["degree"] for line in found["data"]}


def test_a_written_protocol_is_judged_on_complete_graphs_at_every_size(study, monkeypatch):
    monkeypatch.setattr(scaling, "LARGEST_STORED", 32)
    found = study("--algorithm", "islip", "--sizes", "64,128,256")
    assert degrees_in(found) == {64: 64, 128: 128, 256: 256}
    assert (found["settings"]["graph"], found["settings"]["passed"]) == ("complete", False)
    assert "on complete graphs" in found["conclusion"]


def test_a_degree_applies_at_every_size_above_it_and_is_named(study):
    found = study("--algorithm", "islip", "--sizes", "4,16,64,256", "--degree", 4)
    assert set(degrees_in(found).values()) == {4}
    assert (found["settings"]["graph"], found["settings"]["passed"]) == ("degree 4", True)
    assert "on graphs of degree 4" in found["conclusion"]


def test_a_built_in_algorithm_has_one_kind_of_graph_however_far_it_goes(study):
    assert degrees_in(study("--sizes", "32,4096")) == {32: 32, 4096: 4096}
    found = study("--sizes", "32,16384")
    assert degrees_in(found) == {32: 32, 16384: 16384}
    assert (found["settings"]["graph"], found["settings"]["implicit"]) == ("complete", True)
    found = study("--sizes", "32,16384", "--algorithm", "priced")
    assert degrees_in(found) == {32: 16, 16384: 16}
    assert "on graphs of degree 16" in found["conclusion"]


def test_it_stops_with_a_note_at_the_largest_size_that_fits(study, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda *_: 40 << 20)
    found = study("--algorithm", "qps-1", "--sizes", "64,4096,8192")
    assert list(degrees_in(found)) == [16, 32, 64]
    assert "stopped before N = 4,096, which does not fit" in found["conclusion"]
    assert found["settings"]["passed"]


def test_a_protocol_that_has_failed_is_not_run_for_hours(study, monkeypatch):
    monkeypatch.setattr(scaling, "_HEAVY_SLOT", 10_000)
    found = study("--algorithm", "islip", "--sizes", "128,256,512,1024")
    assert list(degrees_in(found)) == [32, 64, 128]
    assert found["conclusion"].startswith("FAIL: request")


@pytest.mark.parametrize("sizes", ["200", "200,201,202"])
def test_sizes_that_cannot_show_growth_give_no_pass(sizes, study):
    found = study("--algorithm", "islip", "--set", "iterations=1", "--sizes", sizes, "--clock")
    assert not found["settings"]["passed"] and not found["settings"]["passed_time"]
    assert "PASS" not in found["conclusion"]


def test_steps_that_send_nothing_are_held_to_the_bound(study):
    found = study("--algorithm", MANY_STEPS, "--max-size", 128, "--clock")
    assert (found["settings"]["passed"], found["settings"]["passed_time"]) == (False, False)
    assert "from 17 steps to 129" in found["conclusion"]
    assert {line["ops"] for line in found["data"]} == {0}


def test_so_are_steps_that_each_have_a_name_of_their_own(study, tmp_path):
    (file := tmp_path / "phases.py").write_text(MANY_PHASES)
    found = study("--algorithm", file, "--sizes", "2,4,8")
    assert found["conclusion"].startswith("FAIL: slot")


def test_one_size_gives_a_written_protocol_its_counts_and_no_verdict():
    protocol = "islip", "--set", "iterations=1"
    of_solve = solved("--random", 64, "--algorithm", *protocol)["verdict"]
    of_switch = rqps("switch", "--ports", 8, "--slots", 50, "--scheduler", *protocol).stdout
    assert "up to 129 messages and 193 ops" in of_solve
    for text in (of_solve, of_switch):
        assert "rqps scaling" in text and "within" not in text
