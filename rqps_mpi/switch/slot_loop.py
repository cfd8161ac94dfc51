"""The switch's one loop: packets arrive, the scheduler matches, and packets cross."""

from typing import NamedTuple

import numpy as np

from ..compiled.intrinsics import call_at
from ..compiled.jit import Array, inline, kernel
from ..paper.sampler import NOBODY
from .crossbar import Crossbar, launch, light
from .crossbar_log import CrossbarLog, log_pass
from .queues.flows import Flows, open_flow, serve_flow
from .queues.packets import (
    Queues,
    mark_if_occupied,
    pop,
    prefetch_head,
    prefetch_tail,
    push,
    queue_for,
)
from .stopwatch import Stopwatch, passes_taken


class Stretch(NamedTuple):
    """What comes to this rank's inputs in some consecutive slots, a *line* each."""

    first_slot: int
    offsets: Array  # each line's first arrival
    arrivals: Array
    sizes: Array  # by arrival, if they are flows. Otherwise it is empty.


class Crossings(NamedTuple):
    """What becomes of a stretch. The loop fills in all but `passes` and the first of `starts`."""

    passes: Array  # each line's first, in the run
    starts: Array  # by pass of the stretch: its first packet
    packets: Array
    lost: Array  # by line
    log: CrossbarLog


class Parts(NamedTuple):
    queues: Queues
    flows: Flows
    crossbar: Crossbar
    stopwatch: Stopwatch


@inline
def _arrive(queues: Queues, flows: Flows, stretch: Stretch, line: int) -> int:
    """Return how many packets are dropped."""
    slot = stretch.first_slot + line
    lost = 0
    start = stretch.offsets[line]
    stop = stretch.offsets[line + 1]
    queues.slot[0] = slot
    for position in range(len(queues.held)):
        queues.newest[position] = NOBODY
    arrivals = stretch.arrivals[start:stop]
    sizes = stretch.sizes[start:stop]
    for arrival in arrivals:  # a loop of its own, so that the cache misses overlap
        prefetch_tail(queues, arrival.input, queue_for(queues, arrival.output))
    for arrival in arrivals[len(sizes) :]:  # lone packets
        if queues.held[np.uintp(arrival.input)] < queues.buffer:
            push(queues, np.uintp(arrival.input), arrival.output, slot)
        else:
            lost += 1
    for k in range(len(sizes)):
        p = np.uintp(arrivals[k].input)
        output = arrivals[k].output
        open_flow(flows, p, queue_for(queues, output), output, sizes[k], slot)
        for _ in range(sizes[k]):
            push(queues, p, output, slot)
    for arrival in arrivals[: len(arrivals) if len(queues.occupied) else 0]:
        mark_if_occupied(queues, arrival.input, arrival.output)
    return lost


@inline
def _cross(queues: Queues, flows: Flows, lit: Array, sent: Array) -> int:
    """Make one pass, in which each lit pair with packets moves one, and return how many do."""
    count = 0
    slot = queues.slot[0]
    for p in range(len(queues.held)):
        prefetch_head(queues, p, max(lit[p], 0))
    for p in range(len(queues.held)):
        j = lit[p]
        if j != NOBODY and queues.lengths[p, np.uintp(j)] > 0:
            pop(queues, p, j, slot, sent[np.uintp(count)])
            count += 1
    if len(queues.occupied):
        for packet in sent[:count]:
            mark_if_occupied(queues, packet.input - queues.first, packet.output)
    if len(flows.roots):
        for packet in sent[:count]:
            serve_flow(flows, packet.input - queues.first, queue_for(queues, packet.output), packet)
    return count


@kernel
def play(
    parts: Parts, stretch: Stretch, crossed: Crossings, scheduler: tuple[int, int, Array]
) -> None:
    """Play a stretch of slots: packets arrive, the scheduler matches, and packets cross.

    `scheduler` holds the addresses of its code and of its memory, and its matching.
    """
    match, memory, matching = scheduler
    passes = crossed.passes
    starts = crossed.starts
    queues, flows, crossbar, stopwatch = parts
    state = parts.crossbar.state
    for line in range(len(crossed.lost)):
        crossed.lost[line] = _arrive(queues, flows, stretch, line)
        for now in range(passes[line], passes[line + 1]):
            if now == state.next_run:
                call_at(match, (memory, queues, state.runs))
                launch(crossbar, matching, now, passes_taken(stopwatch))
            light(crossbar, now, stretch.first_slot + line)
            u = now - passes[0]
            count = _cross(queues, flows, crossbar.lit, crossed.packets[starts[u] :])
            starts[u + 1] = starts[u] + count
            state.crossed += count
            if len(crossed.log.times):
                log_pass(crossed.log, u, crossbar, matching, stretch.first_slot + line)
