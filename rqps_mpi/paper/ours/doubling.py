"""`--merge doubling`, which is ours: the exact MERGE in K + 1 rounds, with no search.

Each input doubles one walk. Once two walks in a row have the same least id, the stretch between
its first places on them is a whole number of turns round the cycle. A walk is under two turns
long, and the grid has room for that.
"""

from ...compiled.intrinsics import prefetch
from ...compiled.jit import inline, kernel, step
from ...network.counters import INPUT, RunCounters
from ...network.inbox import upcoming_port_index
from ...network.message import Message, message_type, shortened
from ...network.net import Net
from ...network.post import begin_phase, end_phase, exchange, send, send_two, was_quiet
from ..matching import Grid, SlotLog
from ..merge import UNDECIDED, Matchings, commit, end_slot, introduce, verdict_for
from ..phases import DOUBLE
from ..sampler import NOBODY
from .rings import Rings, hear_neighbours

# As in `link`, a complemented id is downstream: here, where the walk ends.
WALK = message_type(port="i4", least="i4", gain="i8", before="i8")
WORD = shortened(WALK)  # a predecessor's id, or N plus a verdict


@step
def _send_walks(net: Net, rings: Rings, active: int) -> int:
    """Return how many inputs of `rings.busy` are still undecided."""
    undecided = 0
    for p in rings.busy[:active]:
        links = rings.links[p]
        succ = links.succ
        pred = links.pred
        gain = links.gain
        if rings.verdict[p] != UNDECIDED:
            if succ != NOBODY and pred != NOBODY:  # else a neighbour knew first, so all know now
                send(net, WORD, p, INPUT, pred).port = net.ports + rings.verdict[p]
        elif succ == net.first + p:
            rings.verdict[p] = verdict_for(gain)
        else:
            least = rings.least[p]
            walk, word = send_two(net, p, WALK, pred, WORD, succ)
            walk.port = ~succ
            walk.least = least.id
            walk.gain = gain
            walk.before = least.before
            word.port = pred
            links.succ = links.pred = NOBODY
            rings.busy[undecided] = p
            undecided += 1
    return undecided


@inline
def _join(rings: Rings, p: int, heard: Message) -> None:
    links, least = rings.links[p], rings.least[p]
    links.succ = ~heard.port
    gain = links.gain
    if heard.least == least.id:
        rings.verdict[p] = verdict_for(gain - least.before + heard.before)
    else:
        least.before = gain + heard.before if heard.least < least.id else least.before
        least.id = min(least.id, heard.least)
        links.gain = gain + heard.gain


@step
def double(net: Net, run_counters: RunCounters, rings: Rings, active: int, slot: int) -> None:
    """Decide the cycles of the first `active` inputs of `rings.busy`."""
    begin_phase(net, DOUBLE, range(slot, slot + 1))
    for p in rings.busy[:active]:
        rings.least[p].id = net.first + p
        rings.least[p].before = 0
    for _ in range(net.levels + 1):
        active = _send_walks(net, rings, active)
        notes = exchange(net, WALK)
        for note in notes:
            prefetch(rings.links, upcoming_port_index(notes))
            prefetch(rings.least, upcoming_port_index(notes))
            if note.port >= net.ports:
                rings.verdict[note.port_index] = note.port - net.ports
            elif note.port >= 0:
                rings.links[note.port_index].pred = note.port
            elif rings.verdict[note.port_index] == UNDECIDED:
                _join(rings, note.port_index, note)
        if was_quiet(net):
            break
    end_phase(net, run_counters)


@kernel
def merge_by_doubling(
    net: Net,
    run_counters: RunCounters,
    state: Matchings,
    rings: Rings,
    grid: Grid,
    log: SlotLog,
    last: bool,
) -> None:
    for slot in range(len(log.rounds)):
        introduce(net, state, grid, slot)
        hear_neighbours(net, run_counters, rings)
        double(net, run_counters, rings, net.owned, slot)
        commit(net, run_counters, state, rings.verdict, slot)
        if last:
            end_slot(net, run_counters, state.green, log, slot)
