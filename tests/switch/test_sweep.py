"""Experiments on the switch: lists, seeds, details, checkpoints, and runs that go missing."""

import inspect
import json
import shutil
import signal

import numpy as np
import pytest
from scipy import stats

from rqps_mpi import InputError, simulate_switch
from rqps_mpi.cli.switch import switch
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.options.declaring import axes_of
from rqps_mpi.run.kept_runs import keep, kept
from rqps_mpi.switch.options import Sweep
from rqps_mpi.switch.statistics.verdict import STILL_GROWING
from rqps_mpi.switch.sweeps import sweep
from rqps_mpi.switch.sweeps.kept_runs import usable

from programs.switch_packets import watched
from support import (
    RQPS,
    TESTS,
    as_known_to,
    launch,
    only_message,
    read_csv,
    rqps,
    started,
    summary_of,
    wait_until,
)

FLOWS = [(0, 0, 1, 4), (0, 1, 1, 2), (3, 0, 1, 1), (9, 2, 0, 30)]
FAILS_ON_4_PORTS = """from rqps_mpi.ports import *
@at_inputs
def divide(port):
    port.match(port.id + 0 // (port.n - 4))
def protocol(n):
    return Protocol([divide])
"""


def timeless(runs):
    return [run | {"seconds": 0, "ranks": 0} for run in runs]


def test_an_option_reaches_the_function_the_command_and_the_result():
    (run,) = (found := simulate_switch(ports=2, slots=9))["runs"]
    names = set(axes_of(Sweep))
    assert names <= inspect.signature(simulate_switch).parameters.keys()
    assert names <= {each.name for each in switch.params} and names <= found["options"].keys()
    assert (run["ports"], run["warmup"], found["versions"]["numpy"]) == (2, 3, np.__version__)
    with pytest.raises(TypeError, match="'port'"):
        simulate_switch(port=2)


def test_each_run_of_a_sweep_is_the_run_alone():
    lists = {"ports": "3,5", "burst": [None, 4], "merge": ("exact", "doubling"), "seeds": 2}
    found = simulate_switch(scheduler="qps-serenade,islip", slots=200, seed=7, **lists)
    assert len(found["runs"]) == 2 * 2 * 3 * 2  # islip has no MERGE to change
    assert [found[name] for name in ("ports", "burst", "seed", "slots")] == [None, None, None, 200]
    for run in found["runs"]:
        own = {name: run[name] for name in ("scheduler", "ports", "burst", "merge", "seed")}
        assert timeless(simulate_switch(slots=200, **own)["runs"]) == timeless([run])
    again = simulate_switch(**json.loads(json.dumps(found["options"])))
    assert timeless(again["runs"]) == timeless(found["runs"]) and again["missing"] == []


def test_seeds_are_pooled_with_students_interval():
    found = simulate_switch(
        scheduler="output-queued", ports=4, load=[0.3, 0.6], slots=6000, seeds=5
    )
    assert [run["seed"] for run in found["runs"]] == [*range(5)] * 2
    for k, line in enumerate(found["pooled"]):
        for name in ("mean_delay", "throughput"):
            values = [run[name] for run in found["runs"][5 * k : 5 * k + 5]]
            assert line[name] == pytest.approx(np.mean(values)) and line["seeds"] == 5
            assert line[f"{name}_ci95"] == pytest.approx(stats.sem(values) * stats.t.ppf(0.975, 4))


@pytest.mark.parametrize("scheduler", ["qps-1", "output-queued"])
def test_details_and_series_against_the_packets(scheduler):
    options = {"scheduler": scheduler, "ports": 5, "load": 0.95, "slots": 2500, "warmup": 700}
    came, left, _ = watched(Communicator(), **options)
    (run,) = simulate_switch(**options, details=True)["runs"]
    for i, j, *figures in zip(*run["pairs"].values(), strict=True):
        arrivals = [slot for slot, *pair in came if pair == [i, j]]
        sent = [(slot, delay) for slot, *pair, delay in left if pair == [i, j]]
        delays, waiting = [delay for slot, delay in sent if slot >= 700], arrivals[len(sent) :]
        longest = max(delays + [2500 - slot for slot in waiting])
        late = sum(slot >= 700 for slot in arrivals)
        assert figures == [late, len(delays), sum(delays), len(waiting), longest]
    assert run["longest_wait"] == run["pairs"]["longest_wait"].max()
    slots, backlogs, sent = run["series"].values()
    assert (sent == np.searchsorted([packet[0] for packet in left], slots)).all()
    assert (backlogs + sent == np.searchsorted([packet[0] for packet in came], slots)).all()
    assert slots[-1] == 2500 and len(run["pairs"]["sent"]) == 25


def test_each_flow_and_the_series_of_a_long_drain(tmp_path):
    np.savetxt(tmp_path / "f", FLOWS, header="time src dst size")
    options = "--scheduler", "output-queued", "--arrivals", tmp_path / "f", "--out", tmp_path
    assert rqps("switch", *options, "--slots", 12, "--details").returncode == 0
    assert (tmp_path / "each_flow.csv").read_text().split() == [
        "run,input,output,slot,packets,completion",
        *("0,0,1,0,4,4", "0,1,1,0,2,6", "0,0,1,3,1,4", "0,2,0,9,30,"),
    ]
    assert rqps("switch", *options).returncode == 0 and not (tmp_path / "pairs.csv").exists()
    trace = {"arrivals": [(900, 0, 0, 10**6)], "columns": "1,2,3,4", "details": True}
    series = simulate_switch(scheduler="output-queued", **trace)["runs"][0]["series"]
    assert len(series["slot"]) <= 1000 and (series["slot"][-1], series["sent"][-1]) == (
        10**6 + 900,
        10**6,
    )


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_run_that_fails_loses_no_other(ranks, tmp_path):
    (tmp_path / "mine.py").write_text(FAILS_ON_4_PORTS)
    options = "--scheduler", f"{tmp_path / 'mine.py'},mwm", "--ports", "4,5", "--slots", 90
    done = launch([*RQPS, "switch", *options, "--ranks", ranks, "--out", tmp_path])
    assert done.returncode == 2 and "1 of 4 runs are missing" in done.stderr
    found = json.loads((tmp_path / "switch.json").read_text())
    (missing,) = found["missing"]
    assert (len(found["runs"]), missing["ports"]) == (3, 4) and "line 4" in missing["reason"]
    assert "Missing:" in done.stdout and "Missing:" in (tmp_path / "report.html").read_text()
    assert read_csv(tmp_path / "switch.csv")[-1]["verdict"] == "missing"


def test_in_python_that_is_a_warning_unless_no_run_is_left(tmp_path):
    (tmp_path / "mine.py").write_text(FAILS_ON_4_PORTS)
    with pytest.warns(UserWarning, match="1 of 2 runs are missing"):
        assert simulate_switch(scheduler=tmp_path / "mine.py", ports=[4, 5], slots=9)["runs"]
    with pytest.raises(InputError, match="line 4"):
        simulate_switch(scheduler=tmp_path / "mine.py", ports=4, slots=9, seeds=2)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_sweep_that_is_stopped_goes_on_from_its_checkpoint(number, tmp_path):
    options = "switch", "--scheduler", "qps-serena", "--slots", 30_000, "--seeds", 12, "--json"
    command = [*RQPS, *options, "--checkpoint", tmp_path]
    with started(command) as process:
        wait_until(lambda: len(list(tmp_path.glob("run-*"))) >= 2, process)
        process.send_signal(number)
        printed = process.communicate()[0]
    dates = {path: path.stat().st_mtime_ns for path in tmp_path.glob("run-*")}
    assert len(dates) < 12
    if number == signal.SIGTERM:
        reasons = [line["reason"] for line in json.loads(printed)["missing"]]
        assert reasons == ["interrupted"] * (12 - len(dates)) and process.returncode == 1
    resumed = summary_of(launch([*command, "--ranks", 2]))
    assert timeless(resumed["runs"]) == timeless(summary_of(rqps(*options))["runs"])
    assert dates == {path: path.stat().st_mtime_ns for path in dates}


def test_a_checkpoint_is_used_only_for_the_same_run(tmp_path, monkeypatch):
    played, simulate = [], sweep.simulate
    monkeypatch.setattr(sweep, "simulate", lambda *given: played.append(1) or simulate(*given))
    mine, rates = tmp_path / "mine.py", tmp_path / "rates"

    def runs_played(**more):
        played.clear()
        simulate_switch(scheduler=mine, traffic=rates, slots=9, checkpoint=tmp_path / "c", **more)
        return len(played)

    mine.write_text(FAILS_ON_4_PORTS)
    rates.write_text("0.1,0.2\n0.3,0.4")
    assert [runs_played(), runs_played(), runs_played(seeds=3)] == [1, 0, 2]
    assert [runs_played(details=True), runs_played(details=True), runs_played()] == [1, 0, 0]
    assert runs_played(clock=True) == 1
    rates.write_text("0.2,0.1\n0.3,0.4")
    assert runs_played() == 1
    mine.write_text(FAILS_ON_4_PORTS.replace("- 4", "- 5"))
    assert runs_played() == 1
    for path in (tmp_path / "c").iterdir():
        path.write_bytes(path.read_bytes()[:200])
    assert [runs_played(), runs_played()] == [1, 0]


def test_a_folder_is_drawn_again_in_any_format(tmp_path):
    options = "--scheduler", "mwm,islip", "--ports", "2,4", "--slots", 300, "--seeds", 2
    assert rqps("switch", *options, "--out", tmp_path, "--figures", "svg").returncode == 0
    page = (tmp_path / "report.html").read_bytes()
    assert "ports, N" in (tmp_path / "switch.svg").read_text()
    (tmp_path / "report.html").unlink()
    assert rqps("report", tmp_path, "--figures", "pdf").returncode == 0
    assert (tmp_path / "report.html").read_bytes() == page
    assert (tmp_path / "switch.pdf").read_bytes().startswith(b"%PDF")
    assert rqps("switch", *options, "--out", tmp_path).returncode == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".csv", ".png", ".html"}


@pytest.mark.parametrize("name", ["series.csv", "switch.pdf", "pairs.csv"])
def test_a_released_folder_opens_and_the_users_files_in_it_are_kept(name, tmp_path):
    shutil.copy(TESTS / "samples/switch-v1/switch.json", tmp_path)
    (tmp_path / name).write_text("mine")
    assert rqps("report", tmp_path).returncode == 0
    assert "islip" in (tmp_path / "report.html").read_text()
    options = "--ports", 2, "--slots", 9, "--details", "--figures", "pdf", "--out", tmp_path
    assert "would be overwritten" in only_message(rqps("switch", *options), 2)


def test_an_option_that_is_given_twice_keeps_its_last_value_and_says_so():
    twice = "--scheduler", "pim", "--scheduler", "sw-qps", "--set", "window=2", "--set", "window=3"
    done = rqps("switch", *twice, "--ports", 2, "--slots", 9, "--json")
    assert [run["settings"] for run in json.loads(done.stdout)["runs"]] == [{"window": 3}]
    assert "--scheduler pim,sw-qps" in done.stderr and "--set window=2,3" in done.stderr


def test_a_trace_that_is_nearly_all_idle_asks_first():
    apart = [(0, 0, 0), (2 * 10**9, 1, 1)]
    with pytest.raises(InputError, match=r"idle, .* slot_time=10000, .* slots=2000000001"):
        simulate_switch(arrivals=apart)
    assert simulate_switch(arrivals=apart, slots=50)["runs"][0]["sent"] == 1


def test_a_released_checkpoint_and_folder_open(tmp_path, monkeypatch):
    shutil.copytree(TESTS / "samples/switch-v2", tmp_path / "folder")
    shutil.copytree(TESTS / "samples/switch-checkpoint-v1", tmp_path / "kept")
    assert rqps("report", tmp_path / "folder").returncode == 0
    assert "The backlog over time" in (tmp_path / "folder/report.html").read_text()
    saved = json.loads((tmp_path / "folder/switch.json").read_text())
    monkeypatch.setattr(sweep, "simulate", None)
    found = simulate_switch(**saved["options"], checkpoint=tmp_path / "kept", details=True)
    for old, new in zip(saved["runs"], found["runs"], strict=True):
        new["notes"] = [note for note in new["notes"] if "no per-port costs" not in note]
        assert as_known_to(old, new) == old and new["pairs"]["sent"].sum() == old["sent"]


def test_lists_of_settings_count_towards_the_limit_on_runs():
    many = ",".join(map(str, range(1, 401)))
    done = rqps("switch", "--scheduler", "islip", "--set", f"iterations={many}", "--seeds", 251)
    assert "100,400 runs" in only_message(done, 2)


def test_no_flipped_bit_in_a_kept_run_changes_what_is_read(tmp_path):
    trace = {"arrivals": FLOWS, "columns": "1,2,3,4", "scheduler": "output-queued"}
    simulate_switch(**trace, checkpoint=tmp_path, details=True)
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    sound = repr(kept(path))
    # The members' data has checksums. The archive's directory, which names them, has none.
    for place in range(data.index(b"PK\x01\x02"), len(data)):
        damaged = bytearray(data)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        assert repr(kept(path)) in ("None", sound)


def test_a_kept_verdict_that_is_known_to_be_wrong_is_not_used(tmp_path):
    options = {"scheduler": "qps-serena", "ports": 4, "slots": 90, "checkpoint": tmp_path}
    simulate_switch(**options)
    (path,) = tmp_path.iterdir()
    released = kept(path)
    del released["throughput_to_drain"]
    keep(released, path)
    assert usable(kept(path), False)["throughput_to_drain"] is None
    keep(released | {"verdict": "unstable", "notes": [STILL_GROWING]}, path)
    assert simulate_switch(**options)["runs"][0]["verdict"] == "unsettled"


@pytest.mark.parametrize("lost_bytes", [0, 1, 5, 700])
def test_a_series_that_was_cut_short_is_drawn_with_a_note(lost_bytes, tmp_path):
    shutil.copytree(TESTS / "samples/switch-v2", tmp_path, dirs_exist_ok=True)
    text = (tmp_path / "series.csv").read_text()
    (tmp_path / "series.csv").write_text(text[: len(text) - lost_bytes])
    done = rqps("report", tmp_path)
    assert done.returncode == 0
    for said in (done.stderr, (tmp_path / "report.html").read_text()):
        assert ("has been cut short" in said) == (lost_bytes > 1)


def test_helpers_of_one_name_that_trade_places_are_another_protocol(tmp_path):
    text = (TESTS / "samples/faults/swapped_helpers.py").read_text()
    options = {"scheduler": tmp_path / "mine.py", "ports": 4, "traffic": "diagonal", "slots": 99}
    sent = []
    for swap in (False, True):
        options["scheduler"].write_text(text.replace("SWAP = False", f"SWAP = {swap}"))
        (run,) = simulate_switch(**options, checkpoint=tmp_path / "kept")["runs"]
        assert timeless([run]) == timeless(simulate_switch(**options)["runs"])
        sent.append(run["sent"])
    assert sent[0] != sent[1]
