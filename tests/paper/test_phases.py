"""Each phase against a plain statement of what it should do."""

from fractions import Fraction

import numpy as np
import pytest

import rqps_mpi
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.network.partition import levels
from rqps_mpi.options.run import Options
from rqps_mpi.paper.matching import Grid, new_slot_log
from rqps_mpi.paper.phases import is_within, measured
from rqps_mpi.paper.serenade import Serenade

from cases import KINDS, as_input, weights_of


def engine_for(graph):
    return Serenade(pose(graph, Communicator(), True, False), Options())


def blank_engine(size):
    return engine_for(generate(size, degree=1))


def merge_in(engine, red, gains):
    """Merge `red` into the identity, and return the messages of each phase."""
    before = engine.counts().costs["phases"]
    engine.green.partner[:] = engine.matchings.green_input[:] = np.arange(len(red))
    engine.green.value[:], engine.red.partner[: len(red)], engine.red.value[: len(red)] = (
        0,
        red,
        gains,
    )
    engine.merge(Grid(1.0, 1.0, 0), new_slot_log(1))
    return {
        name: phase["messages"] - before[name]["messages"]
        for name, phase in engine.counts().costs["phases"].items()
    }


@pytest.mark.parametrize("size", [*range(1, 20), 31, 32, 33, 100, 257])
def test_ranking_is_cumsum_and_populate_is_round_robin(size):
    rng, engine = np.random.default_rng(size), blank_engine(size)
    stride, spare = 1 << engine.network.net.stride_bits, rng.integers(size + 1)
    unmatched = [rng.permutation(size) < spare for _ in range(2)]
    for side, flags in enumerate(unmatched):
        engine.red.partner[side * stride :][:size] = np.where(flags, -1, 0)
    engine.populate(1)
    for side, flags in enumerate(unmatched):
        assert engine.red.ranking[side * stride :][:size].tolist() == np.cumsum(flags).tolist()
    assert engine.red.partner[:size][unmatched[0]].tolist() == np.flatnonzero(unmatched[1]).tolist()
    assert engine.counts().costs["phases"]["broker"]["messages"] == 3 * spare


@pytest.mark.parametrize("size", [1, 2, 3, 11, 64, 65, 333])
def test_merge_takes_red_on_just_the_cycles_that_gain(size):
    rng, engine = np.random.default_rng(size), blank_engine(size)
    for _ in range(30):
        red, gains = rng.permutation(size), rng.integers(-1, 2, size)
        expected, unvisited = np.arange(size), set(range(size))
        while unvisited:
            cycle = [unvisited.pop()]
            while red[cycle[-1]] != cycle[0]:
                cycle.append(red[cycle[-1]])
            unvisited -= set(cycle)
            if gains[cycle].sum() > 0:
                expected[cycle] = red[cycle]
        merge_in(engine, red, gains)
        assert engine.green.partner.tolist() == expected.tolist()


def ops_with_a_real_table(succ, port):
    """What one input pays in `discover`, if it has a cell for every input."""
    table, ops = {}, 0
    down, up = np.array(succ), np.argsort(succ)
    for level in range(levels(len(succ)) + 1):
        ops += 4 * (level > 0) + 3  # two messages each way; two look-ups and a store
        has_met = down[port] in table
        table[down[port]] = level
        if has_met or up[port] in table:
            return ops + 1 + level + 1  # the walk that it met, and a clearing for each store
        down, up = down[down], up[up]
    return ops + level + 1


@pytest.mark.parametrize("size", [1, 2, 3, 7, 23, 64, 150])
def test_halting_costs_what_a_table_would(size):
    rng, engine = np.random.default_rng(size), blank_engine(size)
    for red in [np.roll(np.arange(size), 1), *(rng.permutation(size) for _ in range(10))]:
        before = engine.counts().costs["phases"]["discover"]["ops"]
        merge_in(engine, red, 0)
        paid = engine.counts().costs["phases"]["discover"]["ops"] - before
        assert paid == sum(ops_with_a_real_table(red, port) for port in range(size))


def test_ends_with_equal_tags_neither_halt_nor_cost():
    """On one cycle in order, the ends of the longest walks are multiples of 2^16 apart."""
    size = 2**17 + 7
    red, engine = np.roll(np.arange(size), -1), blank_engine(size)
    assert merge_in(engine, red, 1)["announce"] == size - 1
    assert engine.green.partner.tolist() == red.tolist()
    assert engine.counts().costs["phases"]["discover"]["ops"] == size * (8 * levels(size) + 4)


# From the tables that SERENADE's authors publish with their emulator.
@pytest.mark.parametrize(
    ("size", "ouroboros", "search_messages"),
    [
        (8, 8, 0),
        (16, 14, 4),
        (32, 23, 21),
        (64, 36, 75),
        (128, 52, 227),
        (256, 72, 613),
        (512, 99, 1531),
        (1024, 133, 3654),
    ],
)
def test_published_cycle_counts(size, ouroboros, search_messages):
    engine, runs = blank_engine(size), []
    for length in range(1, size + 1):
        red = np.arange(size)
        red[:length] = np.roll(red[:length], -1)
        runs.append(merge_in(engine, red, 0))
        assert runs[-1]["announce"] in (0, length - 1)
    assert sum(run["announce"] == 0 for run in runs) == ouroboros
    assert sum(run["search"] for run in runs) == search_messages


@pytest.mark.parametrize("kind", KINDS)
def test_green_is_full_and_its_exact_weight_never_falls(kind):
    weights = weights_of(kind, (21, 21))
    engine, values = (
        engine_for(as_own_rows(as_input(weights), Communicator(), False)),
        np.fmax(weights, 0),
    )
    previous = 0
    for slot in range(60):
        engine.advance(range(slot, slot + 1), 60)
        assert sorted(engine.green.partner) == list(range(21))
        weight = sum(map(Fraction, values[range(21), engine.green.partner]))
        assert weight >= previous
        previous = weight


@pytest.mark.parametrize("accept", ["direct", "tree", "knockout:2"])
@pytest.mark.parametrize("size", [1, 2, 3, 16, 100, 777])
def test_no_port_passes_its_limits(size, accept):
    costs = rqps_mpi.solve(generate(size), slots=200, accept=accept).costs
    for name, limit in Serenade.limits(size, accept, "exact").items():
        assert is_within(measured(costs["phases"][name]), limit), name
    if accept != "tree":
        assert costs["max_rounds_per_slot"] <= 5 * levels(size) + 8


@pytest.mark.parametrize("size", [256, 4096, 65536])
def test_busiest_port_against_log_n(size):
    degree = None if size == 256 else 16
    uniform = rqps_mpi.solve(generate(size, degree=degree), slots=6)
    hot = generate(size, "hot", degree)
    direct, tree = (rqps_mpi.solve(hot, slots=6, accept=rule) for rule in ("direct", "tree"))
    assert uniform.costs["max_port_messages_per_slot"] < 10 * levels(size)
    assert tree.costs["max_port_messages_per_slot"] < 12 * levels(size)
    assert direct.costs["max_port_messages_per_slot"] > 0.98 * size
    assert tree.col_ind.tolist() == direct.col_ind.tolist()


def test_knockout_reads_only_b_and_counts_the_rest():
    weights = np.zeros((50, 50))
    weights[:, 7] = np.arange(1, 51)
    result = rqps_mpi.solve(weights, slots=10, accept="knockout:3")
    assert result.costs["dropped"] == result.ports["dropped"][50 + 7] == 10 * 47
    assert result.costs["phases"]["propose"]["max_port_ops_per_slot"] == 3
