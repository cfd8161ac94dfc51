"""No rank holds the whole of a result or a checkpoint, and yet the files are those of one rank."""

import json
import re
import shutil

import pytest

from support import TESTS, on_ranks, read_csv, solved

pytestmark = pytest.mark.promise
GRAPH = "--random", 41, "--degree", 3, "--gap", 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pieces")
    for version in "12345":
        shutil.copytree(TESTS / f"samples/checkpoint-v{version}/serenade", folder / f"v{version}")
    return folder


@pytest.fixture(scope="module")
def found(folder):
    return on_ranks("in_pieces", 3, folder, folder)


def images_in(folder):
    return re.findall(r'src="data:[^"]+"', (folder / "report.html").read_text())


@pytest.mark.parametrize("algorithm", ["serenade", "priced"])
def test_files_in_pieces_are_those_of_one_unbroken_rank(algorithm, found, folder, tmp_path):
    run = *GRAPH, "--algorithm", algorithm
    alone = solved(*run, "--slots", 9, "--out", tmp_path)
    summary = json.loads((folder / algorithm / "summary.json").read_text())
    assert "Resumed from the checkpoint at slot 5." in summary["notes"]
    assert [summary[key] == alone[key] for key in ("matching", "bound", "costs")] == [True] * 3
    for file in tmp_path.glob("[mphd]*.csv"):
        tables = read_csv(file), read_csv(folder / algorithm / file.name)
        one, three = ([line | {"rank": 0} for line in table] for table in tables)
        assert one == three, file.name
    assert images_in(folder / algorithm)[:3] == images_in(tmp_path)
    resumed = solved(*run, "--slots", 12, "--checkpoint", folder / f"{algorithm}-saves")
    assert resumed["costs"] == solved(*run, "--slots", 12)["costs"]


@pytest.mark.parametrize("version", "12345")
def test_a_released_checkpoint_is_read_in_pieces(version, found, tmp_path):
    shutil.copytree(TESTS / f"samples/checkpoint-v{version}/serenade", tmp_path / "saves")
    alone = solved("--random", 20, "--checkpoint", tmp_path / "saves")
    assert found[version] == ([col for _, col in alone["matching"]], alone["costs"])


@pytest.mark.parametrize("can_grow", [0, 1])
def test_an_augmenting_path_is_followed_across_ranks(can_grow, found, folder):
    notes = json.loads((folder / f"grow-{can_grow}/summary.json").read_text())["notes"]
    assert any("more could have been placed" in note for note in notes) == can_grow


def test_a_slow_job_holds_up_no_other_and_only_rank_0_gets_the_results(found):
    on_root, *on_others = found["jobs"]
    assert [job for job, _ in on_root] == list(range(12))
    assert [job for job, rank in on_root if rank == 1] == [1]
    assert on_others == [[], []]
    assert found["few jobs"] == ([7], [])
    assert found["errors"] == ["job 2"] * 3
