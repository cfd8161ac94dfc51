"""The counters. Their size is O(ports on this rank), however many slots run.

A rank's ports sit in *decks*: deck 2b holds its inputs in slot b of a batch, and deck 2b + 1 its
outputs. A *seat* is `deck * stride + position in the block`. Messages are addressed to seats.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array, apart, inline, step

INPUT, OUTPUT = 0, 1

_TILE = 512  # seats that are booked together, so that their tally is fetched only once
WORDS_SHIFT = 32  # a tally holds words sent above messages sent, so a send is one addition
PEAK = np.dtype([("messages", "i8"), ("ops", "i8"), ("rounds", "i8")])
SUMS = np.dtype([(name, "i8") for name in ("sent", "received", "words", "work")])


class Tally(NamedTuple):
    """What each seat has done in the phase under way."""

    sent: Array
    received: Array
    work: Array  # operations other than sending or reading a message
    rounds: Array  # by slot of the batch
    watch: int = 0  # the address of its `laps.WATCH`, if the run is on the clock


class Totals(NamedTuple):
    """Whole-run counts. Few are kept both by phase and by port, since those take the memory."""

    messages: Array  # by [phase, side, position]: sent + received
    sent: Array  # these three by [side, position]
    words: Array
    work: Array
    of_phase: Array  # SUMS over this rank's ports


class Ledger(NamedTuple):
    tally: Tally
    totals: Totals
    slot_messages: Array  # by seat: sent + received so far in its slot
    slot_ops: Array
    slot_rounds: Array  # by slot of the batch
    peaks: Array  # by phase, then one for whole slots: the most of any port in any slot
    rounds: Array  # by phase, summed over slots
    dropped: Array  # by output: arrivals that were never read


def new_tally(seats: int, batch: int) -> Tally:
    sent, work = np.zeros((2, seats), np.int64)
    return Tally(sent, np.zeros(seats, np.int32), work, np.zeros(batch, np.int64))


def new_ledger(phases: int, count: int, stride: int, batch: int) -> Ledger:
    seats = 2 * batch * stride
    messages = np.zeros((phases, 2, count), np.int64)
    sent, words, work = np.zeros((3, 2, count), np.int64)
    return Ledger(
        tally=new_tally(seats, batch),
        totals=Totals(messages, sent, words, work, np.zeros(phases, SUMS)),
        slot_messages=np.zeros(seats, np.int64),
        slot_ops=np.zeros(seats, np.int64),
        slot_rounds=np.zeros(batch, np.int64),
        peaks=np.zeros(phases + 1, PEAK),
        rounds=np.zeros(phases, np.int64),
        dropped=np.zeros(count, np.int64),
    )


@inline
def _book_tile(
    ledger: Ledger, tally: Tally, phase: int, side: int, seats: tuple[int, int], first: int
) -> None:
    """Move a tile's tally to the totals and its slot. Its deck starts at `seats` in the two."""
    totals = ledger.totals
    count = min(_TILE, len(ledger.dropped) - first)
    seat = seats[0] + first
    home = seats[1] + first
    sent = tally.sent[seat:]
    received = tally.received[seat:]
    work = tally.work[seat:]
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
    sums.sent, sums.words = sums.sent + all_sent, sums.words + all_words
    sums.received, sums.work = sums.received + all_received, sums.work + all_work
    # Loops that each write few arrays, so that all of them vectorise.
    slot_messages = ledger.slot_messages[home:]
    slot_ops = ledger.slot_ops[home:]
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
    peak = ledger.peaks[phase]
    peak.messages, peak.ops = max(peak.messages, most_messages), max(peak.ops, most_ops)


@apart
def book_phase(
    ledger: Ledger, tally: Tally, phase: int, first_slot: int, slots: int, stride: int
) -> int:
    """Close a phase that ran for these slots of the batch, in decks counted from 0."""
    for deck in range(2 * slots):
        seats = deck * stride, (2 * first_slot + deck) * stride
        for first in range(0, len(ledger.dropped), _TILE):
            _book_tile(ledger, tally, phase, deck & 1, seats, first)
    for k in range(slots):
        ledger.peaks[phase].rounds = max(ledger.peaks[phase].rounds, tally.rounds[k])
        ledger.rounds[phase] += tally.rounds[k]
        tally.rounds[k] = 0
    return slots


@step
def book_slot(ledger: Ledger, slot: int, stride: int) -> tuple[int, int, int, int]:
    """Close a slot. Return its rounds, and its busiest port's messages, side and position."""
    busiest = side = position = most_ops = 0
    for deck in range(2):
        messages = ledger.slot_messages[(2 * slot + deck) * stride :]
        ops = ledger.slot_ops[(2 * slot + deck) * stride :]
        most = 0
        for p in range(len(ledger.dropped)):
            most, most_ops = max(most, messages[p]), max(most_ops, ops[p])
        if most > busiest:
            busiest = most
            side = deck
            position = 0
            while messages[position] < most:
                position += 1
        for p in range(len(ledger.dropped)):
            messages[p] = ops[p] = 0
    rounds = ledger.slot_rounds[slot]
    peak = ledger.peaks[len(ledger.rounds)]
    peak.messages, peak.ops = max(peak.messages, busiest), max(peak.ops, most_ops)
    peak.rounds = max(peak.rounds, rounds)
    ledger.slot_rounds[slot] = 0
    return rounds, busiest, side, position
