"""Packets, one by one."""

import collections

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rqps_mpi import simulate_switch
from rqps_mpi.cluster.communicator import Communicator

from programs.switch_packets import CASES, SLOTS, packets_of
from support import also, on_ranks

TWINS = {"qps-serenade": "qps-serena", "serenade": "serena"}


@pytest.mark.parametrize("ranks", [also(1), 2, also(3)])
@pytest.mark.promise
def test_ports_send_what_their_twins_do_and_count_the_same_on_any_ranks(ranks, tmp_path):
    for (name, case), (came, left, run) in on_ranks("switch_packets", ranks, tmp_path).items():
        assert (came, left) == packets_of(TWINS.get(name, name), case, Communicator())[:2]
        assert run | {"ranks": 1, "seconds": 0} == packets_of(name, case, Communicator())[2] | {
            "seconds": 0
        }


def replayed(came, left, ports):
    """Each slot's queue lengths and departures, checked against plain FIFO queues."""
    queues = collections.defaultdict(collections.deque)
    for slot in range(SLOTS):
        for _, i, j in (packet for packet in came if packet[0] == slot):
            queues[i, j].append(slot)
        lengths = np.array([[len(queues[i, j]) for j in range(ports)] for i in range(ports)])
        sent = [packet[1:] for packet in left if packet[0] == slot]
        assert len({i for i, _, _ in sent}) == len({j for _, j, _ in sent}) == len(sent)
        assert all(delay == slot - queues[i, j].popleft() for i, j, delay in sent)
        yield lengths, {(i, j) for i, j, _ in sent}


@pytest.mark.parametrize(
    "name",
    [
        "qps-serena",
        "serena",
        "qps-1",
        "qps-3",
        "islip",
        "mwm",
        "sw-qps",
        "sb-qps",
        "suitor",
        "belief",
        "iocf",
        "dcpim",
        "rotor",
        "qps-fill",
    ],
)
def test_packets_are_conserved_leave_in_order_and_obey_littles_law(name):
    for case in CASES:
        came, left, run = packets_of(name, case, Communicator())
        assert came == packets_of("mwm", case, Communicator())[0]
        backlogs = [lengths.sum() - len(sent) for lengths, sent in replayed(came, left, case[0])]
        assert (run["arrived"], run["sent"], run["backlog"]) == (len(came), len(left), backlogs[-1])
        waited_by_those_left = sum(SLOTS - slot for slot, *_ in came) - sum(
            SLOTS - slot + delay for slot, _, _, delay in left
        )
        assert run["mean_backlog"] == pytest.approx(np.mean(backlogs))
        assert sum(backlogs) == run["total_delay"] + waited_by_those_left


def test_mwm_sends_a_heaviest_matching():
    for lengths, sent in replayed(*packets_of("mwm", CASES[1], Communicator())[:2], CASES[1][0]):
        assert sum(lengths[edge] for edge in sent) == lengths[linear_sum_assignment(-lengths)].sum()


def test_islip_is_mckeowns():
    ports, (came, left, _) = CASES[2][0], packets_of("islip", CASES[2], Communicator())
    grant_from, accept_from = [0] * ports, [0] * ports
    for lengths, sent in replayed(came, left, ports):
        matched = {}
        for turn in range(5):
            grants = collections.defaultdict(list)
            for j in set(range(ports)) - set(matched.values()):
                if asking := [i for i in range(ports) if lengths[i, j] and i not in matched]:
                    grants[min(asking, key=lambda i: (i - grant_from[j]) % ports)].append(j)
            for i, outputs in grants.items():
                matched[i] = j = min(outputs, key=lambda j: (j - accept_from[i]) % ports)
                if turn == 0:
                    grant_from[j], accept_from[i] = (i + 1) % ports, (j + 1) % ports
        assert set(matched.items()) == sent


@pytest.mark.parametrize(
    ("scheduler", "traffic", "slots", "delay", "within"),
    [
        ("islip", "uniform", 9000, 1.23, 0.05),
        ("qps-1", "quasi-diagonal", 15000, 2.72, 0.05),
        ("pim", "diagonal", 9000, 0.543, 0.05),
        ("ilqf", "log-diagonal", 9000, 0.789, 0.05),
        ("sw-qps", "uniform", 9000, 1.38, 0.05),
        ("sb-qps", "diagonal", 9000, 13.8, 0.05),
        ("output-queued", "quasi-diagonal", 9000, 0.560, 0.05),
        ("mwm", "diagonal", 4500, 0.461, 0.05),
        ("qps-serenade", "log-diagonal", 9000, 1.14, 0.1),
    ],
)
def test_a_published_delay_at_load_0_6(scheduler, traffic, slots, delay, within):
    (run,) = simulate_switch(scheduler=scheduler, traffic=traffic, slots=slots)["runs"]
    assert run["mean_delay"] == pytest.approx(delay, rel=within)


def test_at_full_load_the_throughput_is_as_published_and_only_islip_passes_its_limits():
    found = simulate_switch(
        scheduler="qps-1,islip,qps-serenade", traffic="uniform", load=0.9999, slots=6000
    )
    one, islip, serenade = found["runs"]
    assert one["throughput"] == pytest.approx(0.635, abs=0.01)
    assert (one["stable"], one["mean_delay"], islip["verdict"]) == (False, None, "unsettled")
    assert [run["over_limit"] for run in (one, islip, serenade)] == [[], ["request"], []]
