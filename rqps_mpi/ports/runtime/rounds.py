"""One slot of a written protocol: its steps in order, with a round after each that may send."""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.box import unboxed
from ...compiled.intrinsics import address_of, call_at
from ...compiled.jit import Array, apart, inline, paste, wide
from ...compiled.randomness import CHANCE, QUEUE, random_bits
from ...graph.problem import Edges
from ...network.counters import OUTPUT, PhaseCounters, RunCounters
from ...network.failures import loss_key
from ...network.net import Net, port_index_of
from ...network.post import begin_phase
from ...network.supersteps import ACTIVE_LIST
from ...paper.matching import Grid, SlotLog
from ...paper.merge import Matchings
from ...paper.merges import Merger
from ..definition import NOBODY
from .audit import Audit, check_matching, drop_collisions, stop_if_alarmed
from .frame import INTERPRET, Frame, ask_executor
from .inboxes import Inboxes, sort_inboxes
from .outages import take_ports_down
from .weights import value_to

_ACTIVE_LIST_BYTES = ACTIVE_LIST.itemsize


class Play(NamedTuple):
    frame: Frame
    rounds: Array
    code: Array  # by step: where it lies, or 0 to interpret it
    first_row: int  # of the run counters
    kind: int  # of its messages, as a key of `KINDS`
    # Each array has a row for each phase, since a phase may take several turns.
    counters_by_phase: PhaseCounters
    partners: Array  # by port index
    states: Array  # [position, side, word]
    draws: Array  # by port index: how many so far in this slot
    no_ends: Array  # those of empty inboxes
    inboxes: Inboxes
    audit: Audit
    merges: bool
    allows_collisions: bool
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
def _row_of(counters_by_phase: PhaseCounters, row: int) -> PhaseCounters:
    active_list = (
        counters_by_phase.active_list + row * _ACTIVE_LIST_BYTES
        if counters_by_phase.active_list
        else 0
    )
    return PhaseCounters(
        counters_by_phase.sent[row],
        counters_by_phase.received[row],
        counters_by_phase.work[row],
        counters_by_phase.rounds[row],
        active_list,
    )


@paste
def _may_have_sent(net: Net) -> bool:
    """Tell whether a round must be ended. Only a rank that is alone can know that it is empty."""
    buffers = net.wire.send_buffers
    if len(buffers) > 2:
        return True
    return bool(buffers[0].cursor > buffers[0].start or buffers[1].cursor > buffers[1].start)


@apart
def play_slot(box: Any, slot: int, part: int) -> int:
    """Play one part of a slot's steps.

    Part 0 is the steps before POPULATE, or all of them if there is none. Part 1 is those after
    MERGE.
    """
    net, _, play = unboxed(box)  # calls take theirs from the box anew, so that none is spilled
    frame = play.frame
    counters_by_phase = play.counters_by_phase
    net.now.batch_start = frame.slot = slot
    frame.key = wide(random_bits(frame.seed, CHANCE, slot, 0))
    frame.ends = address_of(play.no_ends)
    frame.queue_key = wide(random_bits(frame.seed, QUEUE, 0, slot))
    for port_index in range(0 if part else len(play.partners)):
        play.partners[port_index] = NOBODY
        play.draws[port_index] = 0
    if frame.down:
        take_ports_down(frame, unboxed(box)[2].states)
    stop = len(play.rounds) if part else play.ending_at
    for k in range(play.ending_at * part, stop):
        this = play.rounds[k]
        phase = np.uintp(play.rounds[k].phase)
        begin_phase(net, play.first_row + this.phase, range(1))
        frame.round = k
        frame.turn = this.turn
        frame.readers = this.readers
        frame.read = frame.most_words = 0
        if frame.can_fail:
            frame.loss_key = loss_key(frame.seed, slot, k)
        frame.sent = address_of(counters_by_phase.sent[phase])
        frame.work = address_of(counters_by_phase.work[phase])
        if play.code[this.step]:
            call_at(play.code[this.step], (frame,))
        else:
            ask_executor(frame, INTERPRET, this.step)
        frame.ends = address_of(play.no_ends)
        arrivals = 0
        if counters_by_phase.active_list:
            call_at(net.now.end_superstep, (_row_of(counters_by_phase, this.phase), this.sides))
        if this.sends and _may_have_sent(net):
            net.now.kind = play.kind
            net.now.words = frame.most_words
            round_ = unboxed(box)[0], play.inboxes.size, np.bool_(False)
            arrivals = call_at(net.now.deliver, round_)
            stop_if_alarmed(net)
            counters_by_phase.rounds[phase, 0] += net.phase_counters.rounds[0]
            net.phase_counters.rounds[0] = 0
        if arrivals:
            sort_inboxes(
                unboxed(box)[0], frame, unboxed(box)[2].inboxes, counters_by_phase.received[phase]
            )
            frame.ends = address_of(play.inboxes.ends)
        if (
            counters_by_phase.active_list
            and this.readers
            and play.rounds[k + 1].phase != this.phase
        ):
            call_at(
                net.now.end_superstep,
                (_row_of(counters_by_phase, this.phase), this.readers if arrivals else 0),
            )
    frame.round = len(play.rounds)
    frame.last_round = stop - 1
    if play.allows_collisions:
        drop_collisions(unboxed(box)[2].audit, frame, play.partners)
    else:
        check_matching(unboxed(box)[2].audit, frame, play.partners, play.merges and not part)
    for row in range(len(counters_by_phase.sent)):
        phase_counters = _row_of(counters_by_phase, row)
        stride = 1 << net.stride_bits
        if play.last_parts[row] == part:
            call_at(
                net.now.end_phase,
                (unboxed(box)[1], phase_counters, play.first_row + row, 0, 1, stride),
            )
    return 0


@inline
def line_of(log: SlotLog, line: int) -> SlotLog:
    return SlotLog(
        log.totals[line : line + 1], log.rounds[line : line + 1], log.busiest[line : line + 1]
    )


@inline
def play_whole_slot(
    net: Net,
    run_counters: RunCounters,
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
    call_at(ending.populate, (net, run_counters, red, 1, ending.edges))
    merge, memory = ending.merger
    call_at(merge, (net, run_counters, ending.state, memory, ending.grid, log, is_last))
    if not is_last:
        for p in range(net.owned):
            play.partners[p] = green.partner[p]
            play.partners[port_index_of(net, OUTPUT, p)] = green_input[p]
        call_at(code[0], (code[1], slot, wide(1)))
    return is_last
