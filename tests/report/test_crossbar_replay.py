import pytest
from selenium.webdriver import Keys

from rqps_mpi import simulate_switch
from rqps_mpi.switch import crossbar_log

from browser import story_of
from support import RQPS, launch, rqps

BUSY = {"ports": 5, "load": 0.9, "warmup": 0, "scheduler": "islip"}


def passes_of(page):
    return [frame["pass"] for frame in story_of(page)["frames"] if "pass" in frame]


@pytest.mark.parametrize(
    "crossbar",
    [
        {"hold": 4},
        {"latency": 7, "hold": 2, "reconfigure": 1},
        {"reconfigure": 2, "hold": 3, "down": 0.2, "outage": 5},
        {"packet_time": 1, "hop_time": 0.7},
    ],
    ids=str,
)
def test_the_passes_add_up_to_the_runs_figures(crossbar, tmp_path):
    path = tmp_path / "p.html"
    (run,) = simulate_switch(**BUSY, **crossbar, slots=120, replay=path, replay_slots=":")["runs"]
    passes = passes_of(path)
    assert [each["slot"] for each in passes] == list(range(120))
    states = [pair[2] for each in passes for pair in each["pairs"] if pair[2] != "down"]
    delays = [each["slot"] - x[3] for each in passes for x in each["pairs"] if x[2] == "crossed"]
    assert (len(delays), sum(delays)) == (run["sent"], run["total_delay"])
    assert states.count("dark") / len(states) == run["dark_share"]
    assert states.count("empty") / len(states) == run["empty_share"]
    runs = story_of(path)["runs"]
    for each in (each for each in passes if each["landed"]):
        in_force = runs[str(each["landed"] - 1)]
        assert in_force["due"] <= each["slot"]
        assert in_force["pairs"] == [pair[:2] for pair in each["pairs"]]


def test_a_page_shows_what_is_in_force_dark_and_on_its_way(page, tmp_path):
    crossbar = "--hold", 4, "--latency", 6, "--reconfigure", 2, "--replay-slots", "300:302"
    options = "switch", "--ports", 5, "--load", 0.9, "--scheduler", "islip", "--slots", 1300
    path = tmp_path / "p.html"
    assert rqps(*options, *crossbar, "--replay", tmp_path / "one.html").returncode == 0
    assert launch([*RQPS, *options, *crossbar, "--replay", path, "--ranks", 3]).returncode == 0
    assert story_of(tmp_path / "one.html") == story_of(path)
    assert [each["slot"] for each in passes_of(path)] == list(range(1200, 1214))
    page.open(path)
    assert page.find("#where").text.startswith("Slot 1200, the scheduler's run 300, round 0")
    assert "will be in force from slot 1206" in page.find("#meaning").text
    page.find("#phases button:last-child").click()
    assert page.find("#where").text == "Slot 1200: the crossbar."
    meaning = page.find("#meaning").text
    assert "run 298, chosen in slot 1192, is in force" in meaning
    assert "run 299, due in slot 1202; that of run 300, due in slot 1206" in meaning
    page.press(Keys.RIGHT)
    assert page.press(Keys.RIGHT) == "Slot 1202: the crossbar."
    dark = [line for line in page.table("messages") if line[2].startswith("dark")]
    assert len(page.each("#switch .pair-dark", "1")) == len(dark) > 0
    page.find(f"#switch [data-port='{dark[0][0][-1]}']").click()
    assert dict(page.table("facts"))["partner in force"].startswith(f"{dark[0][1]}: dark")


def test_with_a_speedup_each_pass_knows_its_slot_and_too_many_are_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(crossbar_log, "MOST_PASSES", 6)
    path = tmp_path / "p.html"
    said = rqps(
        "switch", "--ports", 3, "--speedup", 1.5, "--hold", 9, "--slots", 40, "--replay", path
    )
    assert "only 6 passes" in said.stderr
    assert [each["slot"] for each in passes_of(path)] == [0, 1, 1, 2, 3, 3]
