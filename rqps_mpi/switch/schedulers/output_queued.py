"""`output-queued`: the ideal that no crossbar beats. A reference, not on ports.

A packet waits at its output, in one queue with all the others, so there is nothing to choose.
"""

from typing import Any

import numpy as np

from ...compiled.jit import apart
from ..point import Point
from ..queues.packets import Queues
from .base import RunContext, Scheduler


@apart
def _match(box: Any, queues: Queues, slot: int) -> int:
    return 0


class OutputQueued(Scheduler):
    queues_at_outputs = True

    def __init__(self, chosen: Any, point: Point, context: RunContext, queues: Queues) -> None:
        super().__init__(chosen, point, context, queues)
        self.link(_match, 0, np.zeros(point.ports, np.int32))
