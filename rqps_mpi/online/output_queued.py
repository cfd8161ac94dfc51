"""`output-queued`: the ideal that no crossbar beats. Each output sends its oldest packet.

A reference, not on ports. A packet waits at its output, so the queues' inputs stand for outputs.
"""

import numpy as np

from ..compiled.jit import Array, kernel
from .flow_arrivals import Batch
from .queues import Queues, Stretch, arrive, depart
from .scheduler import Scheduler


@kernel
def _run(queues: Queues, stretch: Stretch, only_queue: Array) -> None:
    for line in range(len(stretch.departures)):
        arrive(queues, stretch, line)
        depart(queues, stretch, line, only_queue)


class OutputQueued(Scheduler):
    def as_queued(self, batch: Batch) -> Batch:
        at_outputs = np.zeros_like(batch.arrivals)
        at_outputs["input"] = batch.arrivals["output"]
        return batch._replace(arrivals=at_outputs)

    def advance(self, queues: Queues, stretch: Stretch) -> None:
        _run(queues, stretch, np.zeros(len(queues.held), np.int32))
