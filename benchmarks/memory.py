"""Each rank's peak memory in a whole command, against what --dry-run says. Linux only."""

import atexit
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import print_table, solve_command

MIB = 2**20
SAVING = "--out out --checkpoint saves"
CASES = (
    (1, f"--random {2**20} --implicit --merge contraction"),
    (1, f"--random {2**20} --implicit --merge contraction {SAVING}"),
    (1, f"--random {2**20} --implicit --algorithm serena"),
    (4, f"--random {2**20} --implicit --family hot"),
    (16, f"--random {2**20} --degree 8 --merge contraction {SAVING}"),
    (16, f"--random {2**22} --degree 8 --merge contraction {SAVING}"),
    (16, f"--random {2**24} --implicit --merge contraction {SAVING}"),
    (2, f"--random {2**19} --degree 8 --algorithm priced {SAVING}"),
    (2, f"--random {2**19} --degree 8 --algorithm auction"),
    (1, "--random 3000 --exact"),
    (1, "--random 3000 --algorithm islip"),
    (3, "--random 3000 --algorithm islip"),
    (2, "--random 2500 --algorithm belief"),
)


def solve_and_save_the_peak() -> None:
    """Be one rank of `rqps solve`."""
    from rqps_mpi.cli.main import main

    def save() -> None:
        kib = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
        Path(f"peak{os.environ['PMI_RANK']}").write_text(kib)

    atexit.register(save)
    main()


def line_for(ranks: int, run: str) -> dict[str, object]:
    options = [*run.split(), "--slots", "2"]
    said = json.loads(
        subprocess.check_output(solve_command(*options, "--dry-run", "--ranks", ranks))
    )
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)]
    command = [*launcher, sys.executable, Path(__file__).resolve(), "solve", "--json", *options]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        root, *others = (1024 * int(Path(folder, f"peak{k}").read_text()) for k in range(ranks))
    return {
        "run": f"`{run}`",
        "ranks": ranks,
        "rank 0, MiB": root // MIB,
        "the others, MiB": max(others) // MIB if others else None,
        "said / peak, rank 0": said["bytes_on_rank_0"] / root,
        "said / peak, others": said["bytes_per_rank"] / max(others) if others else None,
        "bytes an input, Python included": (root + sum(others)) // said["rows"],
    }


if __name__ == "__main__":
    if len(sys.argv) > 1:
        solve_and_save_the_peak()
    else:
        subprocess.run([sys.executable, "-m", "rqps_mpi", "doctor", "--compile"], stdout=sys.stderr)
        print("Peak resident memory in 2 slots, with the kernels already compiled.\n")
        print_table([line_for(*case) for case in CASES])
