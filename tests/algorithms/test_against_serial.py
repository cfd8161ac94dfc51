"""Ports on real MPI ranks against the serial engine."""

import functools

import numpy as np
import pytest
from numpy.lib.recfunctions import drop_fields

from cases import protocol_cases
from programs.slot_by_slot import record
from support import NO_WINDOW, UNEVEN_HOSTS, also, essence, on_ranks, solved


@functools.cache
def in_one_process(sizes, algorithm):
    return record(protocol_cases(sizes), algorithm)


@pytest.mark.parametrize(
    ("ranks", "sizes", "variables"),
    [
        (1, (1, 2, 7, 37), {}),
        also(2, (1, 7, 130), NO_WINDOW),
        also(2, (64, 300), {}),
        (3, (2, 37), {}),
        also(5, (3, 13), {}),  # more ranks than ports, and uneven blocks
        also(6, (70,), UNEVEN_HOSTS),
    ],
)
@pytest.mark.promise
def test_every_slot_and_counter_agrees(ranks, sizes, variables, tmp_path):
    found = on_ranks("slot_by_slot", ranks, tmp_path, "serenade", *sizes, env=variables)
    serial, alone = in_one_process(sizes, "serena"), in_one_process(sizes, "serenade")
    assert found.keys() == serial.keys()
    for case, (greens, costs, batched) in found.items():
        assert greens == serial[case][0], case
        assert costs == batched.costs == alone[case][1], case
        assert batched.col_ind.tolist() == serial[case][2].col_ind.tolist(), case
        assert batched.history.tobytes() == alone[case][2].history.tobytes(), case
        np.testing.assert_array_equal(
            drop_fields(batched.ports, "rank"), drop_fields(alone[case][2].ports, "rank")
        )


def test_every_small_size_agrees():
    cases = [("ties", (size, size), "direct", True) for size in range(1, 70)]
    ports, serial = record(cases, "serenade"), record(cases, "serena")
    assert [greens for greens, *_ in ports.values()] == [greens for greens, *_ in serial.values()]


def test_send_buffers_that_outgrow_their_share():
    run = "--random", 40_000, "--degree", 4, "--slots", 2, "--family", "hot"
    assert essence(solved(*run, ranks=3)) == essence(solved(*run))
