"""`output-queued`: the ideal that no crossbar beats. Each output sends its oldest packet.

A reference, not on ports. A packet waits at its output, so the queues' inputs stand for outputs.
"""

import numpy as np

from ..compiled.jit import Array, kernel
from .queues import Queues, Stretch, arrive, depart
from .scheduler import Scheduler


@kernel
def _run(queues: Queues, stretch: Stretch, only_queue: Array) -> None:
    for line in range(len(stretch.departures)):
        arrive(queues, stretch, line)
        depart(queues, stretch, line, only_queue)


class OutputQueued(Scheduler):
    def most_at_a_port(self, stretch: Stretch, at_an_input: int) -> int:
        return int(np.bincount(stretch.arrivals["output"]).max(initial=0))

    def advance(self, queues: Queues, stretch: Stretch) -> None:
        at_outputs = np.zeros_like(stretch.arrivals)
        at_outputs["input"] = stretch.arrivals["output"]
        _run(queues, stretch._replace(arrivals=at_outputs), np.zeros(len(queues.held), np.int32))
