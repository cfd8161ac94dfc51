import re
from collections import Counter

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import rqps_mpi
from rqps_mpi.network import recording

from browser import story_of
from support import RQPS, launch, mpiexec, only_message, read_csv, rqps, solved, summary_of

MARKUP = "</script><img src=x onerror=alert(1)>&amp;"
COUNTING = """
from rqps_mpi.ports import Protocol, at_inputs, at_outputs

@at_inputs
def ask(port):
    port.state.count += 1 + port.id
    port.to_output(port.id, 2**62 + 1, 1e308 * 10)

@at_outputs
def take(port):
    for note in port.inbox:
        port.match(note.sender + 0 // (port.slot < 2 or port.id < 3))

@at_inputs
def agree(port):
    port.match(port.id)

def protocol(n):
    return Protocol([ask, take, agree], state={"count": int}, message={"big": int, "far": float})
"""
FAILING = """
from rqps_mpi.ports import Protocol, at_inputs, at_outputs

@at_inputs
def ask(port):
    port.to_output(port.id, port.turn)

@at_outputs
def take(port):
    port.state.count += len(port.inbox)
    assert (port.slot, port.turn, port.id) != (SLOT, 1, 3)

def protocol(n):
    return Protocol([ask, take] * 2, state={"count": int}, message={"turn": int})
"""
GROWING = """
from rqps_mpi.ports import Protocol, at_inputs

@at_inputs
def grow(port):
    port.state.big = 1e6 + 0.25 * (port.slot + 1)
    port.state.far[700 + port.slot] = 5
    port.state.grid[1, 2] -= 161

def protocol(n):
    return Protocol([grow], state={"big": float, "far": (int, 1000), "grid": (int, (2, 3))})
"""


def test_stepping_through_a_replay_shows_the_trace(page, tmp_path):
    path, trace = tmp_path / "page.html", tmp_path / "trace.csv"
    options = "--random", 11, "--slots", 3, "--seed", 4, "--out", tmp_path
    summary = solved(*options, "--replay", path, "--trace", trace)
    messages, rounds = read_csv(trace), {}
    for m in messages:
        names = [
            f"{'input' if int(p) < 11 else 'output'} {int(p) % 11}" for p in (m["src"], m["dst"])
        ]
        rounds.setdefault(f"Slot {m['slot']}, round {m['round']}: {m['phase']}.", []).append(names)
    assert "search" in {m["phase"] for m in messages}
    page.open(path)
    where = page.find("#where").text
    for expected, routes in rounds.items():
        while "round" not in where:
            where = page.press(Keys.RIGHT)
        assert where == expected
        assert sorted(line[:2] for line in page.table("messages")) == sorted(routes)
        assert len(page.each("#switch .message", "1")) == len(routes)
        where = page.press(Keys.RIGHT)
    assert page.each("#switch .green", "e.dataset.edge") == [
        f"{i}-{j}" for i, j in summary["matching"]
    ]

    ports = read_csv(tmp_path / "ports.csv")
    page.find("#switch [data-port='3']").click()
    assert page.table("cost")[1][1:] == [ports[3][key] for key in ("sent", "received", "ops")]
    last_slot = [m for m in messages if m["slot"] == "2"]
    assert len(page.table("log")) == sum((m["src"] == "3") + (m["dst"] == "3") for m in last_slot)
    Select(page.find("#chooser")).select_by_visible_text("output 2")
    assert page.table("cost")[1][1:] == [ports[13][key] for key in ("sent", "received", "ops")]

    assert page.press(Keys.PAGE_UP) == "Slot 2, round 0: propose."
    page.find("#previous-slot").click()
    assert page.press(Keys.RIGHT, shifted=True) == "Slot 1, round 1: accept."
    page.press(Keys.RIGHT, shifted=True)
    page.press(Keys.RIGHT, shifted=True)
    assert page.press(Keys.LEFT).endswith("rank.")
    rankings = dict(page.each("[data-ranking]", "[e.dataset.ranking, e.textContent]"))
    asks = [m for m in messages if (m["slot"], m["phase"]) == ("1", "broker")]
    assert rankings == {m["src"]: str(int(m["dst"]) + 1) for m in asks[: 2 * len(asks) // 3]}
    ActionChains(page.browser).drag_and_drop_by_offset(page.find("#slider"), 500, 0).perform()
    assert page.find("#where").text == list(rounds)[-1]


def test_labels_stay_text_and_rings_show_their_gains(page, tmp_path):
    (table := tmp_path / "<b>.csv").write_text(f",{MARKUP},b\nx,1,50\ny,60,2\n")
    solved(table, "--replay", path := tmp_path / "page.html", "--replay-slots", ":1")
    page.open(path, "99,2")
    assert page.find("#port h2").text.startswith(f"output 0: {MARKUP}")
    assert page.each("img, b", "1") == []
    assert page.each("[data-cycle]", "e.textContent") == ["gain 107: takes red"]
    assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)", path.read_text())


def test_a_faulty_protocol_is_replayed_up_to_its_fault_with_its_state(page, tmp_path):
    (protocol := tmp_path / "counting.py").write_text(COUNTING)
    options = "--random", 4, "--algorithm", protocol, "--replay", (path := tmp_path / "page.html")
    done = launch([*mpiexec(2), *RQPS, "solve", *options])
    assert done.returncode == 2
    page.open(path, "3,2")
    assert "counting.py" in page.find(".fault").text
    assert page.table("state") == [["count", "6", "was 3"]]
    assert page.table("messages")[0] == ["input 0", "output 0", str(2**62 + 1), "inf"]
    assert page.press(Keys.END) == "Slot 2: take."


@pytest.mark.parametrize(
    ("command", "slot", "slots"),
    [("solve --random 4 --slots 99 --algorithm", slot, ()) for slot in (0, 30)]
    + [("switch --ports 4 --scheduler", 1500, ())]
    + [("solve --random 4 --slots 99 --algorithm", 30, ("--replay-slots", "30:32"))],
)
def test_a_replay_opens_at_its_mistake(command, slot, slots, page, tmp_path):
    (tmp_path / "mine.py").write_text(FAILING.replace("SLOT", str(slot)))
    options = *command.split(), tmp_path / "mine.py", *slots, "--replay"
    assert launch([*RQPS, *options, tmp_path / "two.html", "--ranks", 2]).returncode == 2
    assert rqps(*options, tmp_path / "one.html").returncode == 2
    assert (story := story_of(tmp_path / "one.html")) == story_of(tmp_path / "two.html")
    assert story["frames"][0]["slot"] == max(0, slot - (1 if slots else 2))
    page.open(tmp_path / "two.html")
    assert page.find("#where").text == f"Slot {slot}: take."
    assert "turn 1" in page.find("#meaning").text and "None." in page.find("#messages").text
    assert page.find("#port h2").text.startswith("output 3")
    assert page.table("inbox") == [["input 3", "turn 1"]]
    assert page.table("state") == [["count", str(2 * slot + 1), ""]]


def test_a_mistake_in_the_very_first_step_and_one_outside_the_slots(page, tmp_path):
    (mine := tmp_path / "mine.py").write_text(FAILING.replace("port.turn)", "1 // port.id)"))
    mine.write_text(mine.read_text().replace("SLOT", "9"))
    options = "solve", "--random", 4, "--algorithm", mine, "--replay", tmp_path / "p.html"
    assert rqps(*options).returncode == 2
    page.open(tmp_path / "p.html")
    assert (page.find("#where").text, page.table("state")) == ("Slot 0: ask.", [["count", "0", ""]])
    mine.write_text(FAILING.replace("SLOT", "3"))
    assert (
        "in slot 3, which --replay-slots 2:4 shows"
        in rqps(*options, "--replay-slots", "0:1").stderr
    )


def test_state_shows_what_changed_exactly_and_by_index(page, tmp_path):
    (tmp_path / "mine.py").write_text(GROWING)
    solved("--random", 2, "--algorithm", tmp_path / "mine.py", "--replay", tmp_path / "p.html")
    page.open(tmp_path / "p.html", "1,0")
    *changed, big, far, top, bottom = page.table("state")
    assert changed == [["grid[1, 2]", "-322", "was -161"], ["far[701]", "5", "changed"]]
    assert big == ["big", "1000000.5", "was 1000000.25"] and far[1].endswith("… (256 of 1000)")
    assert (top, bottom) == (["grid[0]", "0 0 0", ""], ["grid[1]", "0 0 -322", ""])


@pytest.mark.parametrize(
    "command", ["solve --random 2 --algorithm", "switch --ports 2 --scheduler"]
)
def test_the_first_step_of_chosen_slots_shows_what_it_changed(command, page, tmp_path):
    (tmp_path / "mine.py").write_text(GROWING)
    replay = "--replay", tmp_path / "p.html", "--replay-slots", "5:7", "--slots", 9
    assert rqps(*command.split(), tmp_path / "mine.py", *replay).returncode == 0
    page.open(tmp_path / "p.html", "0,1")
    assert ["big", "1000001.5", "was 1000001.25"] in page.table("state")
    assert ["grid[1, 2]", "-966", "was -805"] in page.table("state")


def test_a_narrow_page_keeps_the_panel_in_view_and_its_numbers_whole(page, tmp_path):
    (tmp_path / "mine.py").write_text(GROWING.replace("1e6 + 0.25", "-1e-8 / 0.3"))
    solved("--random", 40, "--algorithm", tmp_path / "mine.py", "--replay", tmp_path / "p.html")
    with page.resized(500, 700):
        page.open(tmp_path / "p.html", "1,0")
        is_in_view = "e.getBoundingClientRect().top < innerHeight - 100"
        assert page.each("#port", is_in_view) == [True]
        assert page.each("#state .unbroken", "e.getClientRects().length") == [1, 1]
        assert page.each("#state, html", "e.scrollWidth <= e.clientWidth") == [True, True]


def test_a_reload_finds_a_new_mistake_and_otherwise_keeps_its_place(page, tmp_path):
    options = "solve", "--random", 4, "--slots", 9, "--algorithm", tmp_path / "mine.py", "--replay"
    for slot in (5, 7):
        (tmp_path / "mine.py").write_text(FAILING.replace("SLOT", str(slot)))
        assert rqps(*options, tmp_path / "p.html").returncode == 2
        page.browser.refresh() if slot == 7 else page.open(tmp_path / "p.html")
        assert page.find("#where").text == f"Slot {slot}: take."
        place = page.press(Keys.HOME)
        page.browser.refresh()
        assert page.find("#where").text == place


def test_a_swap_after_merge_is_not_called_keeping_green(page, tmp_path):
    solved("--random", 8, "--algorithm", "priced", "--replay", tmp_path / "p.html")
    frames = story_of(tmp_path / "p.html")["frames"]
    k = next(k for k, frame in enumerate(frames) if frame["phase"] == "swap" and "green" in frame)
    page.open(tmp_path / "p.html", f"{k},{frames[k]['messages'][0][0]}")
    assert dict(page.table("facts"))["verdict"].endswith("has since changed its green partner")


@pytest.mark.parametrize("merge", ["exact", "contraction", "doubling"])
def test_every_cycle_and_the_chosen_port_show_their_verdict(merge, page, tmp_path):
    weights = np.ones((5, 5)) + 9 * np.eye(5)  # no cycle can gain
    rqps_mpi.solve(weights, slots=9, merge=merge, replay=tmp_path / "p.html", replay_slots=":")
    frames = story_of(tmp_path / "p.html")["frames"]
    verdicts, said = [], set()
    for k in (k for k, frame in enumerate(frames) if "decides" in frame):
        page.open(tmp_path / "p.html", f"{k},0")
        verdicts += page.each("[data-cycle]", "e.textContent")
        said.add(dict(page.table("facts"))["verdict"])
    assert said == {"keeps green", "red and green are the same edge"}
    assert {text.rpartition(": ")[2] for text in verdicts} == {"keeps green", "the same edge"}


def test_a_penalty_and_a_cut_name_say_so(page, tmp_path):
    (table := tmp_path / "t.csv").write_text(f",a,b\n{'x' * 99},,1\ny,2,3\n")
    solved(table, "--minimize", "--replay", tmp_path / "p.html", "--replay-slots", ":1")
    page.open(tmp_path / "p.html", "99")
    assert "with the penalty for a forbidden edge" in page.each("[data-cycle]", "e.textContent")[0]
    assert page.each("#switch .name", "e.textContent")[0].endswith("x…")


def test_at_128_ports_the_chosen_port_can_be_read_and_its_panel_stays_in_view(page, tmp_path):
    options = {"ports": 128, "slots": 50, "load": 0.9, "replay_slots": "40:41"}
    rqps_mpi.simulate_switch(**options, replay=tmp_path / "p.html")
    frames = story_of(tmp_path / "p.html")["frames"]
    k = next(k for k, frame in enumerate(frames) if frame["phase"] == "broker")
    port, broker, _ = frames[k]["messages"][5]
    page.open(tmp_path / "p.html", f"{k},{port}")
    facts = dict(page.table("facts"))
    assert (
        facts["rank"] == f"{broker + 1} of the unmatched" and " for " in facts["packets, by output"]
    )
    assert page.find(f"#switch [data-port='{broker}']").size["width"] > 20
    page.browser.execute_script("scrollTo(0, 5000)")
    assert 0 < page.each("#port", "e.getBoundingClientRect().top")[0] < 200
    page.open(tmp_path / "p.html", f"{k - 1},127")
    assert min(page.each("[data-ranking]", "e.getBoundingClientRect().height")) > 12
    assert max(page.each("#detail .chosen", "e.getBoundingClientRect().right")) < 1280


def test_running_a_finished_checkpoint_again_keeps_its_page(tmp_path):
    options = (
        "solve",
        "--random",
        6,
        "--checkpoint",
        tmp_path / "c",
        "--replay",
        tmp_path / "p.html",
    )
    assert rqps(*options).returncode == 0
    assert "is kept" in rqps(*options).stderr and story_of(tmp_path / "p.html")["frames"]


@pytest.mark.parametrize(
    "algorithm, size",
    [("serenade", 1), ("serenade", 2), ("serenade", 9), ("priced", 9), ("auction", 9)],
)
def test_green_and_the_fields_are_those_of_the_run(algorithm, size, tmp_path):
    weights = np.random.default_rng(size).uniform(1, 9, (size, size))
    result = rqps_mpi.solve(weights, algorithm, 4, replay=tmp_path / "p.html", replay_slots=":")
    green, sent = {}, Counter()
    for frame in story_of(tmp_path / "p.html")["frames"]:
        green = dict(frame.get("green", green.items()))
        sent[frame["phase"]] += len(frame["messages"])
        for src, dst, *fields in frame["messages"]:
            if frame["phase"] == "propose":
                assert fields == [src, weights[src, dst - size]]
            if frame["phase"] == "link" and src < size:
                gain = weights[src, dst - size] - weights[src, green[src]]
                assert fields == [src, pytest.approx(gain, abs=1e-9)]
    assert list(green.values()) == result.col_ind.tolist()
    assert sent == Counter(
        {name: each["messages"] for name, each in result.costs["phases"].items()}
    )


@pytest.mark.parametrize("scheduler", ["qps-serenade", "islip"])
def test_a_switch_replays_the_slots_that_are_asked_for(scheduler, tmp_path):
    options = "--ports", 6, "--scheduler", scheduler, "--slots", 1100, "--replay-slots", "1023:1026"
    trace, page = tmp_path / "trace.csv", tmp_path / "page.html"
    summary_of(
        rqps("switch", "--json", *options, "--load", 0.9, "--replay", page, "--trace", trace)
    )
    shown = [
        (frame["slot"], frame["round"], *message[:2])
        for frame in story_of(page)["frames"]
        for message in frame["messages"]
    ]
    traced = [
        tuple(int(m[key]) for key in ("slot", "round", "src", "dst")) for m in read_csv(trace)
    ]
    assert sorted(shown) == sorted(m for m in traced if 1023 <= m[0] < 1026) != []


def test_a_replay_says_when_it_is_cut_short_or_empty(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MOST_NUMBERS", 1000)
    options = "solve", "--random", 8, "--replay", (page := tmp_path / "page.html"), "--replay-slots"
    assert "ends with slot 1," in rqps(*options, "0:8").stderr
    assert story_of(page)["frames"][-1]["slot"] == 1
    assert "none of the slots of --replay-slots 8:9" in rqps(*options, "8:9").stderr
    assert "The replay is empty" in page.read_text()


@pytest.mark.parametrize(
    "options, cause",
    [
        ("solve --random 129 --replay p.html", "up to 128 ports a side, and this has 129"),
        ("switch --ports 129 --replay p.html", "up to 128 ports"),
        ("switch --load .1,.2 --replay p.html", "--replay takes one run"),
        ("solve --random 4 --algorithm serena --replay p.html", "nothing to --replay"),
        ("solve --random 4 --replay-slots 0:1", "needs --replay"),
        ("solve --random 4 --replay p.html --replay-slots 3:3", "is like 0:3"),
        ("solve --random 4 --replay p.html --trace p.html", "another name"),
        ("solve --random 4 --replay report.html --out .", "give the replay another name"),
        ("solve --random 4 --replay .", "is a folder"),
    ],
)
def test_a_replay_is_refused_before_the_run(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in only_message(rqps(*options.split()), 2)
    assert not list(tmp_path.iterdir())


def test_lost_messages_and_ports_that_are_down_are_shown(page, tmp_path):
    path, trace = tmp_path / "page.html", tmp_path / "trace.csv"
    (tmp_path / "outages.csv").write_text("output,1,0,\n")
    failures = "--loss", 0.3, "--outages", tmp_path / "outages.csv"
    solved("--random", 8, "--algorithm", "resilient", *failures, "--replay", path, "--trace", trace)
    proposals = [m for m in read_csv(trace) if (m["slot"], m["round"]) == ("0", "0")]
    lost = [m["lost"] == "1" for m in proposals]
    page.open(path)
    assert [line[1].endswith("(lost)") for line in page.table("messages")] == lost
    assert len(page.each("#switch .lost", "1")) == sum(lost) > 0
    assert page.each("#switch .down", "e.dataset.port") == ["9"]
    receiver = proposals[lost.index(True)]["dst"]
    page.open(path, f"1,{receiver}")
    arrived = [m for m in proposals if (m["dst"], m["lost"]) == (receiver, "0")]
    assert page.table("cost")[0][2] == str(len(arrived))
