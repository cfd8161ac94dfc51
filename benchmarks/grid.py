"""Whether MERGE's fixed-point grid is fine enough, by judging each cycle again in floating point.

A gain is rounded down, so the only possible error is to keep green on a cycle that would gain.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from rqps_mpi import random_graph, solve
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.block import Graph
from rqps_mpi.graph.problem import pose
from rqps_mpi.options.run import Options
from rqps_mpi.paper.serena import Serena

from timing import print_table

PORT_SLOTS = 2**25


def missed_gains(engine: Serena, slot: int) -> np.ndarray:
    """Run a slot, and return the true gain of each cycle that kept green and should not have."""
    size = engine.problem.ports
    green = engine.green
    partner = green.partner.copy()
    value = green.value.copy()
    green_input = engine.slot.green_input.copy()
    engine.advance(range(slot, slot + 1), slot + 1)
    successor = green_input[engine.slot.red[:size]]
    cycle = connected_components(csr_array((np.ones(size), successor, np.arange(size + 1))))[1]

    def by_cycle(values: np.ndarray) -> np.ndarray:
        return np.bincount(cycle, values)

    red_value = engine.slot.red_value
    forbidden = by_cycle(np.isinf(red_value)) - by_cycle(np.isinf(value))
    gain = by_cycle(np.nan_to_num(red_value, neginf=0) - np.nan_to_num(value, neginf=0))
    kept_green = by_cycle(green.partner != partner) == 0
    return gain[kept_green & (forbidden == 0) & (gain > 0)]


def line_for(name: str, graph: Graph, maximize: bool = True) -> dict[str, object]:
    size = graph.shape[0]
    engine = Serena(pose(graph, Communicator(), maximize, not maximize), Options("serena"))
    slots = max(8, PORT_SLOTS // size)
    missed = np.concatenate([missed_gains(engine, slot) for slot in range(slots)])
    values = abs(engine.green.value[np.isfinite(engine.green.value)])
    notes = solve(graph, "serena", 8, maximize=maximize).notes
    return {
        "graph": name,
        "N": size,
        "slots": slots,
        "bits of the median weight": float(np.log2(np.median(values) / engine.grid.unit)),
        "cycles misjudged": len(missed),
        "gain lost / median weight": float(missed.sum() / np.median(values)),
        "the run says so": "yes" if any("grid" in note for note in notes) else "no",
    }


if __name__ == "__main__":
    lines = []
    for size in (2**14, 2**18, 2**22, 2**23):
        for family in ("uniform", "hot"):
            lines.append(line_for(f"{family}, complete", random_graph(size, family, implicit=True)))
        lines.append(line_for("degree 8, minimised", random_graph(size, degree=8), False))
    print_table(lines)
