"""The kernel cache, with one small kernel."""

import shutil
import sys
from collections import Counter

from support import ROOT, RQPS, TESTS, launch, mpiexec, thorough

PROGRAM = TESTS / "programs/cached_kernel.py"
COMPILED, LOADED = "True compiled True True;", "True loaded False True;"


def run(cache, before="", **variables):
    code = f"{before}\nimport runpy; runpy.run_path({str(PROGRAM)!r})"
    done = launch([sys.executable, "-P", "-c", code], {"NUMBA_CACHE_DIR": str(cache)} | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_one_rank_compiles_and_a_warm_run_only_reads_the_kernel(tmp_path):
    done = launch([*mpiexec(4), sys.executable, PROGRAM], {"NUMBA_CACHE_DIR": str(tmp_path)})
    ways = Counter(line.split()[1] for line in done.stdout.split(";")[:-1])
    assert ways == {"compiled": 1, "loaded": 3}, done.stderr
    assert run(tmp_path) == LOADED


@thorough
def test_a_damaged_kernel_is_reported_and_compiled_again(tmp_path):
    run(tmp_path)
    (file,) = tmp_path.glob("*/compiled*")
    file.write_bytes(file.read_bytes()[:500])
    doctor = launch([*mpiexec(2), *RQPS, "doctor"], {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert "to be compiled again: 1" in doctor.stdout
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, LOADED]


def test_each_cpu_has_a_folder_and_disable_jit_is_ignored(tmp_path):
    assert run(tmp_path, NUMBA_DISABLE_JIT="1") == COMPILED
    assert run(tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == COMPILED
    assert len(list(tmp_path.glob("rqps-kernels-*"))) == 2


def test_a_change_in_another_file_compiles_again(tmp_path):
    copy = shutil.copytree(
        ROOT / "rqps_mpi", tmp_path / "rqps_mpi", ignore=lambda *_: ["__pycache__"]
    )
    code = (
        "from rqps_mpi.compiled.fingerprint import fingerprint;"
        "from rqps_mpi.paper.e_serenade import merge_by_e_serenade as merge;"
        "print(fingerprint(merge.py_func))"
    )

    def fingerprint_after(file, old, new):
        (copy / file).write_text((copy / file).read_text().replace(old, new))
        return launch([sys.executable, "-B", "-c", code], cwd=tmp_path).stdout

    first = fingerprint_after("choices.py", "MOST_SLOTS = 2**62", "MOST_SLOTS = 2**62 - 1")
    assert first == fingerprint_after("choices.py", "2**62 - 1", "2**62")
    constant = fingerprint_after("paper/phases.py", "LINK, DISCOVER", "DISCOVER, LINK")
    assert (
        len({first, constant, fingerprint_after("network/inbox.py", "likely=True", "likely=None ")})
        == 3
    )


def test_a_kernel_runs_with_no_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    nowhere = tmp_path / "file/folder"
    assert run(nowhere, XDG_CACHE_HOME=str(nowhere)) == COMPILED


def test_a_numba_without_a_private_part_uses_its_own_cache(tmp_path):
    remove = "import numba.core.ccallback; del numba.core.caching.NullCache"
    runs = [run(tmp_path, remove).split() for _ in range(2)]
    assert [(right, how, private) for right, how, _, private in runs] == [
        ("True", how, "False;") for how in ("compiled", "loaded")
    ]
