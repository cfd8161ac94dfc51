"""How many messages a written protocol's heaviest rounds will have, going by two small trials.

Its source cannot tell, since a loop that sends may take three turns or N.
"""

import itertools
from collections.abc import Callable
from typing import Any

from ..cluster.communicator import Communicator
from ..compiled.compiling import clock
from ..compiled.jit import Array
from ..errors import RqpsError
from ..graph.generators import generate
from ..graph.problem import Problem, pose
from ..network.instruments import Instruments
from ..network.net import Net
from ..network.trace import Trace
from .engine import Size

TRIAL_PORTS = 128
_TRIAL_DEGREE = 32  # at most
_TRIAL_SECONDS = 2.0
_DOUBLES = 1.5  # a count that grows by more than this has doubled

MakeEngine = Callable[[Problem, Instruments], Any]


class _RoundCounter(Trace):
    """A trace that keeps only the number of messages in each round."""

    def __init__(self) -> None:
        super().__init__(Communicator(), None)
        self.counts = [0]

    def record(self, net: Net, log: Array, ends_round: bool) -> None:
        self.counts[-1] += len(log)
        if ends_round:
            self.counts.append(0)

    def flush(self, phases: dict[str, int]) -> None:
        pass


def _trial(make_engine: MakeEngine, ports: int, degree: int) -> tuple[float, float]:
    """Return the messages a port in the heaviest two rounds in a row, the greater first."""
    counter = _RoundCounter()
    problem = pose(generate(ports, degree=degree), Communicator(), True, False)
    engine = make_engine(problem, Instruments(trace=counter))
    deadline = clock() + _TRIAL_SECONDS
    engine.must_stop = lambda: clock() > deadline
    for slot in range(2):
        engine.advance(range(slot, slot + 1), 2)
    heaviest = max(itertools.pairwise([0, *counter.counts]), key=sum)
    return max(heaviest) / ports, min(heaviest) / ports


def heaviest_rounds(make_engine: MakeEngine, size: Size) -> tuple[float, float]:
    """Return a rank's messages in the heaviest round, and in the round beside it.

    If a port's messages double with N, or else with the degree, they are scaled up by that.
    """
    degree = max(2, min(_TRIAL_DEGREE, round(size.degree)))
    try:
        usual = _trial(make_engine, TRIAL_PORTS, degree)
        fewer_ports = _trial(make_engine, TRIAL_PORTS // 2, degree)
        fewer_edges = _trial(make_engine, TRIAL_PORTS, degree // 2)
    except RqpsError:  # the protocol may be written for its own N alone
        return size.own_ports, size.own_ports

    def scaled(k: int) -> float:
        growth = 1.0
        if usual[k] > _DOUBLES * fewer_ports[k]:
            growth = size.ports / TRIAL_PORTS
        elif usual[k] > _DOUBLES * fewer_edges[k]:
            growth = size.degree / degree
        return size.own_ports * usual[k] * growth

    return scaled(0), scaled(1)
