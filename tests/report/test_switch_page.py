import json

import numpy as np
import pytest

from rqps_mpi import simulate_switch
from rqps_mpi.report.switch import words
from rqps_mpi.report.switch.tables import Axes, brief_lines, points_of, starred_in

from support import read_csv, rqps


def lines_of(found):
    return brief_lines(points_of(found, Axes(found)), Axes(found))


def test_flows_are_pooled_over_the_seeds_and_lead_the_page(page, tmp_path):
    options = {"ports": 4, "flows": "websearch", "slots": 60_000, "seeds": 3, "out": tmp_path}
    found = simulate_switch(scheduler=["qps-1", "islip"], order="shortest", **options)
    flows = [run["flows"] for run in found["runs"][:3]]
    pooled = found["pooled"][0]["flows"]
    assert pooled["unfinished"] == sum(each["unfinished"] for each in flows) > 0
    assert pooled["count"] == sum(part["count"] for part in pooled["by_size"])
    total = sum(each["count"] * each["mean_slowdown"] for each in flows)
    assert pooled["mean_slowdown"] * pooled["count"] == pytest.approx(total)
    assert read_csv(tmp_path / "pooled.csv")[0]["flows_unfinished"] == str(pooled["unfinished"])
    assert [line["mean slowdown"].endswith("*") for line in lines_of(found)] == [False, True]
    page.open(tmp_path / "report.html")
    assert "slowdown" in page.each("img", "e.alt")[0]
    assert page.each("html", "e.scrollHeight")[0] < 2000


def test_a_scheduler_that_drops_more_is_not_the_best(tmp_path):
    options = {"ports": 8, "load": 0.95, "buffer": 8, "slots": 5000, "seeds": 3, "out": tmp_path}
    found = simulate_switch(scheduler=["qps-1", "ilqf"], **options)
    shares = [run["lost"] / run["arrived"] for run in found["runs"]]
    means = [line["loss_rate"] for line in found["pooled"]]
    assert means == pytest.approx([np.mean(shares[:3]), np.mean(shares[3:])])
    assert [line["lost"].endswith("*") for line in lines_of(found)] == [False, True]

    saved = json.loads((tmp_path / "switch.json").read_text())
    before = (tmp_path / "report.html").read_bytes()
    for line in saved["pooled"]:  # as an earlier release wrote it
        del line["loss_rate"], line["loss_rate_ci95"], line["flows"]
    (tmp_path / "switch.json").write_text(json.dumps(saved))
    assert rqps("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").read_bytes() == before


def test_those_that_drop_nothing_are_judged_by_delay():
    options = {"ports": 8, "load": 0.7, "buffer": 60, "slots": 5000}
    lines = lines_of(simulate_switch(scheduler=["qps-1", "sb-qps", "ilqf"], **options))
    assert [starred_in(line) for line in lines] == [None, None, "mean delay"]
    assert [line["lost"] == "0%" for line in lines] == [False, True, True]


def test_the_interval_of_the_loss_rate_covers_a_known_one():
    # An input of a 2-port rotor, with room for one packet, keeps it for a second slot half of the
    # time. So with load p it is full at an arrival with probability p / (2 + p).
    options = {"scheduler": "rotor", "ports": 2, "load": 0.5, "buffer": 1, "slots": 3000}
    lines = [simulate_switch(**options, seeds=4, seed=4 * k)["pooled"][0] for k in range(40)]
    errors = [abs(x["loss_rate"] - 0.2) / x["loss_rate_ci95"] for x in lines if x["loss_rate_ci95"]]
    assert len(errors) > 30 and np.mean(np.array(errors) <= 1) >= 0.85


def test_rare_drops_get_no_interval():
    (line,) = simulate_switch(scheduler="islip", ports=4, buffer=99, slots=3000, seeds=3)["pooled"]
    assert (line["loss_rate"], line["loss_rate_ci95"]) == (0, None)


def test_notes_count_the_runs_that_they_apply_to():
    loads = [0.5, 0.50001, 0.50002, 0.6, 0.7]  # three of which are shown alike
    found = simulate_switch(scheduler="islip", ports=2, load=loads, slots=50, seeds=2)
    for k, run in enumerate(found["runs"]):
        run["notes"] = ["Most."] * (k < 8) + [f"It took {min(k, 4)} slots."]
    for k, line in enumerate(found["pooled"]):
        line["notes"] = ["Unsettled."] * (k < 4)
    of_points, most, *_, rest = words.notes(found, Axes(found))
    assert of_points == "4 points (8 runs) of islip: Unsettled."
    assert most == "8 runs of islip: Most."
    assert rest.startswith("7 runs of islip: the same")


def test_a_partial_answer_of_a_bare_matrix_says_who_has_no_place(page, tmp_path):
    np.save(tmp_path / "costs.npy", [[1, np.inf, np.inf], [2, np.inf, np.inf], [5, 3, 4]])
    options = tmp_path / "costs.npy", "--minimize", "--partial", "--out", tmp_path / "run"
    assert rqps("solve", *options, "--algorithm", "auction").returncode == 0
    for _ in range(2):
        page.open(tmp_path / "run/report.html")
        page.browser.refresh()
        assert page.find("#unplaced").text == "This row has no place: 1"
        assert rqps("report", tmp_path / "run").returncode == 0
