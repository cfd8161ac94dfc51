"""Which launcher started this process, as far as the environment says."""

import contextlib
import os
import re
import signal
import stat
import sys
from pathlib import Path
from typing import NamedTuple, TextIO

OVERRIDE = "RQPS_MPI"  # 0: this process is alone, whatever the environment says; 1: it is not
STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGUSR1")]

# Environment variables by which the `--ranks` parent speaks to its ranks.
STARTED_BY_RANKS = "RQPS_STARTED"
SPOOLED_STDIN = "RQPS_STDIN"  # launchers cannot forward much input
TERMINAL_WIDTH = "RQPS_TERMINAL"

HYDRA_MARK = "MPI_LOCALNRANKS"  # set only by MPICH's own launcher

# Innermost first: mpiexec may itself run inside a Slurm step.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("an MPICH-style mpiexec", "PMI_RANK", "PMI_SIZE"),
    ("an MPICH-style mpiexec", "PMI_ID", None),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("flux run", "FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("a PMIx launcher", "PMIX_RANK", None),
    ("Cray's PALS", "PALS_RANKID", None),
    ("Cray's aprun", "ALPS_APP_PE", None),
)


class Launch(NamedTuple):
    launcher: str
    rank: int
    size: int | None  # None if the launcher does not say


def current_launch() -> Launch | None:
    """Return what the environment says, unless it says that this is the only process."""
    override = os.environ.get(OVERRIDE)
    numbers = {name: int(text) for name, text in os.environ.items() if text.isdecimal()}
    for launcher, rank, size in _LAUNCHERS:
        if override != "0" and (size or rank) in numbers:
            count = numbers[size] if size else None
            if rank == "SLURM_PROCID" and _has_own_pmix():
                continue
            if size == "PMI_SIZE" and HYDRA_MARK not in numbers:  # others speak PMI too
                is_flux = "FLUX_TASK_RANK" in numbers
                is_slurm = "SLURM_STEP_ID" in numbers
                launcher = "flux run" if is_flux else "srun" if is_slurm else launcher
            is_shell = launcher == "srun" and override != "1" and _has_no_peers()
            return None if count == 1 or is_shell else Launch(launcher, numbers.get(rank, 0), count)
    return Launch("an unknown launcher", 0, None) if override == "1" else None


def _has_own_pmix() -> bool:
    """Tell whether the PMIx variables are not Slurm's, but those of a launcher within its step."""
    rank, namespace = os.environ.get("PMIX_RANK"), os.environ.get("PMIX_NAMESPACE", "")
    is_prrtes = "PRTE_LAUNCHED" in os.environ or namespace.startswith(("prte", "prun"))
    return rank is not None and (is_prrtes or rank != os.environ.get("SLURM_PROCID", rank))


def _has_no_peers() -> bool:
    """Tell whether this is Slurm's task 0, and the other tasks will never run this command.

    That is so in the shell of `srun --pty`. A batch job that is submitted from there inherits that
    step's variables, as a new step does.
    """
    task = os.environ.get("SLURM_TASK_PID")
    step = ""
    if os.environ.get("SLURM_PROCID") != "0":
        return False
    with contextlib.suppress(OSError):  # its parent is titled like "slurmstepd: [12.batch]"
        parent = Path(f"/proc/{task}/stat").read_text().rpartition(")")[2].split()[1]
        title = re.match(r"slurmstepd: \[\d+\.(\w+)", Path(f"/proc/{parent}/cmdline").read_text())
        step = title[1] if title else ""
    if step == "batch" or "SLURM_PTY_PORT" not in os.environ:
        return step == "batch"
    with contextlib.suppress(OSError):
        if task == str(os.getpid()):
            return False
        if "pts" not in os.readlink(f"/proc/{task}/fd/0"):
            of_this_job = f"slurm.pmix.{os.environ.get('SLURM_JOB_ID')}."
            is_linked = os.environ.get("PMIX_NAMESPACE", "").startswith(of_this_job)
            return not (step or is_linked or pmi_socket() is not None)
    return True


def is_under_hydra() -> bool:
    """Tell whether this is rank 0 of several under MPICH's own launcher."""
    launch = current_launch()
    return launch is not None and launch.rank == 0 and HYDRA_MARK in os.environ


def pmi_socket() -> int | None:
    """Return the descriptor that PMI_FD names, if it is still open and a socket."""
    with contextlib.suppress(KeyError, ValueError, OSError, OverflowError):
        descriptor = int(os.environ["PMI_FD"])
        return descriptor if stat.S_ISSOCK(os.fstat(descriptor).st_mode) else None
    return None


def may_start_ranks() -> bool:
    """Tell whether we should act on `--ranks`, because no launcher has started the ranks."""
    launch = current_launch()
    if STARTED_BY_RANKS in os.environ or launch is None or launch.rank:
        return STARTED_BY_RANKS not in os.environ and launch is None
    if "PMI_FD" in os.environ:
        return pmi_socket() is None
    return not any(
        name in os.environ
        for name in (
            "PMI_RANK",
            "PMI_ID",
            "PMIX_RANK",
            "OMPI_COMM_WORLD_RANK",
            "MV2_COMM_WORLD_RANK",
        )
    )


def is_terminal(stream: TextIO) -> bool:
    """Open MPI gives its ranks a pty wherever their output goes, so under a launcher none is."""
    return stream.isatty() and "OMPI_COMM_WORLD_RANK" not in os.environ


def stderr_is_terminal() -> bool:
    """Tell whether stderr reaches a terminal. Under `--ranks` it is a pipe, so the parent says."""
    return TERMINAL_WIDTH in os.environ or is_terminal(sys.stderr)
