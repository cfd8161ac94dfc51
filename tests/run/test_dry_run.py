"""`--dry-run` describes any job, runs none, and agrees with the refusal and with real peaks."""

import re
import sys

import pytest

from rqps_mpi.cluster import limits

from support import also, launch, mpiexec, only_message, rqps, solved, thorough

PEAK = """
import atexit, os, re, sys
from rqps_mpi.cli.main import main
def save(folder=sys.argv.pop(1)):
    kib = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    open(f"{folder}/peak{os.environ.get('PMI_RANK', 0)}", "w").write(kib)
atexit.register(save)
main()
"""


def needs(*options):
    return solved("--dry-run", *options)


def test_a_job_that_is_too_large_for_this_host_is_described_and_nothing_is_written(tmp_path):
    outputs = "--out", tmp_path / "out", "--checkpoint", tmp_path / "saves"
    found = needs("--random", 2**20, "--ranks", 4096, "--slots", "2N", *outputs)
    assert (found["ranks"], found["slots"]) == (4096, 2**21)
    assert found["bytes_per_rank"] > 16 * 2**40 / 4096
    assert 0 <= found["bytes_on_rank_0"] - found["bytes_per_rank"] <= 128 << 20
    assert not list(tmp_path.iterdir())
    text = rqps("solve", "--dry-run", "--random", 2**26, "--implicit", "--ranks", 64).stdout
    assert re.search(r"--ntasks 64 --mem-per-cpu \d{4}M", text)


def test_a_file_is_sized_by_its_fullest_rank_or_else_by_its_header(tmp_path):
    banner = "%%MatrixMarket matrix coordinate real general"
    lines = "".join(f"1 {col} 1\n" for col in range(1, 1001))
    (tmp_path / "wide.mtx").write_text(f"{banner}\n1 1000 1000\n{lines}")
    (tmp_path / "empty.mtx").write_text(f"{banner}\n1 1000 0\n")
    wide, empty = (needs(tmp_path / name, "--ranks", 10) for name in ("wide.mtx", "empty.mtx"))
    assert wide["bytes_per_rank"] - empty["bytes_per_rank"] == 1000 * (12 + 10)
    (tmp_path / "huge.mtx").write_text(f"{banner}\n100000000 100000000 {10**12}\n")
    huge = needs(tmp_path / "huge.mtx", "--ranks", 1000, "--algorithm", "auction")
    assert (huge["slots"], huge["bytes_per_rank"] > 12e9) == (None, True)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (("--implicit", "--algorithm", "auction"), "needs whole rows"),
        (("--implicit", "--algorithm", "islip"), "needs whole rows"),
        (("--algorithm", "serena", "--ranks", 2), "serial engine"),
        (("--degree", 10), "from 1 to the size"),
    ],
)
def test_a_run_that_would_be_refused_is(options, says):
    assert says in only_message(rqps("solve", "--dry-run", "--random", 9, *options), 2)


def test_a_protocol_that_sends_to_every_output_is_refused_by_the_same_figure(monkeypatch):
    run = "--random", 2048, "--algorithm", "islip"
    total = needs(*run)["bytes_per_rank"] - needs("--random", 1)["bytes_per_rank"]
    beyond_its_graph = total - 8 * 2048**2
    assert beyond_its_graph > 2 * 8 * 2048**2
    monkeypatch.setattr(limits, "free_memory", lambda *_: 40 << 20)
    said = re.search(r"islip on 2048 ports needs about (\S+) MiB", rqps("solve", *run).stderr)
    assert float(said[1]) * 2**20 == pytest.approx(beyond_its_graph, rel=0.01)
    sparse = needs(*run, "--degree", 8)["bytes_per_rank"] - needs("--random", 1)["bytes_per_rank"]
    assert sparse < total / 20


@thorough
@pytest.mark.promise
@pytest.mark.parametrize(
    ("ranks", "run"),
    [
        (4, "--random 1000000 --degree 8 --merge contraction --out out --checkpoint saves"),
        also(2, "--random 3000 --algorithm islip"),
    ],
)
def test_the_figures_are_near_the_peaks_and_rank_0_is_near_the_others(ranks, run, tmp_path):
    options = *run.split(), "--slots", 2
    command = [*mpiexec(ranks), sys.executable, "-c", PEAK, tmp_path, "solve", "--json", *options]
    solved("--random", 4, "--algorithm", "islip")  # so that no rank compiles it
    assert launch(command, cwd=tmp_path).returncode == 0
    root, *others = (1024 * int((tmp_path / f"peak{k}").read_text()) for k in range(ranks))
    found = needs(*options, "--ranks", ranks)
    assert root - max(others) <= 128 << 20
    assert found["bytes_on_rank_0"] == pytest.approx(root, rel=0.25)
    assert found["bytes_per_rank"] == pytest.approx(max(others), rel=0.25)
