"""The counters. Their size is O(ports on this rank), however many slots run.

A rank's ports sit in *port groups*: port group 2b holds its inputs in slot b of a batch, and port
group 2b + 1 its outputs. A *port index* is `port_group * stride + position in the block`. Messages
are addressed to port indices.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, apart, inline, step

INPUT, OUTPUT = 0, 1

_TILE = 512  # ports that are booked together, so that their counters are fetched only once
WORDS_SHIFT = 32  # a counter holds words sent above messages sent, so a send is one addition
PEAK = np.dtype([("messages", "i8"), ("ops", "i8"), ("rounds", "i8")])
BUSIEST = np.dtype([(name, "i8") for name in ("slots_booked", "slot", "side", "position")])
SUMS = np.dtype([(name, "i8") for name in ("sent", "received", "words", "work")])


class PhaseCounters(NamedTuple):
    """What each port has done in the phase under way."""

    sent: Array
    received: Array
    work: Array  # operations other than sending or reading a message
    rounds: Array  # by slot of the batch
    active_list: int = 0  # the address of its `supersteps.ACTIVE_LIST`, if the run is on the clock


class Totals(NamedTuple):
    """Whole-run counts. Few are kept both by phase and by port, since those take the memory."""

    messages: Array  # by [phase, side, position]: sent + received
    sent: Array  # these three by [side, position]
    words: Array
    work: Array
    of_phase: Array  # SUMS over this rank's ports


class RunCounters(NamedTuple):
    phase_counters: PhaseCounters
    totals: Totals
    slot_messages: Array  # by port index: sent + received so far in its slot
    slot_ops: Array
    slot_rounds: Array  # by slot of the batch
    peaks: Array  # by phase, then one for whole slots: the most of any port in any slot
    rounds: Array  # by phase, summed over slots
    dropped: Array  # by output: arrivals that were never read
    busiest: Array  # one BUSIEST record: where the peak of messages in a whole slot was first met


def new_phase_counters(port_indices: int, batch: int) -> PhaseCounters:
    sent, work = np.zeros((2, port_indices), np.int64)
    return PhaseCounters(sent, np.zeros(port_indices, np.int32), work, np.zeros(batch, np.int64))


def new_run_counters(phases: int, count: int, stride: int, batch: int) -> RunCounters:
    port_indices = 2 * batch * stride
    messages = np.zeros((phases, 2, count), np.int64)
    sent, words, work = np.zeros((3, 2, count), np.int64)
    return RunCounters(
        phase_counters=new_phase_counters(port_indices, batch),
        totals=Totals(messages, sent, words, work, np.zeros(phases, SUMS)),
        slot_messages=np.zeros(port_indices, np.int64),
        slot_ops=np.zeros(port_indices, np.int64),
        slot_rounds=np.zeros(batch, np.int64),
        peaks=np.zeros(phases + 1, PEAK),
        rounds=np.zeros(phases, np.int64),
        dropped=np.zeros(count, np.int64),
        busiest=np.zeros(1, BUSIEST),
    )


@inline
def _book_tile(
    run_counters: RunCounters,
    phase_counters: PhaseCounters,
    phase: int,
    side: int,
    port_indices: tuple[int, int],
    first: int,
) -> None:
    """Add a tile's phase counters to the run's totals and to those of its slot.

    `port_indices` says where its port group starts in the phase's counters and in the run's.
    """
    totals = run_counters.totals
    count = min(_TILE, len(run_counters.dropped) - first)
    port_index = port_indices[0] + first
    home = port_indices[1] + first
    sent = phase_counters.sent[port_index:]
    received = phase_counters.received[port_index:]
    work = phase_counters.work[port_index:]
    all_sent = all_words = all_received = all_work = any_work = 0
    for p in range(count):
        all_sent = all_sent + (sent[p] & 0xFFFFFFFF)
        all_words = all_words + (sent[p] >> WORDS_SHIFT)
        all_received = all_received + received[p]
        all_work = all_work + work[p]
        any_work = any_work | work[p]
    if not all_sent | all_received | any_work:
        return
    sums = totals.of_phase[phase]
    sums.sent += all_sent
    sums.words += all_words
    sums.received += all_received
    sums.work += all_work
    # Loops that each write few arrays, so that all of them vectorise.
    slot_messages = run_counters.slot_messages[home:]
    slot_ops = run_counters.slot_ops[home:]
    most_messages = most_ops = 0
    for p in range(count):
        messages = (sent[p] & 0xFFFFFFFF) + received[p]
        slot_messages[p] += messages
        slot_ops[p] += messages + work[p]
        most_messages = max(most_messages, messages)
        most_ops = max(most_ops, messages + work[p])
    all_messages = totals.messages[phase, side][first:]
    works = totals.work[side][first:]
    sends = totals.sent[side][first:]
    words = totals.words[side][first:]
    for p in range(count):
        all_messages[p] += (sent[p] & 0xFFFFFFFF) + received[p]
        received[p] = 0
    for p in range(count if all_sent else 0):
        sends[p] += sent[p] & 0xFFFFFFFF
        words[p] += sent[p] >> WORDS_SHIFT
        sent[p] = 0
    for p in range(count if any_work else 0):
        works[p] += work[p]
        work[p] = 0
    peak = run_counters.peaks[phase]
    peak.messages = max(peak.messages, most_messages)
    peak.ops = max(peak.ops, most_ops)


@apart
def book_phase(
    run_counters: RunCounters,
    phase_counters: PhaseCounters,
    phase: int,
    first_slot: int,
    slots: int,
    stride: int,
) -> int:
    """Close a phase that ran for these slots of the batch, in port groups counted from 0."""
    for port_group in range(2 * slots):
        port_indices = port_group * stride, (2 * first_slot + port_group) * stride
        for first in range(0, len(run_counters.dropped), _TILE):
            _book_tile(run_counters, phase_counters, phase, port_group & 1, port_indices, first)
    for k in range(slots):
        run_counters.peaks[phase].rounds = max(
            run_counters.peaks[phase].rounds, phase_counters.rounds[k]
        )
        run_counters.rounds[phase] += phase_counters.rounds[k]
        phase_counters.rounds[k] = 0
    return slots


@step
def book_slot(run_counters: RunCounters, slot: int, stride: int) -> tuple[int, int, int, int]:
    """Close a slot. Return its rounds, and its busiest port's messages, side and position."""
    busiest = side = position = most_ops = 0
    for port_group in range(2):
        messages = run_counters.slot_messages[(2 * slot + port_group) * stride :]
        ops = run_counters.slot_ops[(2 * slot + port_group) * stride :]
        most = 0
        for p in range(len(run_counters.dropped)):
            most, most_ops = max(most, messages[p]), max(most_ops, ops[p])
        if most > busiest:
            busiest = most
            side = port_group
            position = 0
            while messages[position] < most:
                position += 1
        for p in range(len(run_counters.dropped)):
            messages[p] = ops[p] = 0
    rounds = run_counters.slot_rounds[slot]
    peak = run_counters.peaks[len(run_counters.rounds)]
    where = run_counters.busiest[0]
    if busiest > peak.messages:
        peak.messages = busiest
        where.slot = where.slots_booked
        where.side = side
        where.position = position
    where.slots_booked += 1
    peak.ops = max(peak.ops, most_ops)
    peak.rounds = max(peak.rounds, rounds)
    run_counters.slot_rounds[slot] = 0
    return rounds, busiest, side, position
