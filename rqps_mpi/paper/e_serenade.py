"""The paper's MERGE, by E-SERENADE: its phases, in order."""

from ..compiled.jit import kernel, step
from ..network.counters import RunCounters
from ..network.net import Net
from ..network.post import begin_phase, end_phase, exchange
from .cycles import CONSERVATIVE, EXACT, NEWEST_UP, NO_SMALLEST, Cycles, walk_of
from .discover import discover
from .matching import Grid, SlotLog
from .merge import DOWN, NEIGHBOUR, UP, Matchings, commit, end_slot, introduce
from .phases import ANNOUNCE, DISCOVER, SEARCH
from .search import announce, guess, search


@step
def _hear_neighbours(net: Net, cycles: Cycles) -> None:
    """Read the introductions. An input's neighbours are the ends of its first two walks."""
    walks = cycles.walks[0]
    for note in exchange(net, NEIGHBOUR):
        direction = UP if note.port >= 0 else DOWN
        walk = walk_of(walks, note.port_index, direction)
        end = max(note.port, ~note.port)
        walk.end = end
        walk.smallest = max(note.port, NO_SMALLEST)
        walk.gain = note.gain
        cycles.tags[NEWEST_UP * direction, note.port_index] = end


@kernel
def merge_by_e_serenade(
    net: Net,
    run_counters: RunCounters,
    state: Matchings,
    cycles: Cycles,
    grid: Grid,
    log: SlotLog,
    last: bool,
) -> None:
    for slot in range(len(log.rounds)):
        this_slot = range(slot, slot + 1)
        introduce(net, state, grid, slot)
        _hear_neighbours(net, cycles)
        end_phase(net, run_counters)

        begin_phase(net, DISCOVER, this_slot)
        undecided = discover(net, cycles)
        end_phase(net, run_counters)

        if undecided >= 0 and cycles.rule != CONSERVATIVE:
            if cycles.rule == EXACT:
                begin_phase(net, SEARCH, this_slot)
                leaders = search(net, cycles, undecided)
                end_phase(net, run_counters)
            else:
                leaders = guess(net, cycles, undecided)  # its ops are booked with announce

            begin_phase(net, ANNOUNCE, this_slot)
            announce(net, cycles, leaders)
            end_phase(net, run_counters)

        commit(net, run_counters, state, cycles.verdict, slot)
        if last:
            end_slot(net, run_counters, state.green, log, slot)
