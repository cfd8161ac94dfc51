"""Our two merges against serial MERGE, and under every algorithm that has one."""

import json
import sys

import numpy as np
import pytest

from rqps_mpi import InputError, simulate_switch, solve
from rqps_mpi.choices import OUR_MERGES
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.network.partition import levels
from rqps_mpi.options.run import Options
from rqps_mpi.paper.matching import new_slot_log
from rqps_mpi.paper.phases import phases_over, populate_and_merge_limits
from rqps_mpi.paper.serenade import Serenade
from rqps_mpi.ports import MERGE, POPULATE, Protocol, at_inputs, start

from programs.one_merge import WHOLE, cycles_of, merged, whole_runs
from support import (
    NO_WINDOW,
    SHARED,
    UNEVEN_HOSTS,
    also,
    essence,
    launch,
    needs_shared,
    on_ranks,
    read_csv,
    rqps,
    solved,
    summary_of,
)

ours = pytest.mark.parametrize("merge", OUR_MERGES)


def worth(values):
    """Fewer forbidden edges come first."""
    return -np.isinf(values).sum(), sum(map(int, values[np.isfinite(values)]))


def serial_merge(red, red_values, green_values, _):
    green, unvisited = np.arange(len(red)), set(range(len(red)))
    while unvisited:
        cycle = [unvisited.pop()]
        while red[cycle[-1]] != cycle[0]:
            cycle.append(red[cycle[-1]])
        unvisited -= set(cycle)
        if worth(red_values[cycle]) > worth(green_values[cycle]):
            green[cycle] = red[cycle]
    return green.tolist()


@ours
@pytest.mark.parametrize("size", [*range(1, 19), 31, 32, 33, 64, 139, 256])
def test_every_cycle_is_decided_as_serial_merge_would(merge, size):
    greens, costs = merged(Communicator(), merge, size)
    assert greens == [serial_merge(*case) for case in cycles_of(size)]
    assert not phases_over(costs, populate_and_merge_limits(size, merge))


@pytest.mark.parametrize(
    ("ranks", "variables"),
    [(1, {}), also(2, {}), (3, NO_WINDOW), also(5, {}), also(2, NO_WINDOW), also(6, UNEVEN_HOSTS)],
)
@pytest.mark.promise
def test_any_ranks_agree_with_serial_merge_after_a_resume(ranks, variables, tmp_path):
    for merge in OUR_MERGES:
        list(whole_runs(Communicator(), Options(slots=7, merge=merge), tmp_path))
    sizes = 1, 3, 16, 27
    found = on_ranks("one_merge", ranks, tmp_path, *sizes, env=variables)
    serial = [each[:2] for each in whole_runs(Communicator(), Options("serena", 300))]
    for merge in OUR_MERGES:
        assert [each[:2] for each in found[merge]] == serial
        assert found[merge] == list(whole_runs(Communicator(), Options(slots=300, merge=merge)))
        for size in sizes:
            assert found[merge, size][0] == [serial_merge(*case) for case in cycles_of(size)]
            assert found[merge, size][1] == merged(Communicator(), merge, size)[1]


@ours
def test_a_rank_in_parts_agrees(merge):
    run = "--random", 140_000, "--degree", 3, "--slots", 3
    alone = solved(*run, "--merge", merge)
    assert alone["matching"] == solved(*run, "--algorithm", "serena")["matching"]
    assert essence(solved(*run, "--merge", merge, ranks=2)) == essence(alone)


@ours
@pytest.mark.parametrize("algorithm", ["serenade", "priced", "auction", "serena", start.protocol])
def test_every_algorithm_gives_the_defaults_matching(algorithm, merge):
    for size, maximize in ((1, True), (2, False), (45, True), (130, False)):
        graph = generate(size, degree=min(size, 5))
        default, other = (
            solve(graph, algorithm, 60, maximize=maximize, merge=each) for each in ("exact", merge)
        )
        assert other.col_ind.tolist() == default.col_ind.tolist()
        assert other.history["weight"].tobytes() == default.history["weight"].tobytes()
        assert other.notes == default.notes
    if algorithm != "serena":
        phases, papers = other.costs["phases"], default.costs["phases"]
        assert phases["double"]["messages"] > 0
        assert papers.keys() - phases.keys() == {"discover", "search", "announce"}
        assert ("contract" in phases) == ("expand" in phases) == (merge == "contraction")
        assert all(phases[name] == papers[name] for name in papers.keys() & phases.keys())


@ours
def test_the_live_switch_sends_the_same_packets(merge):
    given = {"ports": 24, "slots": 900, "load": 0.9}
    given["scheduler"] = ["qps-serenade", "serenade", "serena", start.protocol, "islip"]
    default, other = (simulate_switch(**given, merge=each)["runs"] for each in ("exact", merge))
    assert [run["total_delay"] for run in other] == [run["total_delay"] for run in default]
    assert [run["merge"] for run in other] == [merge] * 4 + ["exact"]
    for run in (*other[:2], other[3]):
        assert run["costs"]["phases"]["double"]["messages"] > 0
        assert run["over_limit"] == []


# The means of an independent port-level model, on random cycles that all keep green.
@pytest.mark.parametrize(
    ("merge", "size", "messages", "rounds"),
    [
        ("doubling", 1024, 19.7, 11),
        ("doubling", 16384, 27.9, 15),
        ("contraction", 1024, 2.3, 14.6),
        ("contraction", 16384, 2.6, 18.5),
    ],
)
def test_the_cost_of_deciding(merge, size, messages, rounds):
    early, late = (solve(generate(size, degree=16), slots=n, merge=merge).costs for n in (40, 80))
    for key, expected in (("messages", messages * size), ("rounds", rounds)):
        phases = {"contract", "double"} & late["phases"].keys()
        paid = sum(late["phases"][name][key] - early["phases"][name][key] for name in phases)
        assert paid / 40 == pytest.approx(expected, rel=0.08)


def test_a_third_leave_in_each_round_of_a_cycle_in_order():
    """Consecutive ids are the hardest case for a cheap hash."""
    size, left = 3000, []
    problem = pose(generate(size, degree=1), Communicator(), True, False)
    engine = Serenade(problem, Options(merge="contraction"))
    for slot in range(20):
        engine.green.partner[:] = engine.matchings.green_input[:] = range(size)
        engine.red.partner[:size] = np.roll(range(size), 1)
        engine.network.begin_batch(slot)
        engine.merge(WHOLE, new_slot_log(1))
        left.append(size - engine._merge_memory.first_takeover)
    means = np.mean(left, axis=0)
    assert means[1:] / means[:-1] == pytest.approx(2 / 3, abs=0.02)


def test_a_short_message_is_counted_and_shown_without_its_padding(tmp_path):
    page, trace = tmp_path / "replay.html", tmp_path / "trace.csv"
    solved(
        "--random", 128, "--slots", 3, "--merge", "contraction", "--replay", page, "--trace", trace
    )
    story = json.loads(
        page.read_text().partition('application/json">')[2].partition("</script>")[0]
    )
    shown = [(f["phase"], len(message) - 2) for f in story["frames"] for message in f["messages"]]
    assert sorted(shown) == sorted((m["phase"], int(m["words"])) for m in read_csv(trace))
    assert {each for each in shown if each[0] in ("contract", "double", "expand")} == {
        *(("contract", 1), ("contract", 2), ("double", 1), ("double", 4), ("expand", 0))
    }


@ours
def test_it_is_labelled_as_ours_and_judged_by_its_own_limits(merge, tmp_path):
    printed = rqps("solve", "--random", 50, "--merge", merge, "--out", tmp_path).stdout
    assert f"our {merge} merge" in printed and "Every phase stayed within" in printed
    assert rqps("report", tmp_path).returncode == 0
    assert f"our {merge} merge" in (tmp_path / "report.html").read_text()
    assert f"({merge}, ours)" in rqps("switch", "--slots", 30, "--merge", merge).stdout


@ours
def test_scaling_and_compare_take_it(merge, tmp_path):
    common = "--json", "--merge", merge, "--out", tmp_path
    study = summary_of(rqps("scaling", *common, "--sizes", "16,512,16384", "--clock"))
    assert study["settings"]["passed"] and study["settings"]["passed_time"]
    assert f"our {merge} merge" in study["conclusion"]
    sent = study["data"][-1]["mean_messages"]
    assert sent < 13.5 if merge == "contraction" else sent > 2 * levels(16384)

    small = "--sizes", 40, "--ratio", 0.9, "--runs", 1
    other, default = (
        summary_of(rqps("compare", *common, *small, *more)) for more in ([], ["--merge", "exact"])
    )
    assert f"our {merge} merge" in other["conclusion"]
    pairs = list(zip(other["data"], default["data"], strict=True))
    assert all(line["ratio"] == papers["ratio"] for line, papers in pairs)
    changed = {line["algorithm"] for line, papers in pairs if line != papers}
    assert changed == {"serenade", "priced", "auction", "auction+prices"}


@at_inputs
def double(port):
    pass


def test_a_step_may_have_a_name_that_only_another_merge_uses():
    def protocol(n):
        return Protocol([double, POPULATE, MERGE])

    assert solve(generate(9), protocol).costs["phases"]["double"]["messages"] == 0
    with pytest.raises(InputError, match="reports use the name 'double'"):
        solve(generate(9), protocol, merge="doubling")


@pytest.mark.parametrize(
    ("merge", "loaded"),
    [
        ("exact", ["cycles", "e_serenade"]),
        ("doubling", ["doubling", "rings"]),
        ("contraction", ["contraction", "doubling", "rings"]),
    ],
)
def test_a_run_loads_only_its_own_merge(merge, loaded):
    code = (
        "import sys, rqps_mpi;"
        f"rqps_mpi.solve([[1, 2], [3, 4]], merge={merge!r});"
        "names = 'contraction', 'cycles', 'doubling', 'e_serenade', 'rings';"
        "loaded = [x.rpartition('.')[2] for x in sys.modules if x.startswith('rqps_mpi.paper.')];"
        "print(*(name for name in names if name in loaded))"
    )
    assert launch([sys.executable, "-c", code]).stdout.split() == loaded


@needs_shared
def test_a_public_instance_gives_the_defaults_matching():
    run = SHARED / "data/assign200.txt", "--exact"
    assert solved(*run, "--merge", "contraction", ranks=2)["matching"] == solved(*run)["matching"]
