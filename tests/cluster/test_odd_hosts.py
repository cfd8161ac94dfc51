"""Forks, dead communicators, Windows (by mocks), and the oldest libraries that we claim."""

import re
import sys
import tomllib

import pytest

from support import ROOT, TESTS, also, launch, mpiexec, summary_of, thorough

PROGRAM = [sys.executable, TESTS / "programs/odd_hosts.py"]


@pytest.mark.parametrize(
    ("case", "ranks"),
    [
        ("fork", 1),
        ("fork_hooks", 1),
        ("unguarded_imports", 1),
        also("windows", 1),  # it compiles with Numba alone, which is slow
        ("communicators", 1),
        ("communicators", 2),
    ],
)
def test_the_library_copes(case, ranks):
    done = launch([*(mpiexec(ranks) if ranks > 1 else []), *PROGRAM, case])
    assert done.stdout.count("ok") == ranks, done.stderr
    if case == "windows":
        assert re.fullmatch(r"rqps: ports need Linux, macOS or WSL.*\n", done.stderr)


@thorough
@pytest.mark.timeout(1500)
def test_every_lower_bound_is_true(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    lowest = [each.replace(">=", "==") for each in project["dependencies"] + extras["mpich"]]
    python = tmp_path / "bin/python"
    parts = "readers", "graph", "switch/test_files.py", "test_docs.py"
    for command in (
        [sys.executable, "-m", "venv", tmp_path],
        [python, "-m", "pip", "install", "--editable", f"{ROOT}[test]", *lowest],
        [python, "-m", "rqps_mpi", "doctor", "--compile"],
        [python, "-m", "pytest", "-q", "-n", 2, *(f"tests/{part}" for part in parts)],
    ):
        done = launch(command, cwd=ROOT, time_out=600)
        assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    solve = "solve", "--random", 50, "--algorithm", "auction", "--exact", "--ranks", 2, "--json"
    assert summary_of(launch([python, "-m", "rqps_mpi", *solve]))["ratio"] == pytest.approx(1)
