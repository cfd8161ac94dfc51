"""Lost messages and ports that go down, by the rules of docs/failures.md."""

import collections

import numpy as np
import pytest

from rqps_mpi import InfeasibleError, InputError, gallery, random_graph, simulate_switch, solve
from rqps_mpi.choices import Failures
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.network.failures import is_down, new_outage_model

import crossbar_model as model
from programs import failing_cases as cases
from programs.crossbar_cases import SLOTS, case
from support import NO_WINDOW, also, essence, on_ranks, only_message, read_csv, rqps, solved

IN_STEPS = [name.replace("-R", "-2") for name in gallery.FILES if name != "qps-fill"]


def run_of(**options):
    return simulate_switch(**options)["runs"][0]


def require_the_models(seed, left, run):
    arrivals, ports, options = case(seed)
    outages = model.Outages(cases.outages_of(seed))
    scheduler = model.Stubborn(outages)
    expected, counts = model.simulate(
        scheduler, arrivals.tolist(), ports, SLOTS, outages=outages, **options
    )
    assert left == expected, seed
    assert (run["lost"], run["backlog"]) == (counts["lost"], counts["backlog"])
    for name in ("messages", "lost_messages", "collisions"):
        assert run["costs"][name] == scheduler.counts[name], (seed, name)
    if counts["matched"]:
        assert run["dark_share"] == counts["dark"] / counts["matched"]
    return scheduler.counts


def test_a_plain_model_sends_the_same_packets_through_outages():
    met = collections.Counter()
    for seed in cases.SEEDS:
        met += require_the_models(seed, *cases.switched(seed, Communicator()))
    assert met["collisions"] and met["lost_messages"]
    for seed in cases.FEW_SEEDS[:3]:
        require_the_models(seed, *cases.switched(seed, Communicator(), interpret=True))


@pytest.mark.promise
@pytest.mark.parametrize(("ranks", "variables"), [also(2, {}), (3, NO_WINDOW)])
def test_so_do_several_ranks_and_they_lose_the_same_messages(ranks, variables, tmp_path):
    switches, solves = on_ranks("failing_cases", ranks, tmp_path, env=variables)
    for seed, found in switches.items():
        require_the_models(seed, *found)
    for name, found in solves.items():
        assert found == cases.solved_with_failures(name, tmp_path / "alone.csv")
        assert (tmp_path / f"{name}.csv").read_text() == (tmp_path / "alone.csv").read_text()


@pytest.mark.parametrize("name", IN_STEPS)
def test_the_matching_is_valid_at_any_loss(name):
    rng = np.random.default_rng(len(name))
    for seed, loss in enumerate([0.01, 0.1, 0.3, 0.6, 0.9, 1.0]):
        weights = rng.integers(0, 4, rng.integers(1, 14, 2)).astype(float)
        down = [0, 0.3][seed % 2]
        result = solve(weights, name, slots=40, seed=seed, loss=loss, down=down, outage=4)
        assert len({*result.row_ind}) == len({*result.col_ind}) == len(result.row_ind)
        assert result.weight == weights[result.row_ind, result.col_ind].sum() <= result.bound
        outages = new_outage_model(Failures(down=down, outage=4), seed)
        for side, ports in enumerate((result.row_ind, result.col_ind)):
            assert not any(is_down(outages, side, port, 39) for port in ports.tolist())
    assert result.costs["lost_messages"] == result.costs["messages"]
    run = run_of(scheduler=name, ports=6, slots=400, loss=0.2, down=0.2, outage=7)
    assert run["sent"] > 0


def test_the_sender_pays_for_a_lost_message_and_the_trace_shows_it(tmp_path):
    options = "--random", 9, "--algorithm", "islip", "--slots", 30, "--trace", tmp_path / "t.csv"
    costs = solved(*options, "--loss", 0.25, "--out", tmp_path)["costs"]
    messages = read_csv(tmp_path / "t.csv")
    arrived = [m for m in messages if m["lost"] == "0"]
    assert costs["messages"] == len(messages) == len(arrived) + costs["lost_messages"]
    assert costs["lost_messages"] / len(messages) == pytest.approx(0.25, abs=0.02)
    assert costs["rounds"] == len({(m["slot"], m["round"]) for m in messages})
    for port in read_csv(tmp_path / "ports.csv"):
        assert int(port["sent"]) == sum(m["src"] == port["port"] for m in messages)
        assert int(port["received"]) == sum(m["dst"] == port["port"] for m in arrived)
    assert solved(*options, "--loss", 1)["costs"]["rounds"] == 30 * 4
    solved(*options)
    assert "lost" not in read_csv(tmp_path / "t.csv")[0]


def test_no_loss_changes_nothing_and_the_interpreter_loses_the_same():
    for name in ("pim", "serenade"):
        options = "--random", 9, "--algorithm", name
        assert essence(solved(*options, "--loss", 0)) == essence(solved(*options))
    failing = (
        "--random",
        7,
        "--algorithm",
        "resilient",
        "--loss",
        0.05,
        "--down",
        0.1,
        "--outage",
        2,
    )
    assert essence(solved(*failing, "--interpret")) == essence(solved(*failing))


@pytest.mark.promise
def test_a_resume_meets_the_same_failures_and_refuses_others(tmp_path):
    (tmp_path / "o.csv").write_text("output,2,5,17\n")
    options = ["--random", 12, "--algorithm", "resilient", "--loss", 0.05, "--down", 0.1]
    options += ["--outage", 4, "--outages", tmp_path / "o.csv"]
    saving = "--checkpoint", tmp_path / "saves"
    solved(*options, *saving, "--slots", 11)
    assert essence(solved(*options, *saving, "--slots", 30)) == essence(
        solved(*options, "--slots", 30)
    )
    assert "its loss is 0.05" in only_message(rqps("solve", *options[:4], *saving), 2)
    (tmp_path / "o.csv").write_text("output,2,5,18\n")
    assert "list of outages" in only_message(rqps("solve", *options, *saving), 2)


def test_random_outages_have_their_share_their_length_and_their_own_offsets():
    outages = new_outage_model(Failures(down=0.3, outage=5), 1)
    down = np.array([[is_down(outages, k % 2, k // 2, t) for t in range(500)] for k in range(60)])
    assert down.mean() == pytest.approx(0.3, abs=0.02)
    offsets = [{*(np.flatnonzero(np.diff(port)) % 5)} for port in down]
    assert {len(each) for each in offsets} == {1}
    assert set.union(*offsets) == {*range(5)}


@pytest.mark.parametrize(
    ("options", "throughput"),
    [
        ({"scheduler": "pim", "settings": {"iterations": 1}, "loss": 0.1}, 0.596),
        ({"scheduler": "qps-1", "loss": 0.1}, 0.536),
        ({"scheduler": "rotor", "down": 0.1, "outage": 10}, 0.81),
    ],
)
def test_throughputs_are_those_of_the_formulas(options, throughput):
    run = run_of(load=0.9999, slots=12000, **options)
    assert run["throughput"] == pytest.approx(throughput, abs=0.01)


def test_a_sweep_names_its_failures_and_keeps_them_apart(tmp_path):
    options = {"scheduler": "qps-1", "ports": 4, "slots": 300, "checkpoint": tmp_path}
    runs = simulate_switch(loss=[None, 0.5], down="0,0.2", **options)["runs"]
    assert [(run["loss"], run["down"], run["outage"]) for run in runs] == [
        (loss, down, 100) for loss in (None, 0.5) for down in (0, 0.2)
    ]
    assert len({run["sent"] for run in runs}) == 4
    sent = [run_of(outages=[("input", 0, 0, end)], **options)["sent"] for end in (1, None)]
    assert sent[0] > sent[1]


def test_an_outage_that_ends_is_no_sign_of_instability_and_gives_no_interval():
    options = {"scheduler": "islip", "ports": 8, "load": 0.3, "slots": 20000}
    passing = run_of(outages=[("output", 0, 9000, 25000)], **options)
    assert (passing["verdict"], passing["mean_delay_ci95"]) == ("unsettled", None)
    assert run_of(outages=[("output", 0, 0, None)], **options)["verdict"] == "unstable"
    trace = {"arrivals": [(0, 0, 1)], "ports": 2, "scheduler": "islip"}
    assert run_of(outages=[("input", 0, 0, 50_000)], **trace)["mean_delay"] == 50_000


@pytest.mark.parametrize(
    "command",
    [
        *(f"solve --random 4 --algorithm {x} --loss 0.1" for x in ("serenade", "serena", "priced")),
        *(f"solve --random 4 --algorithm {x} --down 0.1" for x in ("auction", "qps-fill")),
        *(
            f"switch --scheduler islip,{x} --loss 0,0.1"
            for x in ("qps-serenade", "mwm", "qps-fill")
        ),
    ],
)
def test_what_is_not_in_steps_refuses_and_names_resilient(command):
    assert "resilient" in only_message(rqps(*command.split()), 2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--loss 1.5", "--loss is a probability"),
        ("--down -0.1", "--down is a probability"),
        ("--loss nan", "--loss is a probability"),
        ("--down 0.1 --outage 0", "--outage is a whole number"),
        ("--outage 5", "give --outages"),
    ],
)
def test_bad_options_are_refused(options, said):
    for command in ("solve --random 4 --algorithm pim", "switch --scheduler pim"):
        assert said in only_message(rqps(*command.split(), *options.split()), 2)


def test_a_full_assignment_never_uses_a_port_that_is_down():
    graph = random_graph(6)
    assert len(solve(graph, "resilient", maximize=False, loss=0.5).row_ind) == 6
    with pytest.raises(InfeasibleError, match="down in the last slot"):
        solve(graph, "resilient", maximize=False, outages=[("output", 1, 0, None)])
    with pytest.raises(InputError, match="rows of"):
        solve(graph, "resilient", outages=[("output", 1)])
