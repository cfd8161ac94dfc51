"""A written protocol under each command, on any ranks, and across restarts."""

import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from rqps_mpi import simulate_switch, solve
from rqps_mpi.graph.generators import generate
from rqps_mpi.ports import start

from cases import as_input, weights_of
from support import (
    NO_WINDOW,
    RQPS,
    TESTS,
    UNEVEN_HOSTS,
    also,
    essence,
    finished,
    launch,
    mpiexec,
    only_message,
    read_csv,
    rqps,
    solved,
    started,
    summary_of,
    thorough,
)

PAPER, RESTLESS = Path(start.__file__), TESTS / "programs/restless.py"
WRITTEN = TESTS / "samples/written"


def edited(folder, old, new, source=PAPER):
    text = source.read_text()
    assert old in text
    (folder / "mine.py").write_text(text.replace(old, new))
    return folder / "mine.py"


@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("shape", [(0, 0), (1, 1), (2, 2), (33, 33), (9, 20), (20, 9)])
def test_with_no_ties_the_papers_protocol_is_serenade(shape, maximize):
    weights = weights_of("uniform", shape)
    ours, built_in = (solve(weights, each, "3N", 5, maximize) for each in (PAPER, "serenade"))
    assert (ours.col_ind.tolist(), ours.bound) == (built_in.col_ind.tolist(), built_in.bound)
    for key in ("messages", "words", "rounds", "max_port_messages_per_slot"):
        assert ours.costs[key] == built_in.costs[key]
    assert ours.history.tolist() == built_in.history.tolist()


def test_the_file_that_new_writes_gives_the_papers_ratio_and_is_never_overwritten(tmp_path):
    file = tmp_path / "mine.py"
    assert rqps("new", file).returncode == 0
    assert solved("--random", 200, "--algorithm", file, "--exact")["ratio"] == pytest.approx(
        0.855, abs=0.015
    )
    file.write_text("my work")
    assert "left as it is" in only_message(rqps("new", file), 2)
    assert "overwrite the input" in only_message(
        rqps("solve", "--random", 3, "--algorithm", shutil.copy(PAPER, file), "--trace", file), 2
    )


def test_it_has_the_delay_of_qps_serenade_once_ties_are_drawn(tmp_path):
    fair = edited(tmp_path, "port.weight(output))", "port.weight(output) + port.uniform() / 2)")
    runs = simulate_switch(scheduler=["qps-serena", fair, PAPER], slots=9000)["runs"]
    built_in, drawn, lowest_first = (run["mean_delay"] for run in runs)
    assert drawn == pytest.approx(built_in, rel=0.1)
    assert lowest_first == pytest.approx(10.6, rel=0.1)  # as a plain serial model gives


@pytest.mark.parametrize(
    ("loop", "growth"),
    [
        also("0", None),
        also("900", None),
        ("40 * port.n.bit_length()", None),
        also("port.n", "N"),
        ("port.n // 8 + 300", "N"),
    ],
)
def test_scaling_finds_a_loop_over_all_outputs(loop, growth, tmp_path):
    file = edited(
        tmp_path,
        "    output = port",
        f"    for _ in range({loop}):\n        pass\n    output = port",
    )
    sizes = "16,32,64,128,256,512,1024" + ",8192" * ("//" in loop)
    found = summary_of(
        rqps("scaling", "--algorithm", file, "--sizes", sizes, "--out", tmp_path, "--json")
    )
    assert found["settings"]["passed"] == (growth is None)
    assert growth is None or (found["digest"][0]["ops_grow_as"], found["conclusion"][:13]) == (
        "N",
        "FAIL: propose",
    )


def test_convergence_and_compare_take_a_file(tmp_path):
    file = shutil.copy(PAPER, tmp_path / "=$a^$.py")
    common = "--algorithm", file, "--sizes", 40, "--runs", 2, "--out", tmp_path, "--json"
    ours, theirs = summary_of(
        rqps("convergence", *common, "--algorithm", "serenade", "--slots", "3N")
    )["digest"]
    assert ours["at_3N"] == theirs["at_3N"] > 0.85
    lines = {
        line["algorithm"]: line
        for line in summary_of(rqps("compare", *common, "--ratio", 0.85))["data"]
    }
    assert lines[str(file)]["rounds"] == lines["serenade"]["rounds"] > 0


@pytest.mark.parametrize(
    ("ranks", "hosts", "merges"),
    [
        also(2, {}, True),
        (3, NO_WINDOW, False),
        also(5, UNEVEN_HOSTS, True),
        also(5, {"RQPS_PRETEND_HOSTS": "0,1"}, False),
        also(32, {}, True),
    ],
)
@pytest.mark.promise
def test_one_result_and_one_trace_on_any_ranks(ranks, hosts, merges, tmp_path):
    run = (
        "solve",
        "--json",
        "--random",
        23,
        "--algorithm",
        RESTLESS,
        "--set",
        f"merges={merges}",
        "--trace",
    )
    alone = summary_of(rqps(*run, tmp_path / "alone"))
    spread = summary_of(launch([*mpiexec(ranks), *RQPS, *run, tmp_path / "spread"], hosts))
    plain = summary_of(rqps(*run, tmp_path / "plain", "--interpret"))
    assert essence(alone) == essence(spread) == essence(plain)
    assert len({(tmp_path / name).read_bytes() for name in ("alone", "spread", "plain")}) == 1
    assert len(read_csv(tmp_path / "alone")) == alone["costs"]["messages"] > 3000


def test_a_round_of_n_squared_messages_crosses_ranks(tmp_path):
    run = "--random", 300, "--algorithm", "ilqf", "--slots", 3
    assert essence(solved(*run, ranks=3)) == essence(solved(*run))


@pytest.mark.parametrize(
    "options",
    [["--set", "merges=true"], ["--set", "merges=false"], ["--set", "merges=false", "--minimize"]],
)
def test_a_resumed_run_is_an_unbroken_one(options, tmp_path):
    run = "--random", 23, "--algorithm", RESTLESS, *options
    for slots, how in ((0, []), (3, ["--interpret"]), (7, [])):
        solved(*run, "--slots", slots, "--checkpoint", tmp_path, *how)
    assert essence(
        solved(*run, "--checkpoint", tmp_path, ranks=1 + ("true" in options[1]))
    ) == essence(solved(*run))


def test_a_checkpoint_of_other_code_or_settings_is_refused(tmp_path):
    def resumed(file, *options):
        return rqps(
            "solve",
            "--random",
            9,
            "--algorithm",
            file,
            "--checkpoint",
            tmp_path / "saves",
            *options,
        )

    assert resumed(RESTLESS).returncode == 0
    assert (
        "Resumed"
        in resumed(edited(tmp_path, "import math", "# a remark\nimport math", RESTLESS)).stdout
    )
    for old, new in (("MIX = 6", "MIX = 5"), ("+ by", "- by"), ("rounds=2", "rounds=3")):
        assert "its code is" in only_message(resumed(edited(tmp_path, old, new, RESTLESS)), 2)
    assert "its settings is" in only_message(resumed(RESTLESS, "--set", "rounds=1"), 2)
    assert "its algorithm is" in only_message(resumed("serenade"), 2)


@pytest.mark.parametrize("sample", sorted(WRITTEN.glob("v*")), ids=lambda path: path.name)
def test_a_checkpoint_of_any_release_and_python_knows_its_code(sample, tmp_path):
    run = "--random", 20, "--checkpoint", shutil.copytree(sample, tmp_path / "saves"), "--algorithm"
    file = WRITTEN / "protocol.py"
    for old, new in (("(1, 2, 4)", "(1, 2, 3)"), ("margin=0", "margin=1"), (" > 9", " > 8")):
        other = edited(tmp_path, old, new, file)
        assert "its code is" in only_message(rqps("solve", *run, other), 2)
    resumed, unbroken = solved(*run, file), solved("--random", 20, "--algorithm", file)
    assert resumed["notes"][0] == "Resumed from the checkpoint at slot 2."
    assert resumed["matching"] == unbroken["matching"]
    assert resumed["costs"]["phases"]["propose"] == unbroken["costs"]["phases"]["propose"]


def test_a_checkpoint_that_cannot_tell_two_helpers_apart_is_not_trusted(tmp_path, monkeypatch):
    file = TESTS / "samples/faults/swapped_helpers.py"
    swapped = edited(tmp_path, "SWAP = False", "SWAP = True", file)
    run = "--random", 6, "--slots", 2, "--checkpoint", tmp_path / "saves", "--algorithm"
    with monkeypatch.context() as as_released:
        as_released.setattr("rqps_mpi.ports.identity._has_namesakes", lambda functions: False)
        assert solved(*run, file)["matching"][0] == [0, 0]
    again = solved(*run, swapped)
    assert again["matching"][0] == [0, 1] and "started again" in again["notes"][0]
    assert "its code is" in only_message(rqps("solve", *run, file), 2)


NESTED = (
    "    for a in port.inbox:\n        for b in port.inbox:\n            for c in port.inbox:\n"
)
NESTED += "                port.match(port.partner + (a.weight + b.weight + c.weight < 0))\n"


def test_passes_over_the_inbox_fail_scaling_and_can_be_stopped(tmp_path):
    file = edited(tmp_path, "    heaviest = 0.0", f"{NESTED}    heaviest = 0.0")
    run = "--algorithm", file, "--family", "hot"
    assert (
        "FAIL: propose, accept"
        in rqps("scaling", *run, "--max-size", 128, "--out", tmp_path).stdout
    )
    done = rqps("solve", "--random", 20_000, "--degree", 2, *run, "--time-limit", 0.1)
    assert "interrupted in this loop" in only_message(done, 1)


def test_a_protocol_in_which_only_outputs_match_is_told_so(tmp_path):
    file = edited(tmp_path, "POPULATE, MERGE]", "]")
    head, _, tail = file.read_text().rpartition("port.match(note.sender)")
    file.write_text(f"{head}pass{tail}")
    (run,) = simulate_switch(scheduler=file, ports=4, slots=300)["runs"]
    for notes in (run["notes"], solve(np.eye(3), file).notes):
        assert "only outputs call port.match" in notes[0] and "settle" not in " ".join(notes)


def test_a_saved_run_opens_without_its_code(tmp_path):
    file = edited(
        tmp_path, "def protocol", f"open({str(tmp_path / 'ran')!r}, 'w').close()\ndef protocol"
    )
    assert (
        rqps("solve", "--random", 9, "--algorithm", file, "--out", tmp_path / "run").returncode == 0
    )
    page = (tmp_path / "run/report.html").read_bytes()
    (tmp_path / "ran").unlink()
    assert rqps("report", tmp_path / "run").returncode == 0
    assert (tmp_path / "run/report.html").read_bytes() == page and not (tmp_path / "ran").exists()
    assert [line["phase"] for line in read_csv(tmp_path / "run/phases.csv")][:4] == [
        "propose",
        "accept",
        "hear",
        "rank",
    ]


def test_a_step_is_compiled_once_for_its_content_and_by_one_rank(tmp_path):
    file = edited(tmp_path, "heaviest = 0.0", f"heaviest = -{time.time_ns()}.0")
    run = "solve", "--random", 9, "--algorithm"
    assert "Compiling" in launch([*mpiexec(2), *RQPS, *run, file]).stderr
    moved = tmp_path / "moved.py"
    moved.write_text("\n\n" + file.read_text())
    assert launch([*RQPS, *run, moved]).stderr == ""


def test_a_list_of_settings_makes_a_sweep(tmp_path):
    options = (
        "--scheduler",
        "pim,qps-2,mwm",
        "--set",
        "iterations=1,3",
        "--ports",
        8,
        "--slots",
        300,
    )
    runs = summary_of(rqps("switch", *options, "--json", "--out", tmp_path))["runs"]
    assert [(run["scheduler"], run["settings"]) for run in runs] == [
        ("pim", {"iterations": 1}),
        ("pim", {"iterations": 3}),
        ("qps-2", {}),
        ("mwm", {}),
    ]
    assert [run["costs"]["max_rounds_per_slot"] > 3 for run in runs[:2]] == [False, True]
    assert [line["settings"] for line in read_csv(tmp_path / "switch.csv")] == [
        "iterations=1",
        "iterations=3",
        "",
        "",
    ]
    assert "pim iterations=3" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("shape", [(6, 6), (4, 9), (9, 4)])
def test_with_no_merge_the_last_slot_is_the_result(shape):
    weights = weights_of("absent", shape, 3) + weights_of("uniform", shape)
    for maximize in (True, False):
        result = solve(as_input(np.nan_to_num(weights, nan=50)), "qps-1", 5, maximize=maximize)
        assert len(set(result.col_ind)) == len(result.col_ind) >= (1 if maximize else min(shape))
        assert result.weight == pytest.approx(
            np.nan_to_num(weights, nan=50)[result.row_ind, result.col_ind].sum()
        )
    assert (np.diff(solve(generate(20), "qps-1").history["weight"]) < 0).any()


@pytest.mark.parametrize("how", [["--ranks", 2], ["--interpret"], []])
@thorough
def test_ctrl_c_stops_a_step_that_never_ends(how, tmp_path):
    file = edited(
        tmp_path, "    heaviest = 0.0", "    while port.id == 3:\n        pass\n    heaviest = 0.0"
    )
    run = "solve", "--random", 4, "--algorithm", file
    assert "line 22, step accept, slot 0, output 3" in only_message(
        rqps(*run, "--time-limit", 0.5, *how * ("--interpret" in how)), 1
    )
    with started([*RQPS, *run, *how, "--checkpoint", tmp_path / "saves"]) as job:
        while not (tmp_path / "saves").exists():
            assert job.poll() is None
            time.sleep(0.05)
        time.sleep(1)
        job.send_signal(signal.SIGINT)
        assert "interrupted in this loop" in only_message(finished(job), 1)


@pytest.mark.parametrize(
    ("outputs", "said"),
    [
        ("port.n", "on 100000 ports needs about"),
        # The trials on small graphs cannot foresee this one.
        ("port.n * (port.n > 9999)", "step propose, slot 0, input"),
    ],
)
def test_a_round_that_would_outgrow_memory_is_refused_first(outputs, said, tmp_path):
    file = edited(
        tmp_path,
        "    output = port",
        f"    for j in range({outputs}):\n        port.to_output(j)\n    output = port",
    )
    limited = "bash", "-c", 'ulimit -v 2500000 && exec "$@"', "-"
    done = launch(
        [*limited, *RQPS, "solve", "--random", 100_000, "--degree", 1, "--algorithm", file]
    )
    assert said in (message := only_message(done, 2))
    assert "needs about" in message
