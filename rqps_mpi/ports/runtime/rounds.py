"""One slot of a written protocol: its steps in order, with a round after each that may send."""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.box import unboxed
from ...compiled.intrinsics import address_of, call_at
from ...compiled.jit import Array, apart, inline, paste, wide
from ...compiled.randomness import CHANCE, QUEUE, random_bits
from ...graph.problem import Edges
from ...network.counters import OUTPUT, Ledger, Tally
from ...network.net import Net, seat_of
from ...network.post import begin_phase
from ...network.supersteps import WATCH
from ...paper.matching import Grid, SlotLog
from ...paper.merge import Matchings
from ...paper.merges import Merger
from ..definition import NOBODY
from .audit import Audit, check_matching, stop_if_alarmed
from .frame import INTERPRET, Frame, ask_stage
from .inboxes import Inboxes, sort_inboxes
from .weights import value_to

_WATCH_BYTES = WATCH.itemsize


class Play(NamedTuple):
    frame: Frame
    rounds: Array
    code: Array  # by step: where it lies, or 0 to interpret it
    first_row: int  # of the ledger
    kind: int  # of its messages, as a key of `KINDS`
    tallies: Tally  # each with a row for each phase, since a phase may take several turns
    partners: Array  # by seat
    draws: Array  # by seat: how many so far in this slot
    no_ends: Array  # those of empty inboxes
    inboxes: Inboxes
    audit: Audit
    merges: bool
    ending_at: int  # the first round after POPULATE and MERGE, or the number of rounds
    last_parts: Array  # by phase: the part of the slot after which it is booked


class Ending(NamedTuple):
    """POPULATE and MERGE, which are reached by address. That is 0 if the protocol has neither."""

    populate: int
    merger: Merger
    state: Matchings
    edges: Edges
    grid: Grid


@paste
def _row_of(tallies: Tally, row: int) -> Tally:
    watch = tallies.watch + row * _WATCH_BYTES if tallies.watch else 0
    return Tally(
        tallies.sent[row], tallies.received[row], tallies.work[row], tallies.rounds[row], watch
    )


@apart
def play_slot(box: Any, slot: int, part: int) -> int:
    """Play the steps before POPULATE, or all of them, if `part` is 0, and those after MERGE if it
    is 1.
    """
    net, _, play = unboxed(box)  # calls take theirs from the box anew, so that none is spilled
    frame = play.frame
    tallies = play.tallies
    lane = net.wire.lanes[0]
    net.now.batch_start = frame.slot = slot
    frame.key, frame.ends = wide(random_bits(frame.seed, CHANCE, slot, 0)), address_of(play.no_ends)
    frame.queue_key = wide(random_bits(frame.seed, QUEUE, 0, slot))
    for seat in range(0 if part else len(play.partners)):
        play.partners[seat], play.draws[seat] = NOBODY, 0
    stop = len(play.rounds) if part else play.ending_at
    for k in range(play.ending_at * part, stop):
        this = play.rounds[k]
        phase = np.uintp(play.rounds[k].phase)
        begin_phase(net, play.first_row + this.phase, range(1))
        frame.round, frame.turn, frame.readers, frame.read = k, this.turn, this.readers, 0
        frame.sent, frame.work = address_of(tallies.sent[phase]), address_of(tallies.work[phase])
        if play.code[this.step]:
            call_at(play.code[this.step], (frame,))
        else:
            ask_stage(frame, INTERPRET, this.step)
        frame.ends, arrivals = address_of(play.no_ends), 0
        if tallies.watch:
            call_at(net.now.end_lap, (_row_of(tallies, this.phase), this.sides))
        if this.sends and (frame.lane_count > 1 or lane.cursor > lane.start):
            net.now.kind = play.kind
            round_ = unboxed(box)[0], play.inboxes.size, np.bool_(False)
            arrivals = call_at(net.now.deliver, round_)
            stop_if_alarmed(net)
            tallies.rounds[phase, 0] += net.tally.rounds[0]
            net.tally.rounds[0] = 0
        if arrivals:
            sort_inboxes(unboxed(box)[0], frame, unboxed(box)[2].inboxes, tallies.received[phase])
            frame.ends = address_of(play.inboxes.ends)
        if tallies.watch and this.readers and play.rounds[k + 1].phase != this.phase:
            call_at(net.now.end_lap, (_row_of(tallies, this.phase), this.readers * (arrivals > 0)))
    frame.round, frame.last_round = len(play.rounds), stop - 1
    check_matching(unboxed(box)[2].audit, frame, play.partners, play.merges and not part)
    for row in range(len(tallies.sent)):
        tally = _row_of(tallies, row)
        stride = 1 << net.stride_bits
        if play.last_parts[row] == part:
            call_at(net.now.end_phase, (unboxed(box)[1], tally, play.first_row + row, 0, 1, stride))
    return 0


@inline
def line_of(log: SlotLog, line: int) -> SlotLog:
    return SlotLog(
        log.totals[line : line + 1], log.rounds[line : line + 1], log.busiest[line : line + 1]
    )


@inline
def play_whole_slot(
    net: Net,
    ledger: Ledger,
    code: tuple[int, int],
    play: Play,
    ending: Ending,
    slot: int,
    log: SlotLog,
) -> bool:
    """Play a slot, and tell whether it ended with MERGE, which closes it.

    `code` is `play_slot` and its box.
    """
    call_at(code[0], (code[1], slot, wide(0)))
    if not play.merges:
        return False
    red, green, green_input = ending.state
    is_last = play.ending_at == len(play.rounds)
    for p in range(net.owned):
        if red.partner[p] != NOBODY:
            red.value[p] = value_to(play.frame, p, wide(red.partner[p]))
    call_at(ending.populate, (net, ledger, red, 1, ending.edges))
    merge, memory = ending.merger
    call_at(merge, (net, ledger, ending.state, memory, ending.grid, log, is_last))
    if not is_last:
        for p in range(net.owned):
            play.partners[p] = green.partner[p]
            play.partners[seat_of(net, OUTPUT, p)] = green_input[p]
        call_at(code[0], (code[1], slot, wide(1)))
    return is_last
