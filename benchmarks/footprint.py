"""Reading speed against scipy.io.mmread, and peak memory on each rank. Linux only."""

import json
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
from scipy import sparse

import rqps_mpi
from rqps_mpi.choices import OUR_MERGES
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.generators import generate

from timing import fastest, print_table

MIB = 2**20


def status(name: str) -> float:
    return (
        1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / MIB
    )


def report_peaks(source: str, warm_up: str, slots: str, merge: str) -> None:
    """On each rank: the peak while loading and solving, above what a small run has left."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    rqps_mpi.solve(rqps_mpi.read_graph(warm_up, comm=comm), slots=1, comm=comm, merge=merge)
    generate(2)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    base = status("VmRSS")
    if source.isdigit():
        graph = generate(int(source), degree=8, comm=Communicator(comm))
    else:
        graph = rqps_mpi.read_graph(source, comm=comm)
    loading = status("VmHWM") - base
    rqps_mpi.solve(graph, slots=int(slots), comm=comm, merge=merge)
    peaks = comm.gather((loading, status("VmHWM") - base, status("VmHWM")))
    if comm.rank == 0:
        print(json.dumps(peaks))


def peaks(
    ranks: int, source: object, warm_up: Path, slots: int, merge: str = "exact"
) -> np.ndarray:
    launcher = Path(sys.executable).with_name("mpiexec")
    command = [launcher, "-n", ranks, sys.executable, __file__, source, warm_up, slots, merge]
    return np.array(json.loads(subprocess.check_output(list(map(str, command)))))


def write_edges(path: Path, edges: int, shuffled: bool = False) -> Path:
    rows = generate(edges // 100, degree=100).rows
    matrix = sparse.csr_array((rows.values, rows.columns, rows.offsets)).tocoo()
    order = np.random.default_rng(0).permutation(edges) if shuffled else np.s_[:]
    scipy.io.mmwrite(
        path, sparse.coo_array((matrix.data[order], (matrix.row[order], matrix.col[order])))
    )
    return path


def reading(folder: Path, small: Path) -> None:
    lines = []
    for edges, shuffled in ((10**6, False), (10**7, True), (10**7, False)):
        path = write_edges(folder / "edges.mtx", edges, shuffled)
        calls = partial(rqps_mpi.read_graph, path), partial(scipy.io.mmread, path, spmatrix=False)
        ours, theirs = np.min([[fastest(call, 1)[0] for call in calls] for _ in range(5)], axis=0)
        line = {"edges": edges, "order": "random" if shuffled else "by row", "read_graph, s": ours}
        line |= {"mmread, s": theirs, "ratio": ours / theirs}
        lines.append(line | {"peak MiB": peaks(1, path, small, 0)[0, 0]})
    print("Reading a Matrix Market file in one process.\n")
    print_table(lines)


def memory(folder: Path, small: Path) -> None:
    dense, lines = folder / "dense.npy", []
    np.save(dense, generate(8192).matrix())
    for name, source, slots, inputs, stored, rank_counts, merge in (
        ("10 million edges, .mtx", folder / "edges.mtx", 8, 10**5, 12e7, (1, 2, 4), "exact"),
        ("dense, N = 8192, .npy", dense, 1100, 8192, 8 * 8192**2, (1, 2, 4), "exact"),
        *(
            ("N = 2^22, degree 8", 2**22, 4, 2**22, 12 * 2**25, (1, 2), merge)
            for merge in ("exact", *OUR_MERGES)
        ),
    ):
        for ranks in rank_counts:
            loading, solving, whole = peaks(ranks, source, small, slots, merge).T
            line = {
                "graph": name,
                "merge": merge,
                "ranks": ranks,
                "loading, MiB": loading.max(),
                "solving, MiB": solving.max(),
            }
            line |= {
                "bytes an input": solving.max() * MIB * ranks / inputs,
                "x its share": solving.max() * MIB * ranks / stored,
                "all ranks with Python, MiB": whole.sum(),
            }
            lines.append(line)
    print(
        "Peak memory of the largest rank, above the interpreter and its compiled code; serenade.\n"
    )
    print_table(lines)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report_peaks(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            small = write_edges(Path(scratch, "small.mtx"), 20_000)
            reading(Path(scratch), small)
            memory(Path(scratch), small)
