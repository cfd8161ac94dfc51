"""Running the command and MPI programs. MPI is never initialised in pytest's own process."""

import contextlib
import csv
import io
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest

from rqps_mpi.cli.main import main
from rqps_mpi.cluster.launcher import STOP_SIGNALS

TESTS = Path(__file__).parent
ROOT = TESTS.parent
SHARED = ROOT.parent / "shared"
BIN = Path(sys.executable).parent
RQPS = [sys.executable, "-m", "rqps_mpi"]
TIME_OUT = 240  # seconds, with room for a cold compilation
NO_WINDOW = {"RQPS_SHARED_MEMORY": "0"}
UNEVEN_HOSTS = {"RQPS_PRETEND_HOSTS": "0,0,0,1,1,2"}

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="no shared folder beside the project")
thorough = pytest.mark.thorough


def also(*values):
    """A further case of a test, which runs only with `-m thorough`."""
    return pytest.param(*values, marks=thorough)


def mpiexec(ranks):
    return [BIN / "mpiexec", "-n", ranks]


def environment(**extra):
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    return (
        os.environ | {"PATH": path, "PYTHONPATH": str(TESTS), "OPENBLAS_NUM_THREADS": "1"} | extra
    )


@contextlib.contextmanager
def started(command, env=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    job = subprocess.Popen(
        list(map(str, command)), env=environment(**env or {}), text=True, **pipes | options
    )
    try:
        yield job
    finally:
        kill_tree(job)


def kill_tree(job):
    """SIGKILL a process that we started, and all that it started."""
    if job.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(job.pid)
            for process in [*reversed(parent.children(recursive=True)), parent]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
        job.communicate()


def finished(job, time_out=TIME_OUT):
    out, err = job.communicate(timeout=time_out)
    return subprocess.CompletedProcess(job.args, job.returncode, out, err)


def launch(command, env=None, time_out=TIME_OUT, **options):
    with started(command, env, **options) as job:
        return finished(job, time_out)


def rqps(*arguments):
    """The command in this process, which is much quicker than starting one."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    handlers, status = {number: signal.getsignal(number) for number in STOP_SIGNALS}, 0
    with mock.patch.multiple(sys, argv=["rqps", *map(str, arguments)], stdout=out, stderr=err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(arguments, status, *texts)


def summary_of(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def solved(*arguments, ranks=1):
    arguments = ["solve", "--json", *arguments]
    return summary_of(
        launch([*mpiexec(ranks), *RQPS, *arguments]) if ranks > 1 else rqps(*arguments)
    )


def essence(summary):
    """What must not depend on the ranks, the MPI or an interruption."""
    return {key: summary[key] for key in ("matching", "weight", "bound", "slots", "costs")}


def as_known_to(earlier, found):
    """What was found, without the keys that an earlier release's result does not have."""
    if not (isinstance(earlier, dict) and isinstance(found, dict)):
        return found
    return {key: as_known_to(value, found[key]) for key, value in earlier.items()}


def only_message(done, status):
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert done.returncode == status, done.stderr
    assert len(lines) == 1, done.stderr
    assert "rqps: unexpected" not in lines[0]
    return lines[0]


def on_ranks(program, ranks, folder, *arguments, env=None, inside=()):
    """Run a program of tests/programs, and return what its rank 0 saved."""
    saved = folder / f"{program}-{ranks}.pickle"
    script = [sys.executable, "-m", "mpi4py", TESTS / "programs" / f"{program}.py"]
    done = launch([*inside, *mpiexec(ranks), *script, saved, *arguments], env)
    assert done.returncode == 0, done.stderr
    return pickle.loads(saved.read_bytes())


def wait_until(condition, job):
    deadline = time.monotonic() + TIME_OUT
    while not condition():
        assert job.poll() is None, job.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.001)


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def as_matrix(graph):
    """A small graph, with NaN for its absent edges."""
    rows = graph.rows
    if rows.dense:
        return graph.matrix()
    matrix = np.full(graph.shape, np.nan)
    matrix[np.repeat(rows.held, np.diff(rows.offsets)), rows.columns] = rows.values
    return matrix
