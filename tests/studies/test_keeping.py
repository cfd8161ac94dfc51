"""Studies lose nothing: their checkpoints, their failed runs, and their folders drawn again."""

import json
import shutil
import signal

import pytest

from rqps_mpi.studies.study import StudyContext

from support import RQPS, TESTS, also, only_message, read_csv, rqps, started, summary_of, wait_until

FAILS_ON_32_PORTS = """
from rqps_mpi.ports import Protocol, at_inputs

@at_inputs
def stay(port):
    port.match(port.id + 0 // (port.n - 32))

def protocol(n):
    return Protocol([stay])
"""
STUDIES = {
    "scaling": "--sizes 16,32,64,128",
    "convergence": "--sizes 16,32 --graphs 2 --runs 1 --slots 5",
    "compare": "--sizes 16,32 --runs 1 --ratio 0.6 --rivals greedy",
}


@pytest.fixture
def runs(monkeypatch):
    """The size of each run that has been made."""
    sizes, run = [], StudyContext.run

    def noted(context, graph, *rest):
        sizes.append(graph.shape[0])
        return run(context, graph, *rest)

    monkeypatch.setattr(StudyContext, "run", noted)
    return sizes


def study(name, folder, *more):
    return rqps(name, "--json", "--out", folder, *STUDIES[name].split(), *more)


@pytest.mark.parametrize("name", STUDIES)
def test_a_checkpoint_serves_only_the_same_runs(name, tmp_path, runs):
    keeping = "--checkpoint", tmp_path / "kept"
    first = summary_of(study(name, tmp_path, *keeping))
    count = len(runs)
    assert summary_of(study(name, tmp_path, *keeping)) == first and len(runs) == count
    study(name, tmp_path, *keeping, "--sizes", "8,16")
    assert set(runs[count:]) == {8}
    study(name, tmp_path, *keeping, "--sizes", 16, "--seed", 5)
    assert runs[-1] == 16


@pytest.mark.parametrize("name", STUDIES)
def test_a_run_that_fails_loses_no_other(name, tmp_path):
    (tmp_path / "mine.py").write_text(FAILS_ON_32_PORTS)
    done = study(name, tmp_path, "--algorithm", tmp_path / "mine.py")
    assert "runs are missing" in only_message(done, 2)
    found = json.loads(done.stdout)
    assert {line["n"] for line in found["missing"]} == {32}
    assert "line 6" in found["missing"][0]["reason"] and "Missing" in found["conclusion"]
    own = [line for line in found["data"] if "mine" in line.get("algorithm", "mine")]
    assert {line["n"] for line in own} == ({16, 64, 128} if name == "scaling" else {16})
    assert found["settings"].get("passed") is None
    assert rqps("report", tmp_path).returncode == 0
    assert "line 6" in (tmp_path / "report.html").read_text()


@pytest.mark.promise
@pytest.mark.parametrize("number", [signal.SIGTERM, also(signal.SIGKILL)])
def test_a_study_that_is_stopped_goes_on(number, tmp_path):
    study = "convergence", "--sizes", 100, "--runs", 12, "--slots", "20N"
    options = *study, "--json", "--out", tmp_path
    with started([*RQPS, *options, "--checkpoint", tmp_path / "kept"]) as process:
        wait_until(lambda: len([*tmp_path.glob("kept/run-*")]) >= 2, process)
        process.send_signal(number)
        process.communicate()
    kept = len([*tmp_path.glob("kept/run-*")])
    assert kept < 12 and process.returncode
    if number == signal.SIGTERM:
        reasons = [line["reason"] for line in read_csv(tmp_path / "convergence-runs.csv")]
        assert reasons == [""] * kept + ["interrupted"] * (12 - kept)
    resumed = summary_of(rqps(*options, "--checkpoint", tmp_path / "kept"))
    assert resumed == summary_of(rqps(*options))


@pytest.mark.promise
@pytest.mark.parametrize("name", STUDIES)
def test_kept_runs_of_version_1_are_still_used(name, tmp_path, runs):
    shutil.copytree(TESTS / "samples/study-checkpoint-v1", tmp_path / "kept")
    assert summary_of(study(name, tmp_path, "--checkpoint", tmp_path / "kept"))["data"]
    assert not runs


def test_rivals_can_be_chosen_or_left_out(tmp_path):
    def names(*more):
        return {line["algorithm"] for line in summary_of(study("compare", tmp_path, *more))["data"]}

    assert names("--rivals", "none") == {"serenade"}
    chosen = names("--rivals", "auction+prices", "--algorithm", "priced")
    assert chosen == {"serenade", "auction+prices", "priced"}
    assert "a list from auction" in only_message(study("compare", tmp_path, "--rivals", "best"), 2)


@pytest.mark.thorough
@pytest.mark.promise
@pytest.mark.parametrize("sample", sorted(TESTS.glob("samples/studies-v1/*")), ids=lambda x: x.name)
def test_a_released_study_is_drawn_again(sample, tmp_path):
    shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    assert rqps("report", tmp_path, "--figures", "pdf").returncode == 0
    page = (tmp_path / "report.html").read_text()
    for saved in sample.iterdir():
        assert (tmp_path / f"{saved.stem}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / saved.name).read_bytes() == saved.read_bytes()
        assert json.loads(saved.read_text())["conclusion"][:20] in page


def test_a_page_follows_its_study_and_harms_no_other_file(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    study("convergence", tmp_path)
    rqps("report", tmp_path)
    study("convergence", tmp_path, "--family", "lowrank")
    assert "lowrank" in (tmp_path / "study.html").read_text()
    assert (tmp_path / "report.html").read_text() == "mine"
    (tmp_path / "convergence-runs.csv").write_text("my,own\n")
    assert "would be overwritten" in only_message(study("convergence", tmp_path), 2)
    (tmp_path / "convergence.json").write_text('{"format_version": 1, "name": "conv')
    assert "damaged" in only_message(rqps("report", tmp_path), 2)
