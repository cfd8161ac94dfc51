"""Ranking by the pairwise Ladner-Fischer prefix sum: sweep up, then sweep down.

The minimum-depth member of the family would make one port send to N/2 others.
"""

from ..compiled.jit import Array, paste, step
from ..network.counters import RunCounters
from ..network.message import message_type
from ..network.net import Net, port_index_of
from ..network.post import begin_phase, end_phase, exchange, send
from .phases import RANK
from .red import Red
from .sampler import NOBODY

PARTIAL_SUM = message_type(count="i4")


@step
def _pass_sums(net: Net, ranking: Array, port_groups: int, first_sender: int, reach: int) -> None:
    """Have every (2 * reach)-th port from `first_sender` send its sum `reach` ports up."""
    start = max(first_sender, net.first + (first_sender - net.first) % (2 * reach))
    for port_group in range(port_groups):
        for port in range(start, min(net.first + net.owned, net.ports - reach), 2 * reach):
            here = port_index_of(net, port_group, port - net.first)
            send(net, PARTIAL_SUM, here, port_group, port + reach).count = ranking[here]
    for note in exchange(net, PARTIAL_SUM):
        ranking[note.port_index] += note.count


@paste
def rank_unmatched(net: Net, run_counters: RunCounters, red: Red, slots: int) -> None:
    """Rank the unmatched ports of both sides, in every slot of the batch at once."""
    begin_phase(net, RANK, range(slots))
    for port_group in range(2 * slots):
        for p in range(net.owned):
            here = port_index_of(net, port_group, p)
            red.ranking[here] = red.partner[here] == NOBODY
    reach = 1
    while 2 * reach <= net.ports:
        _pass_sums(net, red.ranking, 2 * slots, reach - 1, reach)
        reach *= 2
    while reach > 1:
        reach //= 2
        if 3 * reach <= net.ports:
            _pass_sums(net, red.ranking, 2 * slots, 2 * reach - 1, reach)
    end_phase(net, run_counters)
