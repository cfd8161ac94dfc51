"""What a port remembers about its cycle in our two merges: one walk, whatever N is."""

from typing import Any, NamedTuple

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.jit import Array, inline, step
from ...network.counters import RunCounters
from ...network.inbox import upcoming_port_index
from ...network.message import Message, shortened
from ...network.net import Net
from ...network.post import end_phase, exchange
from ..merge import NEIGHBOUR, UNDECIDED

PREDECESSOR = shortened(NEIGHBOUR)
LINKS = np.dtype([("succ", "i4"), ("pred", "i4"), ("gain", "i8")])
TAKEOVER = np.dtype([("taker", "u4"), ("leaver", "i4")])  # a position, and an id
LEAST = np.dtype([("id", "i4"), ("before", "i8")])  # with the walk's gain before it first occurs


class Rings(NamedTuple):
    """The inputs' state in our merges. An input's walk runs from itself up to its successor."""

    links: Array
    least: Array  # on its walk
    verdict: Array
    busy: Array  # the simulator's list of the inputs that are still on their cycles
    # These are for `contract` and `expand` alone.
    seed: int
    leaving: Array  # those of `busy` that leave in this round
    takeovers: Array  # each input's own, in one list for the rank
    first_takeover: Array  # by round


def new_rings(count: int, ports: int, seed: int, contractions: int) -> Rings:
    return Rings(
        links=np.empty(count, LINKS),
        least=np.empty(count, LEAST),
        verdict=np.empty(count, np.int8),
        busy=np.empty(count, np.uint32),
        seed=seed,
        leaving=np.empty(count if contractions else 0, np.uint32),
        takeovers=np.empty(min(count * contractions, ports) + 1, TAKEOVER),
        first_takeover=np.zeros(contractions + 1, np.int64),
    )


@inline
def relink(links: Any, note: Message) -> None:
    """Read who an input's neighbour now is. With a successor comes a gain to add to its own."""
    down = note.port >> 31  # all ones for a complemented id: a branch could not be foreseen
    links.succ ^= (links.succ ^ ~note.port) & down
    links.pred ^= (links.pred ^ note.port) & ~down
    links.gain += note.gain & down


@step
def hear_neighbours(net: Net, run_counters: RunCounters, rings: Rings) -> None:
    """End `link`."""
    for p in range(net.owned):
        rings.busy[p] = p
        rings.verdict[p] = UNDECIDED
        rings.links[p].gain = 0
    notes = exchange(net, NEIGHBOUR)
    for note in notes:
        prefetch(rings.links, upcoming_port_index(notes))
        relink(rings.links[note.port_index], note)
    end_phase(net, run_counters)
