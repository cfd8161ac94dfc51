import contextlib
import os
import shutil
import subprocess
import time

import pytest

from support import (
    BIN,
    ROOT,
    RQPS,
    environment,
    essence,
    launch,
    mpiexec,
    only_message,
    read_csv,
    solved,
    summary_of,
    thorough,
)

RUN = "--random", 45, "--slots", 20
OPEN_MPI = shutil.which("mpiexec.openmpi")


@thorough
def test_every_slot_on_32_ranks_with_one_port_each(tmp_path):
    run = "--random", 32, "--slots", 40
    found = solved(*run, "--out", tmp_path / "32", ranks=32)
    serial = solved(*run, "--algorithm", "serena", "--out", tmp_path / "1")
    assert found["matching"] == serial["matching"]
    weights = [
        [line["weight"] for line in read_csv(tmp_path / name / "history.csv")]
        for name in ("32", "1")
    ]
    assert weights[0] == weights[1]
    assert found["costs"] == solved(*run)["costs"]


def test_doctor_is_content_here():
    done = launch([*RQPS, "doctor"])
    assert done.returncode == 0, done.stderr
    assert "2 ranks started" in done.stdout


@pytest.mark.parametrize(
    ("variables", "remedy"),
    [
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}, "own launcher"),
        ({"PMIX_RANK": "0", "PMIX_NAMESPACE": "job"}, "own launcher"),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}, "--mpi=pmi2"),
    ],
)
def test_a_launcher_that_mpi_cannot_hear_stops_the_run(variables, remedy, tmp_path):
    for command in (["solve", *RUN, "--out", tmp_path / "out"], ["doctor"]):
        assert remedy in only_message(launch([*RQPS, *command], variables), 2)
    assert not (tmp_path / "out").exists()
    assert (
        summary_of(launch([*RQPS, "solve", *RUN, "--json"], variables | {"RQPS_MPI": "0"}))["ranks"]
        == 1
    )


def test_a_batch_script_is_not_mistaken_for_a_launch():
    variables = {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
    assert summary_of(launch([*RQPS, "solve", *RUN, "--json"], variables))["ranks"] == 1


@pytest.mark.skipif(not OPEN_MPI, reason="Debian's openmpi-bin is not installed")
def test_open_mpi_gives_the_same_run():
    done = launch([*RQPS, "solve", *RUN, "--json", "--ranks", 3], {"MPI4PY_LIBMPI": "libmpi.so.40"})
    assert essence(summary_of(done)) == essence(solved(*RUN))
    assert "Open MPI" in launch([*RQPS, "doctor"], {"MPI4PY_LIBMPI": "libmpi.so.40"}).stdout


@pytest.mark.skipif(not OPEN_MPI, reason="Debian's openmpi-bin is not installed")
def test_each_mpi_refuses_the_others_launcher():
    for launcher, variables in (
        ([OPEN_MPI, "--allow-run-as-root", "--oversubscribe", "-n", 2], {}),
        (mpiexec(2), {"MPI4PY_LIBMPI": "libmpi.so.40"}),
    ):
        done = launch([*launcher, *RQPS, "solve", *RUN], variables)
        assert (done.returncode, done.stderr.count("Remedy"), done.stdout) == (2, 1, "")


def test_the_pbs_script_in_a_mock_job(tmp_path):
    (tmp_path / "nodes").write_text("localhost\nlocalhost\n")
    job = {
        "PBS_O_WORKDIR": str(tmp_path),
        "PBS_NODEFILE": str(tmp_path / "nodes"),
        "HYDRA_LAUNCHER": "fork",
    }
    done = launch(
        [ROOT / "launch/pbs.sh"],
        job | {"RQPS_OPTIONS": "--random 45 --slots 20 --json", "HYDRA_RMK": "user"},
    )
    assert summary_of(done)["ranks"] == 2
    assert (tmp_path / "rqps-run/report.html").exists()


def echoed_by(script, folder, *arguments, **variables):
    """Run a script with mocks of Open MPI's launcher and of srun, and return their arguments."""
    for name in ("mpiexec", "srun"):
        (folder / name).write_text('#!/bin/sh\n[ $1 = --version ] && echo Open MPI || echo "" "$@"')
        (folder / name).chmod(0o755)
    variables["PATH"] = f"{folder}:{environment()['PATH']}"
    done = launch([ROOT / "launch" / script, *arguments], variables, cwd=folder)
    return done.stdout.replace(f"{BIN}/", "").strip()


@pytest.mark.parametrize(
    ("given", "command"),
    [
        ("w.mtx --slots 9", "solve --checkpoint run/checkpoint --out run w.mtx --slots 9"),
        ("compare", "solve --checkpoint run/checkpoint --out run compare"),  # a file of that name
        ("switch --load 0.5", "switch --checkpoint run/checkpoint --out run --load 0.5"),
        ("scaling --clock", "scaling --checkpoint run/checkpoint --out run --clock"),
        ("project --random 9", "project --out run --random 9"),
        ("doctor --compile", "doctor --compile"),
    ],
)
def test_the_scripts_run_any_command_and_name_each_host_once(given, command, tmp_path):
    (tmp_path / "compare").touch()
    (tmp_path / "nodes").write_text("b\n\na\n" + "b\n" * 4094)
    job = {"PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": "nodes", "RQPS_RUN": "run"}
    launcher = "-n 4096 --host b:4095,a:1 rqps"
    assert echoed_by("pbs.sh", tmp_path, RQPS_OPTIONS=given, **job) == f"{launcher} {command}"
    assert echoed_by("slurm.sbatch", tmp_path, *given.split(), **job).endswith(f"rqps {command}")
    bare = command.replace(" --checkpoint run/checkpoint", "").replace(" --out run", "")
    assert echoed_by("hosts.sh", tmp_path, "nodes", *given.split()) == f"{launcher} {bare}"


@contextlib.contextmanager
def two_hosts():
    """Two network namespaces joined by a veth pair. Yields their names by address."""
    hosts = {f"10.231.0.{k + 1}": f"rqps-{os.getpid()}-{k}" for k in range(2)}
    first, second = hosts.values()

    def ip(*words):
        return subprocess.run(
            ["ip", *words], check=True, capture_output=True, text=True, timeout=30
        ).stdout

    with contextlib.ExitStack() as cleanup:
        try:
            for name in hosts.values():
                ip("netns", "add", name)
                cleanup.callback(ip, "netns", "delete", name)
            ip(
                "-n",
                first,
                "link",
                "add",
                "wire",
                "type",
                "veth",
                "peer",
                "name",
                "wire",
                "netns",
                second,
            )
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("network namespaces need root and iproute2")
        for address, name in hosts.items():
            ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
            ip("-n", name, "link", "set", "lo", "up")
            ip("-n", name, "link", "set", "wire", "up")
        while not all(
            "state UP" in ip("-n", name, "link", "show", "wire") for name in hosts.values()
        ):
            time.sleep(0.05)
        yield hosts


def test_two_hosts_over_tcp(tmp_path):
    run = "--random", 300, "--slots", 20
    with two_hosts() as hosts:
        first, second = hosts.values()
        enter = (
            tmp_path / "enter"
        )  # stands in for ssh: drop its flags, and enter the host's namespace
        cases = "".join(f"{address}) host={name};; " for address, name in hosts.items())
        enter.write_text(
            f'#!/bin/sh\nwhile [ "${{1#-}}" != "$1" ]; do shift; done\n'
            f'case $1 in {cases}*) exit 1;; esac\nshift\nexec ip netns exec $host sh -c "$*"\n'
        )
        enter.chmod(0o755)
        (tmp_path / "hosts").write_text("".join(f"{address}\n" for address in hosts))
        variables = {
            "UCX_TLS": "tcp,self",
            "MPIEXEC_FLAGS": f"-launcher ssh -launcher-exec {enter} -iface wire",
        }
        done = launch(
            [
                "ip",
                "netns",
                "exec",
                first,
                ROOT / "launch/hosts.sh",
                tmp_path / "hosts",
                *run,
                "--json",
                "--out",
                tmp_path,
            ],
            variables,
        )
        carried = launch(
            ["ip", "netns", "exec", second, "cat", "/sys/class/net/wire/statistics/rx_bytes"]
        )
    assert essence(summary_of(done)) == essence(solved(*run))
    assert int(carried.stdout) > int(
        (tmp_path / "traffic.csv").read_text().splitlines()[1].split(",")[3]
    )
