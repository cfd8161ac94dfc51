"""Each port's costs in a live switch, and the size of messages, against the trace."""

import collections

import pytest

from support import RQPS, also, launch, read_csv, rqps, solved, summary_of


def most_words(messages, phases):
    return {
        name: max((int(m["words"]) for m in messages if m["phase"] == name), default=0)
        for name in phases
    }


@pytest.mark.parametrize(
    ("scheduler", "ranks"),
    [("qps-serenade", 1), ("dcpim", 1), ("qps-fill", 2), also("resilient", 3)],
)
def test_ports_csv_and_the_busiest_port_agree_with_the_trace(scheduler, ranks, tmp_path):
    options = "switch", "--scheduler", scheduler, "--ports", 7, "--slots", 60, "--json"
    options += "--out", tmp_path, "--trace", tmp_path / "trace.csv"
    done = launch([*RQPS, *options, "--ranks", ranks]) if ranks > 1 else rqps(*options)
    costs = summary_of(done)["runs"][0]["costs"]
    messages = read_csv(tmp_path / "trace.csv")
    ports = read_csv(tmp_path / "ports.csv")
    assert [(x["run"], x["port"]) for x in ports] == [("0", str(k)) for k in range(14)]
    for port in ports:
        assert int(port["sent"]) == sum(m["src"] == port["port"] for m in messages)
        assert int(port["received"]) == sum(m["dst"] == port["port"] for m in messages)
    loads = collections.Counter(
        (int(m["slot"]), int(m[end])) for m in messages for end in ("src", "dst")
    )
    slot, port = min(loads, key=lambda key: (-loads[key], key))
    assert costs["busiest_port"] == {"side": ports[port]["kind"], "port": port % 7, "slot": slot}
    sizes = {name: phase["max_message_words"] for name, phase in costs["phases"].items()}
    assert sizes == most_words(messages, sizes)


@pytest.mark.parametrize(
    "options",
    [
        *(f"--merge {merge}" for merge in ("exact", "contraction", "doubling", "opportunistic")),
        *(
            f"--algorithm {name}"
            for name in ("auction", "priced", "resilient", "belief --interpret")
        ),
        "--accept tree",
        "--algorithm priced --accept tree",
    ],
)
def test_the_largest_message_of_each_phase_is_that_of_the_trace(options, tmp_path):
    for size in (1, 2, 3, 21):
        trace = tmp_path / "trace.csv"
        costs = solved("--random", size, "--slots", 4, "--trace", trace, *options.split())["costs"]
        sizes = {name: phase["max_message_words"] for name, phase in costs["phases"].items()}
        assert sizes == most_words(read_csv(trace), sizes)
        assert costs["max_message_words"] == max(sizes.values())


def test_a_sweep_has_every_run_on_ports_and_shares_a_folder_with_a_solve(tmp_path):
    sweep = "switch", "--scheduler", "mwm,qps-serenade,pim", "--ports", 3, "--slots", 20
    sweep += "--out", tmp_path, "--checkpoint", tmp_path / "kept"
    assert rqps(*sweep).returncode == 0
    ports = read_csv(tmp_path / "ports.csv")
    assert [(x["run"], bool(x["grant_messages"])) for x in ports] == [("1", False)] * 6 + [
        ("2", True)
    ] * 6
    solved("--random", 3, "--out", tmp_path)
    assert read_csv(tmp_path / "switch-ports.csv") == ports
    solves = read_csv(tmp_path / "ports.csv")
    assert [name for name in ports[0] if name in solves[0]] == list(solves[0])
    assert rqps(*sweep).returncode == 0
    assert [read_csv(tmp_path / name) for name in ("ports.csv", "switch-ports.csv")] == [
        solves,
        ports,
    ]
