"""The reports, as their readers meet them in a browser."""

import base64
import io

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from rqps_mpi.report.figures import COLOURS

from support import RQPS, launch, read_csv, rqps, solved


def pixels_of(page, k):
    source = page.each("img", "e.src")[k]
    return imread(io.BytesIO(base64.b64decode(source.partition(",")[2])))[..., :3]


def test_a_form_of_30_rows_leads_with_who_goes_where(page, tmp_path):
    rng, clubs = np.random.default_rng(0), ["art", "chess", "drama", "<b>judo"]
    lines = [f"=pupil {k},{','.join(rng.permutation(clubs)[:3])}" for k in range(30)]
    (form := tmp_path / "form.csv").write_text("\n".join(["name,first,second,third", *lines]))
    options = "solve", form, "--format", "choices", "--capacity", 6, "--out", tmp_path
    assert launch([*RQPS, *options, "--ranks", 2]).returncode == 0
    drawn = (tmp_path / "report.html").read_text()
    page.open(tmp_path / "report.html")
    placed, unplaced = page.table("answer")[1:], page.each("#unplaced bdi", "e.textContent")
    assert page.find("h1").text == "Who goes where" and (len(placed), len(unplaced)) == (24, 6)
    assert sorted([line[0] for line in placed] + unplaced) == sorted(
        f"=pupil {k}" for k in range(30)
    )
    assert [line[1] for line in placed] == [x["col"] for x in read_csv(tmp_path / "matching.csv")]
    assert [x["row"] for x in read_csv(tmp_path / "unplaced.csv")] == [f"'{x}" for x in unplaced]
    assert page.each(".no", "e.getBoundingClientRect().top")[0] > 800 and not page.each("b", "1")
    assert rqps("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").read_text() == drawn
    assert rqps(*options, "--capacity", 30).returncode == 0
    assert not (tmp_path / "unplaced.csv").exists()


def test_a_long_answer_says_where_it_stops(tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "who,where,score\n" + "".join(f"p{k},j{k % 600},{1 + k}\n" for k in range(1300))
    )
    solved(table, "--algorithm", "auction", "--out", tmp_path)
    text = (tmp_path / "report.html").read_text()
    assert "first 500 of 600 pairs, and matching.csv" in text and "first 500, and unplaced" in text
    assert len(read_csv(tmp_path / "unplaced.csv")) == 700


def test_a_verdict_shows_the_figure_behind_it(page, tmp_path):
    summary = solved("--random", 300, "--family", "hot", "--slots", 3, "--out", tmp_path)
    ops = max(phase["max_port_ops_per_slot"] for phase in summary["costs"]["phases"].values())
    page.open(tmp_path / "report.html")
    assert f"{ops:,} ops at a port, against 37" in page.find(".no").text
    assert f"{ops:,} of 37 (over)" in page.each("td", "e.textContent")


def test_runs_that_coincide_stay_visible_and_other_files_are_told_apart(page, tmp_path):
    for name, seed in (("a", 0), ("b", 1)):
        np.save(tmp_path / name, np.random.default_rng(seed).random((30, 30)))
    runs = {"direct": ("a", "direct"), "tree": ("a", "tree"), "other": ("b", "direct")}
    for name, (file, rule) in runs.items():
        solved(tmp_path / f"{file}.npy", "--accept", rule, "--seed", 7, "--out", tmp_path / name)

    def beside(name):
        rqps("report", tmp_path / "direct", tmp_path / name, "--out", tmp_path / f"{name}.html")
        page.open(tmp_path / f"{name}.html")
        return page.find("body").text

    assert "differ in their graph" in beside("other")
    text = beside("tree")
    assert "differ in" not in text and "seed 7 7" in text and "a.npy" in text and "Yes." in text
    for colour in COLOURS[:2]:  # far more than a legend's key has
        assert (abs(pixels_of(page, 0) - to_rgb(colour)).max(axis=2) < 0.05).sum() > 1000


def test_a_sweep_marks_its_best_and_its_unstable_runs(page, tmp_path):
    options = "--scheduler", "qps-1,mwm", "--ports", 16, "--load", "0.4,0.99", "--slots", 6000
    (tmp_path / "sizes").write_text("1,0.5\n2,1\n")
    assert (
        rqps("switch", *options, "--flows", tmp_path / "sizes", "--out", tmp_path).returncode == 0
    )
    page.open(tmp_path / "report.html")
    cells = "[...e.cells].map(cell => cell.textContent)"
    assert [line[:3:2] for line in page.each("tr.best", cells)] == [["mwm", "0.4"], ["mwm", "0.99"]]
    lines = page.each("tr", cells)
    assert lines[2][3] == "unstable" and "unsettled" in lines[4][3]
    assert any(line[0].startswith("qps-1 at 0.99 (unstable, ") for line in lines)
    assert not any("_" in text for text in page.each("th", "e.textContent"))
    marked = {(x["scheduler"], x["load"]): x for x in read_csv(tmp_path / "flows.csv")}
    assert marked["qps-1", "0.99"]["verdict"] == "unstable"
    assert int(marked["qps-1", "0.99"]["run_unfinished"]) > 0
