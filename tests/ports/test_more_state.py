"""Truth values, arrays of two axes, tables, a queue's next flow, and steps after MERGE."""

import numpy as np
import pytest

from rqps_mpi import InputError, simulate_switch, solve
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.ports import MERGE, NOBODY, POPULATE, Protocol, at_all, at_inputs, start

from programs.switch_packets import CASES, packets_of
from support import RQPS, launch, read_csv, rqps, summary_of

WEIGHTS = np.random.default_rng(0).integers(0, 9, (6, 6)).astype(float)
OF_EVERY_KIND = """from rqps_mpi.ports import *
from rqps_mpi.ports.start import propose, accept, hear
@at_all
def keep(port):
    port.state.seen = not port.state.seen
    port.state.born[port.slot % 2, port.id] += port.constants.table[port.slot % 3, -1]
    if port.is_input and port.state.seen and port.state.born[0, port.id] % 3 == port.id % 3:
        port.match(NOBODY)
def protocol(n):
    state, constants = {"seen": bool, "born": (int, (2, n))}, {"table": [[0, 1], [2, 5], [4, 7]]}
    steps = [propose, accept, hear, POPULATE, MERGE, keep]
    return Protocol(steps, state=state, message={"weight": float}, constants=constants)
"""


def both_ways(steps, slots=3, **declared):
    """The compiled result, which the interpreter must repeat."""
    compiled, plain = (
        solve(WEIGHTS, lambda n: Protocol(steps, **declared), slots, interpret=interprets)
        for interprets in (False, True)
    )
    assert compiled.costs == plain.costs and np.array_equal(compiled.col_ind, plain.col_ind)
    return compiled


def test_truth_values_and_two_axes_hold_what_numpys_would():
    @at_inputs
    def check(port):
        state = port.state
        assert state.seen == (port.slot > 0) and not state.flags[1]
        state.seen, state.flags[0], state.flags[-1] = 7, 0.5, port.id > 99
        state.flags[-1] |= True
        assert state.seen + state.flags[0] + state.flags[2] == 3 and len(state.born) == port.n
        state.born[:] = 2
        state.born[port.id, -1] += port.slot
        state.prices[1, 2], state.marks[1, 0] = 0.25, 9
        assert state.born[port.id, 3] + state.born[0, 0] + state.prices[1, 2] == 4.25 + port.slot
        assert state.marks[1, 0] == 1 and not state.marks[0, 1] and state.prices[0, 2] == 0

    state = {"seen": bool, "flags": (bool, 3), "born": (int, (6, 4))}
    state |= {"prices": (float, (2, 3)), "marks": (bool, (2, 2))}
    assert both_ways([check], state=state).costs["ops"] == 3 * 6 * 24  # only filling is charged


def test_a_tables_item_is_one_op():
    @at_inputs
    def follow(port):
        port.match(port.constants.schedule[port.slot, port.id])
        total = 0.0
        for share in port.constants.shares:
            total += share
        assert total == 1.75 and port.constants.is_on[-1] and len(port.constants.schedule) == 3

    schedule = np.array([np.roll(range(6), k) for k in range(3)], np.uint8)
    constants = {"shares": (0.5, 1.25), "schedule": schedule, "is_on": [False, True]}
    result = both_ways([follow], constants=constants)
    assert result.costs["ops"] == 3 * 6 * (1 + 2 * 2 + 1)
    assert result.weight == WEIGHTS[range(6), schedule[2]].sum()


def test_in_a_solve_an_edge_is_a_flow_that_has_just_arrived():
    @at_inputs
    def check(port):
        for j in range(port.n):
            assert port.remaining(j) == port.weight(j) and port.age(j) == (port.weight(j) > 0)

    assert both_ways([check]).costs["ops"] == 3 * 36 * 5


@at_inputs
def changes_a_table(port):
    port.constants.table[0, 0] = 1


@at_inputs
def fills_a_table(port):
    port.constants.table[:] = 1


@at_inputs
def takes_a_row(port):
    port.state.born[0][1] = 1


@at_inputs
def loops_over_rows(port):
    for row in port.constants.table:
        port.match(row)


@at_inputs
def runs_off_a_row(port):
    port.state.born[0, 3] = 1


@at_all
def asks_at_an_output(port):
    port.age(0)


@pytest.mark.parametrize("interpret", [False, True])
@pytest.mark.parametrize(
    ("step", "says"),
    [
        (changes_a_table, "no port can change"),
        (fills_a_table, "no port can change"),
        (takes_a_row, r"written port.state.born\[j, k\]"),
        (loops_over_rows, r"written port.constants.table\[j, k\]"),
        (runs_off_a_row, "index 3 is out of range for a length of 3"),
        (asks_at_an_output, "only inputs know"),
    ],
)
def test_a_mistake_is_named(step, says, interpret):
    declared = {"state": {"born": (int, (2, 3))}, "constants": {"table": np.eye(2)}}
    with pytest.raises(InputError, match=says):
        solve(WEIGHTS, lambda n: Protocol([step], **declared), 1, interpret=interpret)


@pytest.mark.parametrize(
    "table", [[[1], [2, 3]], ["a"], np.zeros((2, 2, 2)), [1, 2**63], [-1, 2**63], {1: 2}, [1j]]
)
def test_a_table_holds_numbers_in_one_or_two_axes(table):
    with pytest.raises(InputError, match="one or two axes"):
        Protocol([takes_a_row], constants={"table": table})


def test_steps_after_merge_begin_with_green_at_both_ends_and_leave_it_alone():
    @at_all
    def tell(port):
        if port.is_input:
            port.to_output(port.partner)

    @at_all
    def drop_odd_inputs(port):
        assert port.is_input or port.inbox[0].sender == port.partner
        if port.is_input and port.id % 2:
            port.match(NOBODY)

    papers = [start.propose, start.accept, start.hear, POPULATE, MERGE]
    whole, cut = (
        both_ways(papers + more, 9, message={"weight": float})
        for more in ([], [tell, drop_odd_inputs])
    )
    kept = whole.row_ind % 2 == 0
    assert (cut.row_ind.tolist(), cut.col_ind.tolist()) == (
        whole.row_ind[kept].tolist(),
        whole.col_ind[kept].tolist(),
    )
    assert list(cut.costs["phases"])[-3:] == ["commit", "tell", "drop_odd_inputs"]
    assert cut.costs["messages"] == whole.costs["messages"] + 9 * 6


def test_a_step_on_both_sides_of_merge_is_one_phase():
    @at_inputs
    def work(port):
        for _ in range(5 + port.turn):
            pass

    costs = both_ways([work, POPULATE, MERGE, work]).costs
    assert costs["phases"]["work"]["max_port_ops_per_slot"] == 11


def test_no_message_crosses_merge_and_the_end_is_a_matching():
    @at_inputs
    def crowd(port):
        port.match(0)

    with pytest.raises(InputError, match="POPULATE comes next"):
        both_ways([start.propose, POPULATE, MERGE, start.accept], message={"weight": float})
    with pytest.raises(InputError, match="after step crowd, slot 0: two inputs"):
        both_ways([POPULATE, MERGE, crowd])
    with pytest.raises(InputError, match="only once"):
        Protocol([POPULATE, MERGE, crowd, POPULATE, MERGE])


@pytest.mark.parametrize("more", [(), ("--minimize", "--merge", "doubling")])
def test_all_of_them_survive_a_resume_on_other_ranks(more, tmp_path):
    (tmp_path / "mine.py").write_text(OF_EVERY_KIND)
    run = "solve", "--random", 9, "--algorithm", tmp_path / "mine.py", "--clock", "--json", *more
    whole = summary_of(rqps(*run, "--slots", 12))
    saving = *run, "--checkpoint", tmp_path / "c"
    rqps(*saving, "--slots", 5)
    resumed = summary_of(launch([*RQPS, *saving, "--slots", 12, "--ranks", 2]))
    for name in ("matching", "weight"):
        assert resumed[name] == whole[name]
    assert resumed["costs"]["phases"] == whole["costs"]["phases"]
    (tmp_path / "mine.py").write_text(OF_EVERY_KIND.replace("[4, 7]", "[4, 8]"))
    assert rqps(*saving, "--slots", 14).returncode == 2


def test_qps_fill_sends_all_that_green_would_and_its_trace_gives_its_counts(tmp_path):
    one_slot = {"arrivals": np.random.default_rng(1).integers(0, [1, 16, 16], (40, 3))}
    sent = [
        simulate_switch(scheduler="qps-fill", settings={"iterations": k}, slots=1, **one_slot)
        for k in (0, 4)
    ]
    assert sent[0]["runs"][0]["sent"] < sent[1]["runs"][0]["sent"]
    assert packets_of("qps-fill", CASES[2], Communicator())[2]["over_limit"] == []
    options = "--scheduler", "qps-fill", "--ports", 9, "--slots", 50, "--trace", tmp_path / "t"
    costs = summary_of(rqps("switch", *options, "--json"))["runs"][0]["costs"]
    phases = [message["phase"] for message in read_csv(tmp_path / "t")]
    assert {x: y["messages"] for x, y in costs["phases"].items()} == {
        name: phases.count(name) for name in costs["phases"]
    }
