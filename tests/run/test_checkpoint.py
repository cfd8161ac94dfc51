import json
import random
import shutil
import signal
import time

import numpy as np
import pytest

from rqps_mpi.paper.serenade import Serenade
from rqps_mpi.report.verdict import limits_of
from rqps_mpi.run import checkpoint

from cases import weights_of
from support import (
    RQPS,
    TESTS,
    also,
    as_known_to,
    essence,
    finished,
    kill_tree,
    launch,
    mpiexec,
    only_message,
    read_csv,
    rqps,
    solved,
    started,
    thorough,
    wait_until,
)

LONG_RUNS = {
    "serenade": ("--random", 2000, "--degree", 8, "--slots", 1500),
    "serena": ("--random", 2000, "--degree", 8, "--slots", 20000, "--algorithm", "serena"),
    "auction": ("--random", 20000, "--degree", 8, "--gap", 1e-12, "--algorithm", "auction"),
}


def saved(folder):
    return sorted(folder.glob("checkpoint-*"))


def without_rank(path):
    return [line | {"rank": None} for line in read_csv(path)]


@pytest.mark.parametrize("algorithm", ["serenade", "auction", "serena"])
@thorough
@pytest.mark.promise
def test_sigkill_loses_nothing(algorithm, tmp_path):
    run, folder, rng = LONG_RUNS[algorithm], tmp_path / "saves", random.Random(0)
    unbroken = solved(*run, "--out", tmp_path / "unbroken")
    for ranks, during_a_save in ((2, True), (1, False), (3, True)):
        earlier = saved(folder)[-1:], set(folder.glob(".*.partial"))
        launcher = mpiexec(ranks) if algorithm != "serena" else []
        with started(
            [*launcher, *RQPS, "solve", *run, "--checkpoint", folder, "--checkpoint-interval", 0]
        ) as job:
            wait_until(lambda earlier=earlier: saved(folder)[-1:] != earlier[0], job)
            if during_a_save:
                wait_until(lambda earlier=earlier: set(folder.glob(".*.partial")) - earlier[1], job)
            else:
                time.sleep(rng.uniform(0, 0.1))
            kill_tree(job)
        assert job.returncode == -signal.SIGKILL
    resumed = solved(
        *run,
        "--checkpoint",
        folder,
        "--out",
        tmp_path / "resumed",
        ranks=1 + (algorithm != "serena"),
    )
    assert "Resumed" in resumed["notes"][0]
    assert essence(resumed) == essence(unbroken)
    for name in ("history.csv", "ports.csv"):
        assert without_rank(tmp_path / "resumed" / name) == without_rank(
            tmp_path / "unbroken" / name
        )
    assert len(list(folder.iterdir())) <= 2


@pytest.mark.parametrize(
    "options",
    [
        ("--accept", "tree"),
        ("--accept", "knockout:1"),
        ("--algorithm", "serena"),
        ("--algorithm", "auction", "--gap", 0),
        ("--minimize", "--degree", 3),
    ],
)
def test_more_slots_extend_a_finished_run(options, tmp_path):
    run = "--random", 30, *options
    for slots in (0, 1, 3, 7, 4101, 4300):
        extended = solved(*run, "--slots", slots, "--checkpoint", tmp_path)
        assert essence(extended) == essence(solved(*run, "--slots", slots))
    assert "already at slot" in only_message(
        rqps("solve", *run, "--slots", 2, "--checkpoint", tmp_path), 2
    )


def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path):
    for slots in (5, 9):
        solved("--random", 30, "--slots", slots, "--checkpoint", tmp_path)
    data = bytearray(saved(tmp_path)[1].read_bytes())
    data[len(data) // 2] ^= 1
    saved(tmp_path)[1].write_bytes(data)
    resumed = solved("--random", 30, "--checkpoint", tmp_path)
    assert "damaged" in resumed["notes"][0]
    assert "slot 5" in resumed["notes"][1]
    assert essence(resumed) == essence(solved("--random", 30))
    for path in saved(tmp_path):
        path.write_bytes(b"")
    assert "every checkpoint" in only_message(
        rqps("solve", "--random", 30, "--checkpoint", tmp_path), 2
    )


@pytest.mark.parametrize(
    "change",
    [
        ("--graph-seed", 1),
        ("--seed", 1),
        ("--minimize",),
        ("--algorithm", "auction"),
        ("--random", 31),
    ],
)
def test_another_problems_checkpoint_is_refused_and_left_alone(change, tmp_path):
    solved("--random", 30, "--checkpoint", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "another problem" in only_message(
        rqps("solve", "--random", 30, *change, "--checkpoint", tmp_path), 2
    )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "sample",
    sorted(TESTS.glob("samples/checkpoint-v*/*")),
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_a_checkpoint_of_every_version_still_resumes(sample, tmp_path):
    shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    algorithm, _, merge = sample.name.partition("-")
    how = "--algorithm", algorithm, "--merge", merge or "exact"
    if algorithm == "resilient":
        how += "--loss", 0.05, "--down", 0.1, "--outage", 3
    resumed = solved("--random", 20, *how, "--checkpoint", tmp_path)
    assert resumed["notes"][0] == "Resumed from the checkpoint at slot 2."
    unbroken = json.loads((sample / "unbroken.json").read_text())
    has_old_ops = bool(unbroken["costs"]) and "filter_slots" not in unbroken["costs"]
    assert ("counted the old way" in " ".join(resumed["notes"])) == has_old_ops
    if has_old_ops:
        assert resumed["costs"]["filter_slots"] == 2
        resumed, unbroken = without_filter_ops(resumed), without_filter_ops(unbroken)
    assert as_known_to(essence(unbroken), resumed) == essence(unbroken)


def without_filter_ops(summary):
    for costs in (summary["costs"], summary["costs"]["phases"]["discover"]):
        costs |= dict.fromkeys(["ops", "max_port_ops_per_slot", "filter_slots"])
    return summary


def test_old_ops_are_kept_and_held_to_the_old_limit_through_every_restart(tmp_path):
    shutil.copytree(TESTS / "samples/checkpoint-v3/serenade", tmp_path, dirs_exist_ok=True)
    header = json.loads(saved(tmp_path)[0].read_bytes().partition(b"\n")[0])
    sent, received, _, work = header["state"]["phase_sums"]["discover"]
    fresh = [solved("--random", 20, "--slots", slots) for slots in (2, 9)]
    solved("--random", 20, "--slots", 5, "--checkpoint", tmp_path)
    resumed = solved("--random", 20, "--slots", 9, "--checkpoint", tmp_path, ranks=2)
    early, whole, mixed = (each["costs"]["phases"]["discover"] for each in (*fresh, resumed))
    assert mixed["ops"] == sent + received + work + whole["ops"] - early["ops"]
    assert "before slot 2 were counted the old way" in resumed["notes"][1]
    assert limits_of(resumed)["discover"].ops == 14 * 5 + 10
    assert limits_of(fresh[1])["discover"].ops == 8 * 5 + 5


@pytest.mark.parametrize(
    ("number", "before", "after"),
    [
        (signal.SIGINT, [], ["--ranks", 2]),
        (signal.SIGTERM, mpiexec(2), []),
        also(signal.SIGUSR1, [], []),
    ],
)
@pytest.mark.promise
def test_a_signal_saves_and_says_how_to_go_on(number, before, after, tmp_path):
    run = "--random", 300, "--checkpoint", tmp_path / "saves", "--checkpoint-interval", 0.2
    with started(
        [*before, *RQPS, "solve", *run, "--slots", 10**9, "--json", "--out", tmp_path, *after]
    ) as job:
        wait_until(lambda: saved(tmp_path / "saves"), job)
        job.send_signal(number)
        done = finished(job)
    assert "run the same command again" in only_message(done, 1)
    slots = json.loads(done.stdout)["slots"]
    assert len(read_csv(tmp_path / "matching.csv")) == 300
    assert solved(*run, "--slots", slots + 1)["notes"] == [
        f"Resumed from the checkpoint at slot {slots}."
    ]


def test_a_full_disk_on_one_rank_ends_the_job(tmp_path):
    done = launch([*mpiexec(2), *RQPS, "solve", "--random", 50, "--trace", "/dev/full"])
    assert "No space left" in only_message(done, 1)


@pytest.mark.parametrize(("seconds_a_save", "saves"), [(0.001, range(58, 63)), (2, range(5, 8))])
def test_the_default_interval_keeps_saving_under_5_percent(
    seconds_a_save, saves, tmp_path, monkeypatch
):
    now, starts, write = [0.0], [], checkpoint.Checkpoints._write

    def slow_write(*arguments):
        starts.append(now[0])
        now[0] += seconds_a_save
        write(*arguments)

    def slot_of_a_second(*arguments, advance=Serenade.advance):
        now[0] += 1
        return advance(*arguments)

    monkeypatch.setattr(checkpoint, "clock", lambda: now[0])
    monkeypatch.setattr(checkpoint.Checkpoints, "_write", slow_write)
    monkeypatch.setattr(Serenade, "advance", slot_of_a_second)
    solved("--random", 4, "--slots", 300 * 256, "--checkpoint", tmp_path)
    assert len(starts) in saves
    assert len(starts) * seconds_a_save < 0.05 * now[0]


@pytest.mark.parametrize("shape", ["wide", "tall", "chain"])
def test_an_auction_with_a_head_start_resumes(shape, tmp_path):
    costs = weights_of("uniform", (4, 200) if shape != "chain" else (120, 120))
    if shape == "chain":
        costs[20:] += np.where(np.tri(100, 120, 19), np.inf, 0)
    np.save(tmp_path / "w.npy", costs.T if shape == "tall" else costs)
    run = tmp_path / "w.npy", "--algorithm", "auction", "--minimize"
    for slots in (0, 1, 2):
        solved(*run, "--slots", slots, "--checkpoint", tmp_path / "saves")
    resumed = solved(*run, "--checkpoint", tmp_path / "saves", ranks=2)
    assert essence(resumed) == essence(solved(*run))
