"""Rounds within a host, between hosts and with no window."""

import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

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
    on_ranks,
    only_message,
    solved,
    started,
    summary_of,
    thorough,
    wait_until,
)


@thorough
def test_calls_and_memory_do_not_grow_from_4_to_16_ranks(tmp_path):
    few, many = (
        on_ranks("rounds", ranks, tmp_path, "costs", env={"RQPS_PRETEND_HOSTS": hosts})
        for ranks, hosts in ((4, "0,1"), (16, "0,1,2,3"))
    )
    for found, hosts in ((few, 2), (many, 4)):
        heads, others = found[:hosts], found[hosts:]
        assert {(rank["short"], rank["long"]) for rank in heads} == {(1, 2)}
        assert {(rank["short"], rank["long"]) for rank in others} == {(0, 1)}
    # One more array of 4 bytes a port would add 0.4 MB. MERGE's two more levels add 0.5 MB.
    levels = 2 * 32 * 8192
    for kind, slack in (("allocated", 200_000), ("resident", 4 << 20)):
        assert max(r[kind] for r in many) < max(r[kind] for r in few) + levels + slack, kind


@thorough
@pytest.mark.parametrize("ranks", [3, 8])
def test_the_first_bound_takes_memory_only_for_a_ranks_own_ports(ranks, tmp_path):
    peaks = on_ranks("rounds", ranks, tmp_path, "maxima")
    assert 8 < max(peaks) <= 64


@pytest.mark.parametrize(
    ("ranks", "variables", "layout"),
    [
        (1, {}, (False, 1)),
        (3, {}, (True, 1)),
        (3, NO_WINDOW, (False, 3)),
        (6, UNEVEN_HOSTS, (True, 3)),
        also(5, {"RQPS_PRETEND_HOSTS": "7,3"}, (True, 2)),  # dealt round-robin
    ],
)
def test_a_round_of_any_size_and_skew_arrives_whole(ranks, variables, layout, tmp_path):
    found, *used = on_ranks("rounds", ranks, tmp_path, "floods", env=variables)
    assert tuple(used) == layout
    for (messages, targets), heard in found.items():
        k = np.arange(messages)
        assert heard == [ranks * messages, ranks * (k * (k * 7919 % targets + 1)).sum()]


@pytest.mark.parametrize(
    ("ranks", "variables"),
    [(2, {}), also(1, {}), also(3, {"RQPS_PRETEND_HOSTS": "0,1,0"}), also(3, NO_WINDOW)],
)
def test_cutting_blocks_into_parts_changes_nothing(ranks, variables, tmp_path):
    (one, whole), (several, cut) = on_ranks("in_parts", ranks, tmp_path, env=variables)
    assert one == 1 < several
    assert [name for name in whole if cut[name] != whole[name]] == []


@pytest.mark.parametrize("variables", [{}, also(NO_WINDOW)])
def test_a_waiting_rank_sleeps(variables, tmp_path):
    assert np.max(on_ranks("rounds", 2, tmp_path, "waits", env=variables)) < 0.25


@pytest.mark.parametrize(
    "options", [("--family", "hot"), also(("--accept", "knockout:2")), ("--algorithm", "auction")]
)
def test_long_host_message_between_uneven_hosts(options):
    run = "--random", 20_000, "--degree", 4, "--slots", 2, *options
    done = launch([*mpiexec(3), *RQPS, "solve", "--json", *run], {"RQPS_PRETEND_HOSTS": "0,1,0"})
    assert essence(summary_of(done)) == essence(solved(*run))


def with_dev_shm(megabytes):
    shrink = f'mount -t tmpfs -o size={megabytes}m tmpfs /dev/shm && exec "$@"'
    inside = ["unshare", "--mount", "sh", "-c", shrink, "sh"]
    if not shutil.which("unshare") or subprocess.run([*inside, "true"], timeout=30).returncode:
        pytest.skip("a mount namespace needs root")
    return inside


@pytest.mark.parametrize(
    ("ranks", "ports", "batch"), [(2, 100_000, 2), also(8, 16_000, 4), also(8, 4_000, 16)]
)
def test_the_window_is_as_documented_and_fits_docker(ranks, ports, batch, tmp_path):
    used, size = on_ranks("rounds", ranks, tmp_path, "window", ports, inside=with_dev_shm(64))
    assert used
    of_inputs, of_ranks = (96 + 48 / ranks) * batch * ports, (6000 + 200 * ranks) * ranks
    assert size == pytest.approx(of_inputs + of_ranks, rel=0.02)


def test_a_small_dev_shm_falls_back_to_no_window():
    run = "--random", 140_000, "--degree", 2, "--slots", 1  # its window would take over 27 MB
    done = launch([*with_dev_shm(30), *RQPS, "solve", "--json", *run, "--ranks", 2])
    assert essence(summary_of(done)) == essence(solved(*run))


def test_bad_pretend_hosts_are_named():
    done = launch([*RQPS, "solve", "--random", 9, "--ranks", 2], {"RQPS_PRETEND_HOSTS": "3+2"})
    assert "RQPS_PRETEND_HOSTS" in only_message(done, 2)


def test_ctrl_c_reaches_a_library_call_that_sleeps_in_a_round(tmp_path):
    script = [sys.executable, "-m", "mpi4py", TESTS / "programs/faulty_rank.py"]
    marker = tmp_path / "stalled"
    with started([*mpiexec(2), *script, "stall", "1", marker]) as job:
        wait_until(marker.exists, job)
        time.sleep(0.3)
        psutil.Process(int(marker.read_text())).send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in finished(job).stderr
