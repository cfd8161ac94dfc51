import gc
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from rqps_mpi import InputError, simulate_switch, solve
from rqps_mpi.cluster import limits
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.options.run import Options
from rqps_mpi.run.memory import Wanted, require_room

from support import RQPS, also, launch, only_message


def check(rank, gibibytes, keeps_shares, monkeypatch, is_full=False):
    """N = 2^23 at degree 16, on 4096 ranks with 128 to a host."""
    monkeypatch.setattr(
        psutil,
        "virtual_memory",
        lambda: SimpleNamespace(available=gibibytes * 2**30, total=1 << 40),
    )
    monkeypatch.setattr(limits, "_room_in_control_groups", list)
    comm = Communicator()
    comm.size, comm.is_root, comm.ranks_on_host = 4096, rank == 0, 128
    graph = SimpleNamespace(
        shape=(2**23, 2**23),
        rows=SimpleNamespace(offsets=[0, 2048 * 16]),
        has_places=False,
        is_implicit=False,
    )
    require_room(graph, comm, Options(), Wanted(is_full, True, not keeps_shares))


def test_only_the_library_is_charged_for_the_whole_result(monkeypatch):
    check(0, 2, True, monkeypatch)
    check(1, 2, True, monkeypatch)
    for refused in ((0, 8, False), (1, 8, False)):
        with pytest.raises(InputError, match="running serenade on 8388608 ports needs"):
            check(*refused, monkeypatch)


def test_what_takes_order_n_on_other_ranks_is_charged_too(monkeypatch):
    with pytest.raises(InputError, match="needs"):  # the board that completes an assignment
        check(1, 32, True, monkeypatch, is_full=True)
    with pytest.raises(InputError, match="needs"):  # a hot output's proposals
        check(1, 0.5, True, monkeypatch)


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "stat"),
    [
        ("0::/job/step", "job", "memory.max", "anon 100\nfile 700\nshmem 200"),
        ("0::/job/step", "job", "memory.high", "anon 100\nfile 700\nshmem 200"),
        (
            "5:cpu:/\n4:memory:/job/step",
            "memory/job",
            "memory.limit_in_bytes",
            "total_rss 100\ntotal_cache 700\ntotal_shmem 200",
        ),
    ],
)
def test_a_control_group_counts_its_tmpfs(membership, folder, limit, stat, tmp_path, monkeypatch):
    (tmp_path / folder).mkdir(parents=True)
    for name, text in (
        ("own", membership),
        (f"{folder}/{limit}", "1000"),
        (f"{folder}/memory.stat", stat),
    ):
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_MEMBERSHIPS", tmp_path / "own")
    assert (limits.free_memory(), limits.free_memory(ranks_on_host=7)) == (700, 100)


@pytest.mark.parametrize(
    ("size", "command"),
    [
        ("99999999 99999999", "solve"),
        also("200000000 200000000", "solve"),
        also("99999999 1", "convergence"),
    ],
)
def test_a_huge_empty_graph_is_refused_under_ulimit(size, command, tmp_path):
    banner = "%%MatrixMarket matrix coordinate real general"
    (tmp_path / "w.mtx").write_text(f"{banner}\n{size} 1\n1 1 3\n")
    limited = "bash", "-c", 'ulimit -v 4000000 && exec "$@"', "-"
    assert "needs about" in only_message(
        launch([*limited, *RQPS, command, "w.mtx"], cwd=tmp_path), 2
    )


@pytest.mark.parametrize(
    "call",
    [
        *(partial(solve, np.eye(9), name, 2, clock=True) for name in ("serenade", "priced")),
        *(partial(solve, np.eye(9), name, 2) for name in ("auction", "suitor", "serena")),
        partial(solve, np.eye(9), "suitor", 2, interpret=True),
        partial(simulate_switch, ports=4, scheduler="islip", slots=9, interpret=True),
        *(
            partial(simulate_switch, ports=4, scheduler=name, slots=9)
            for name in ("qps-serenade", "islip", "mwm")
        ),
    ],
)
def test_a_run_frees_its_arrays_without_the_garbage_collector(call):
    """Arrays count for little with the collector, so a study would hold many runs at once."""
    call()
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        call()
        gc.collect()
        held = gc.get_referents(*gc.garbage)
        holders = {type(each) for each in gc.garbage if "rqps_mpi" in str(type(each))}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not any(type(each) is np.ndarray and each.size > 1 for each in held), holders


def test_a_large_switch_touches_only_the_memory_that_its_packets_need():
    # getrusage would count the peak of pytest's own process, from which this one is forked.
    code = """import rqps_mpi
rqps_mpi.simulate_switch(ports=4096, flows="websearch", slots=300)
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])"""
    assert int(launch([sys.executable, "-c", code]).stdout) * 1024 < 1.2e9
