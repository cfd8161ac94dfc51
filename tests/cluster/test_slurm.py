"""launch/slurm.sbatch under a real Slurm, which is started in a network namespace of its own."""

import contextlib
import json
import os
import shutil
import time

import pytest

from support import ROOT, essence, launch, rqps, solved, started, summary_of, thorough, wait_until

SEARCHED = f"{os.environ['PATH']}:/usr/sbin"
PROGRAMS = "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip"
pytestmark = [
    thorough,
    pytest.mark.skipif(
        os.geteuid() or not all(shutil.which(name, path=SEARCHED) for name in PROGRAMS),
        reason="it needs root, iproute2 and Debian's slurm-wlm",
    ),
]
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
ReturnToService=2
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName=localhost CPUs=2 State=UNKNOWN
PartitionName=all Nodes=ALL Default=YES State=UP
"""
# Slurm looks up no name unless the host has an address other than 127.0.0.1.
NAMESPACE = "hostname localhost && ip link set lo up && ip address add 127.0.0.2 dev lo"
LIBRARIES = {"pmi2": {}, "pmix": {"MPI4PY_LIBMPI": "libmpi.so.40"}}


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    """Yield a function that runs one of Slurm's commands, and returns what it prints."""
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    variables = {"SLURM_CONF": str(folder / "slurm.conf")}
    with contextlib.ExitStack() as stack:
        script = f"{NAMESPACE} && echo ready && exec sleep infinity"
        holder = stack.enter_context(started(["unshare", "--net", "--uts", "sh", "-c", script]))
        if not holder.stdout.readline():
            pytest.skip("no network namespace could be made")
        inside = "nsenter", "--target", holder.pid, "--net", "--uts"
        for name in ("slurmctld", "slurmd"):
            command = [*inside, shutil.which(name, path=SEARCHED), "-D"]
            quiet = stack.enter_context(open(os.devnull, "w"))
            daemon = stack.enter_context(started(command, variables, stdout=quiet, stderr=quiet))

        def call(*command, env=None, cwd=None):
            return launch([*inside, *command], variables | (env or {}), cwd=cwd).stdout

        wait_until(lambda: "idle" in call("sinfo"), daemon)
        yield call
        call("scancel", "--user", "root")
        wait_until(lambda: not call("squeue", "--noheader"), daemon)


def submit(slurm, mpi, folder, arguments, is_under_way=None):
    """Run a job, and return its log. Once it is under way, its time is cut to Slurm's warning."""
    env = LIBRARIES[mpi] | {"SLURM_MPI_TYPE": mpi}
    options = "--parsable", "--ntasks", 2, "--output", "log"
    job = slurm("sbatch", *options, ROOT / "launch/slurm.sbatch", *arguments, env=env, cwd=folder)
    deadline = time.monotonic() + 200
    while slurm("squeue", "--noheader", "--jobs", job.strip()):
        assert time.monotonic() < deadline
        if is_under_way and is_under_way():
            slurm("scontrol", "update", f"JobId={job.strip()}", "TimeLimit=2")
            is_under_way = None
        time.sleep(0.5)
    return (folder / "log").read_text()


@pytest.fixture(params=LIBRARIES)
def mpi(request, slurm):
    if request.param == "pmix" and not (
        shutil.which("mpiexec.openmpi") and "pmix" in slurm("srun", "--mpi=list")
    ):
        pytest.skip("it needs Debian's openmpi-bin and libpmix-dev")
    return request.param


def test_a_solve_is_warned_and_goes_on(slurm, mpi, tmp_path):
    run = "--random", 3000, "--implicit"
    saves = tmp_path / "rqps-run/checkpoint"
    log = submit(slurm, mpi, tmp_path, [*run, "--slots", 10**9], lambda: any(saves.glob("check*")))
    assert "run the same command again" in log
    slots = json.loads((tmp_path / "rqps-run/summary.json").read_text())["slots"] + 9
    assert "Resumed" in submit(slurm, mpi, tmp_path, [*run, "--slots", slots])
    resumed = json.loads((tmp_path / "rqps-run/summary.json").read_text())
    assert resumed["ranks"] == 2
    assert essence(resumed) == essence(solved(*run, "--slots", slots))


def test_a_sweep_is_warned_and_goes_on(slurm, mpi, tmp_path):
    sweep = "switch", "--ports", 4, "--scheduler", "mwm", "--warmup", 0, "--slots"
    saves = tmp_path / "rqps-run/checkpoint"
    endless = [*sweep, f"500,600,{2 * 10**9}"]
    log = submit(slurm, mpi, tmp_path, endless, lambda: len(list(saves.glob("run-*"))) == 2)
    assert "1 of 3 runs are missing" in log
    kept = {path: path.stat().st_mtime_ns for path in saves.glob("run-*")}
    submit(slurm, mpi, tmp_path, [*sweep, "500,600,700"])
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    runs = json.loads((tmp_path / "rqps-run/switch.json").read_text())["runs"]
    alone = summary_of(rqps(*sweep, "500,600,700", "--json"))["runs"]
    assert [run["mean_delay"] for run in runs] == [run["mean_delay"] for run in alone]
