"""What a step may say, what it is charged for it, and that plain Python agrees."""

import math
import random
import sys

import numpy as np
import pytest
from scipy import sparse

from rqps_mpi import InputError, simulate_switch, solve
from rqps_mpi.algorithms.written import Written
from rqps_mpi.ports import NOBODY, Protocol, at_all, at_inputs, at_outputs

from support import launch

BOTH_WAYS = pytest.mark.parametrize("interpret", [False, True])
WEIGHTS = np.array([[4.0, 0, 2], [-1, 0, 0], [1, 3, 0]])
STEPS = (2, 3, 5)


@pytest.fixture
def states(monkeypatch):
    """The last run's state, as [port, side, word]."""
    found, counts = [], Written.counts
    monkeypatch.setattr(
        Written, "counts", lambda self: found.append(self._stage.states) or counts(self)
    )
    return lambda kind=np.int64: found[-1].view(kind)


def twice(x, by=2):
    return x * by, x


def heavier(one, other):
    return one if other is None or one.real >= other.real else other


def applied(function, x):
    return function(x, by=3)[0]


@BOTH_WAYS
def test_every_form_of_python(interpret, states):
    def protocol(n, mode="up"):
        @at_inputs
        def send(port, scale=10):
            port.to_output(0, port.id * scale, port.id % 2 / 2)
            port.to_output(0)

        @at_outputs
        def read(port):
            """A docstring."""
            out, inbox, best = port.state.out, port.inbox, None
            if not inbox:
                return
            for k, note in enumerate(reversed(inbox)):
                best = heavier(note, best)
                out[0] += k * note.whole
            out[1], out[2] = best.sender, inbox[-2].whole + len(inbox)
            a = b = n
            a, b = twice(a + 1)
            out[3] = a * 100 + b * 10 + applied(twice, 1)
            for step in STEPS:
                out[4] += step if 2 < step + port.id <= 5 and step in STEPS else 0
            for k in reversed(range(1, 10, 3)):
                if k == 7:
                    continue
                out[5] = out[5] * 10 + k
            else:
                out[5] *= -1
            while True:
                out[6] += 1
                if out[6] >= 3:
                    break
            out[7] = (3**40 * 7 >> 3) % 1000 + (1 << 64) + (-7 // 2) + (5).bit_length()
            out[8] = round(2.5) + math.floor(-0.5) + int(math.log2(8) + math.sqrt(4) + 2.0**-1 * 2)
            out[9] = (
                (mode == "up") + 2 * (mode in ("left", "right")) + 4 * (max(n, 1.5) > -math.inf)
            )
            out[-1] = sum_of(out)

        state = {"out": (int, 11)}
        return Protocol([send, read], state, {"whole": int, "real": float})

    solve(WEIGHTS, protocol, 1, interpret=interpret)
    wrapped = (3**40 * 7 + 2**63) % 2**64 - 2**63
    expected = [50, 1, 26, 843, 8, -41, 3, (wrapped >> 3) % 1000 - 1, 7, 5]
    assert states()[0, 1].tolist() == [*expected, sum(expected)]


def sum_of(array):
    total = 0
    for item in array:
        total += item
    return total


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "x", "3", "-2", "0.5", "(a > b)", "port.random(9)"])
    one, other = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    forms = [
        "{} + {}",
        "{} - {}",
        "{} * {}",
        "{} // ({} or 7)",
        "{} % ({} or 7)",
        "{} / ({} or 7)",
        "min({}, {})",
        "{} if {} else 1",
        "-{} + abs({})",
        "0 <= {} <= {}",
        "int({}) ^ int({})",
        "int({}) >> int({}) % 70",
        "{} and not {}",
    ]
    return f"({rng.choice(forms).format(one, other)})"


def test_random_arithmetic_is_the_same_in_plain_python(states, tmp_path):
    rng, count = random.Random(0), 24
    lines = [f"    port.state.out[{k}] = {random_expression(rng, 3)}\n" for k in range(count)]
    (file := tmp_path / "p.py").write_text(
        "from rqps_mpi.ports import *\n@at_all\ndef step(port):\n"
        "    a, b, x = port.random(41) - 20, port.random(5) - 2, 8 * port.uniform() - 4\n"
        f"{''.join(lines)}def protocol(n):\n    return Protocol([step], "
        f"{{'out': (float, {count})}})"
    )
    found = [solve(np.ones((40, 40)), file, 1, interpret=way) and states(float) for way in (0, 1)]
    np.testing.assert_array_equal(*found)
    assert len(np.unique(found[0])) > 100


@BOTH_WAYS
def test_ops_and_words_are_charged_without_asking(interpret):
    @at_inputs
    def loops(port):
        for _ in range(port.n):
            k = 0
            while k < 2:
                k += 1

    @at_inputs
    def looks(port):
        for output, _ in port.edges():
            port.weight(output)

    @at_inputs
    def draws(port):
        port.draw(), port.random(2), port.uniform(), port.total
        port.state.cells[:] = 1

    @at_all
    def sends(port):
        port.to_output(0)
        port.to_output(0, 1, 2)

    @at_outputs
    def reads(port):
        for _, note in enumerate(port.inbox):
            port.state.cells[0] += note.b

    def protocol(n):
        return Protocol(
            [loops, loops, looks, draws, sends, reads], {"cells": (int, 5)}, {"a": int, "b": int}
        )

    costs = solve(WEIGHTS, protocol, 2, interpret=interpret).costs
    found = {
        name: (phase["ops"] // 2, phase["max_port_ops_per_slot"])
        for name, phase in costs["phases"].items()
    }
    assert found == {
        "loops": (54, 18),
        "looks": (8, 4),
        "draws": (24, 8),
        "sends": (24, 14),
        "reads": (0, 0),
    }
    assert (costs["messages"], costs["words"], costs["rounds"]) == (24, 48, 2)


def test_an_inbox_is_inputs_by_id_then_outputs_each_as_sent(states):
    @at_all
    def send(port):
        for k in range(2):
            port.to_input(1, 100 * (not port.is_input) + 10 * port.id + k)

    @at_inputs
    def read(port):
        for k, note in enumerate(port.inbox):
            port.state.heard[k] = note.tag + 1000 * note.sender

    @at_inputs
    def later(port):
        assert not port.inbox

    solve(
        np.ones((2, 2)),
        lambda n: Protocol([send, read, later], {"heard": (int, 8)}, {"tag": int}),
        1,
    )
    assert states()[1, 0].tolist() == [0, 1, 1010, 1011, 100, 101, 1110, 1111]


@at_inputs
def survey(port):
    state = port.state
    for j in range(port.n):
        state.row[j] = port.weight(j)
    state.row[-1] = port.total
    for j, weight in port.edges():
        assert weight == state.row[j] > 0
        state.row[-1] -= weight
    for _ in range(3):
        if (port.total > 0) != (port.draw() != NOBODY):
            raise ValueError
        drawn = port.draw()
        if drawn != NOBODY:
            state.drawn[drawn] += 1


def surveying(n):
    return Protocol([survey], {"row": (float, n + 1), "drawn": (float, n)})


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "weights", [WEIGHTS, WEIGHTS[:2], WEIGHTS[:, :2]], ids=["square", "wide", "tall"]
)
def test_weights_are_the_positive_ones_and_draws_follow_them(weights, form, states):
    solve(form(weights), surveying, 2000)
    seen = np.pad(weights.clip(0), [(0, 3 - size) for size in weights.shape])
    np.testing.assert_array_equal(states(float)[:, 0, :4], np.pad(seen, [(0, 0), (0, 1)]))
    shares = seen / seen.sum(axis=1, keepdims=True).clip(1)
    np.testing.assert_allclose(states(float)[:, 0, 4:] / 6000, shares, atol=0.02)


def test_costs_are_weights_as_serenade_draws_by_them(states):
    result = solve([[1, 5], [np.inf, 3]], surveying, 1, maximize=False)
    assert states(float)[:, 0, :2].tolist() == [[1.5, 0.5], [0, 1]]
    assert result.weight == 4 and "2 rows still had no allowed edge" in result.notes[0]


@pytest.mark.parametrize("ports", [3, 70])
def test_in_a_live_switch_weights_are_queue_lengths(ports):
    (run,) = simulate_switch(ports=ports, scheduler=surveying, slots=200)["runs"]
    assert run["sent"] == 0 and run["costs"]["ops"] > 200 * ports**2


NOTEBOOK = """
import linecache, rqps_mpi
cell = open(rqps_mpi.ports.start.__file__).read()
linecache.cache["<cell 1>"] = len(cell), None, cell.splitlines(True), "<cell 1>"
exec(compile(cell, "<cell 1>", "exec"))
@at_inputs
def idle(port):
    print("port", port, port.state, port.inbox)
print(rqps_mpi.solve([[1, 9], [9, 1]], protocol, 20).weight)
rqps_mpi.solve([[1]], lambda n: Protocol([idle], {"x": float}), interpret=True)
"""


def test_a_protocol_needs_no_file():
    done = launch([sys.executable, "-c", "import rqps_mpi.ports.start" + NOTEBOOK])
    assert done.stdout == "18.0\nport input 0 State(x=0.0) ()\n", done.stderr
    exec("def lost(port): pass", names := {})
    with pytest.raises(InputError, match="the def of lost cannot be found"):
        solve([[1]], lambda n: Protocol([at_inputs(names["lost"])]))
