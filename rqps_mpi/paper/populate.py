"""POPULATE through brokers, in three messages a pair (the paper's Appendix B)."""

from ..compiled.jit import inline, kernel
from ..graph.problem import Edges, foresee, value_of
from ..network.counters import INPUT, OUTPUT, RunCounters
from ..network.net import Net, port_group_of, port_index_of, position_of
from ..network.post import begin_phase, end_phase, exchange, inbox, send, work
from .phases import BROKER
from .prefix_sum import rank_unmatched
from .red import PORT_ID, Red, those_of


@inline
def _report_to_brokers(net: Net, red: Red, slots: int, side: int) -> None:
    for slot in range(slots):
        for p in those_of(net, red, 2 * slot + side, False):
            here = port_index_of(net, 2 * slot + side, p)
            send(net, PORT_ID, here, 2 * slot + INPUT, red.ranking[here] - 1).port = net.first + p


@kernel
def populate(net: Net, run_counters: RunCounters, red: Red, slots: int, edges: Edges) -> None:
    """Complete red: input r introduces the r-th unmatched output to the r-th unmatched input."""
    rank_unmatched(net, run_counters, red, slots)
    begin_phase(net, BROKER, range(slots))
    _report_to_brokers(net, red, slots, INPUT)
    for note in exchange(net, PORT_ID):
        red.client[note.port_index] = note.port
    _report_to_brokers(net, red, slots, OUTPUT)
    for note in exchange(net, PORT_ID):
        broker = note.port_index
        reply = send(net, PORT_ID, broker, port_group_of(net, broker), red.client[broker])
        reply.port = note.port
    for note in exchange(net, PORT_ID):
        red.partner[note.port_index] = note.port
        foresee(edges, position_of(net, note.port_index), note.port)
    for note in inbox(net, PORT_ID):
        p = position_of(net, note.port_index)
        red.value[note.port_index], steps = value_of(edges, p, note.port)
        work(net, note.port_index, steps)
    end_phase(net, run_counters)
