"""Launches that go wrong before MPI is up. Slurm, Flux and PALS are mock variables."""

import os
import pty
import socket

import pytest

from support import ROOT, RQPS, launch, mpiexec, only_message, summary_of, thorough

SOLVE = [*RQPS, "solve", "--random", 20, "--slots", 5]
SLURM_STEP = {"SLURM_STEP_ID": "0", "SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
ONE_TASK = SLURM_STEP | {"SLURM_STEP_NUM_TASKS": "1"}
PMI = {"PMI_RANK": "0", "PMI_SIZE": "2"}


def test_a_rank_with_no_library_ends_the_job_and_names_its_host():
    done = launch([*mpiexec(1), *SOLVE, ":", "-n", 1, "-env", "MPI4PY_LIBMPI", "/none", *SOLVE])
    message = only_message(done, 1)
    assert "no MPI library" in message
    assert f"rank 1, on {socket.gethostname()}" in message


def test_a_bad_option_on_one_rank_or_on_all_is_one_message():
    for command in ([*mpiexec(1), *SOLVE, ":", "-n", 1, *SOLVE], [*mpiexec(3), *SOLVE]):
        assert "--bogus" in only_message(launch([*command, "--bogus"]), 2)


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        (SLURM_STEP, 2),
        (SLURM_STEP | PMI | {"SLURM_PTY_PORT": "1"}, 1),
        (PMI | {"PMI_FD": "77"}, 2),
        (SLURM_STEP | {"PMIX_RANK": "0", "PMIX_NAMESPACE": "x", "SLURM_STEP_NUM_TASKS": "1"}, 2),
        (SLURM_STEP | PMI | {"PMI_FD": "77", "SLURM_PTY_PORT": "1", "SLURM_TASK_PID": "1"}, 1),
    ],
)
def test_a_shell_within_a_job_can_run(variables, ranks):
    options = ["--ranks", ranks] * (ranks > 1)
    assert summary_of(launch([*SOLVE, "--json", *options], variables))["ranks"] == ranks


@pytest.mark.parametrize(
    "variables",
    [
        {"FLUX_JOB_SIZE": "4", "FLUX_TASK_RANK": "2"},
        {"PALS_RANKID": "1"},
        {"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "2"},
        PMI | {"PMI_FD": "77"},
        ONE_TASK | {"PMIX_RANK": "1"},
        ONE_TASK | {"PMIX_RANK": "0", "PRTE_LAUNCHED": "1"},
        ONE_TASK | {"PMIX_RANK": "0", "PMIX_NAMESPACE": "prterun-node-7@1"},
    ],
)
def test_a_task_that_cannot_join_its_job_says_so(variables):
    done = launch(SOLVE, variables)
    assert "RQPS_MPI=0" in only_message(done, 2)
    assert not done.stdout


@pytest.mark.parametrize(("step", "status"), [("batch", 0), ("0", 2)])
def test_a_batch_job_from_a_shell_is_alone_and_its_own_step_is_not(step, status):
    task = 'SLURM_TASK_PID=$$ exec "$@"'
    slurmstepd = f"""exec -a 'slurmstepd: [7.{step}]' bash -c 'bash -c "$0" - "$@"; exit' "$@\""""
    done = launch(
        ["bash", "-c", slurmstepd, "-", task, *SOLVE], SLURM_STEP | {"SLURM_PTY_PORT": "1"}
    )
    assert done.returncode == status, done.stderr


def test_the_slurm_script_leaves_the_count_of_tasks_to_its_user():
    assert "#SBATCH --ntasks" not in (ROOT / "launch/slurm.sbatch").read_text()


@pytest.mark.parametrize(("hangs", "says"), [(True, "within 1 s"), (False, "start-up failed")])
def test_a_launcher_that_never_answers_or_has_gone(hangs, says):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        if not hangs:
            ours.close()
        variables = PMI | {"PMI_FD": str(theirs.fileno()), "RQPS_INIT_TIMEOUT": "1"}
        done = launch(SOLVE, variables, pass_fds=[theirs.fileno()])
    assert done.returncode == 1 if hangs else done.returncode
    assert says in done.stderr
    assert "RQPS_MPI=0" in done.stderr


@thorough
def test_long_input_is_read_with_ranks_and_its_limit_is_stated_otherwise(tmp_path):
    for count, command in (
        (30_000, [*RQPS, "solve", "--ranks", 2]),
        (9, [*mpiexec(2), *RQPS, "solve"]),
    ):
        (tmp_path / "f").write_text("".join(f"a{k},b{k},2\n" for k in range(count)))
        with open(tmp_path / "f") as file:
            done = launch([*command, "-", "--slots", 1, "--json"], stdin=file)
        assert summary_of(done)["weight"] == 2 * count
        assert ("64 KB" in done.stderr) == (count == 9)


@pytest.mark.parametrize("script", ["hosts.sh", "pbs.sh"])
def test_open_mpi_is_given_a_slot_a_line_and_a_whole_path(script, tmp_path):
    (tmp_path / "hosts").write_text("a\nb\nb\n")
    (tmp_path / "mpiexec").write_text('#!/bin/sh\necho "(Open MPI) $*"\n')
    (tmp_path / "mpiexec").chmod(0o755)
    job = {"PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": "hosts", "RQPS_OPTIONS": "g.mtx"}
    command = ["sh", "-c", 'PATH=$PWD:$PATH exec "$0" hosts', ROOT / "launch" / script]
    assert "-n 3 --host a:1,b:2 /" in launch(command, job, cwd=tmp_path).stdout


def test_the_pty_of_open_mpi_gets_no_escape_codes():
    for variables, styled in (({}, True), ({"OMPI_COMM_WORLD_RANK": "0", "RQPS_MPI": "0"}, False)):
        reading, writing = pty.openpty()
        launch(SOLVE, variables | {"TERM": "xterm", "NO_COLOR": ""}, stdout=writing)
        assert (b"\x1b" in os.read(reading, 999)) == styled
        os.close(reading)
        os.close(writing)
