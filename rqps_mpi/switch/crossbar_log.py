"""What the crossbar did in each pass, for a replay."""

from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array, inline
from ..network.failures import drop_pairs_that_are_down
from ..network.recording import Recording
from ..paper.sampler import NOBODY
from .crossbar import Crossbar, most_in_flight, slot_of_pass
from .point import Point

MOST_PASSES = 1000
# These are the crossbar's counts after a pass, and the pass in which its newest matching is due.
_TIMES = np.dtype([("runs", "i8"), ("landed", "i8"), ("due", "i8")])
_PAIRS = _NEWEST, _IN_FORCE, _UP, _LIT = range(4)  # each has an output by its input


class CrossbarLog(NamedTuple):
    """The passes of a stretch. It is empty unless a replay wants them."""

    times: Array  # by pass
    pairs: Array  # by [pass, one of _PAIRS, input]


def new_log(passes: int, inputs: int) -> CrossbarLog:
    return CrossbarLog(np.zeros(passes, _TIMES), np.zeros((passes, len(_PAIRS), inputs), np.int16))


@inline
def log_pass(log: CrossbarLog, line: int, crossbar: Crossbar, newest: Array, slot: int) -> None:
    state = crossbar.state
    times = log.times[line]
    times.runs = state.runs
    times.landed = state.landed
    times.due = crossbar.due[(state.runs - 1) & (len(crossbar.due) - 1)]
    for p in range(len(crossbar.matching)):
        log.pairs[line, _NEWEST, p] = newest[p]
        log.pairs[line, _IN_FORCE, p] = crossbar.matching[p]
        log.pairs[line, _UP, p] = crossbar.matching[p]
        log.pairs[line, _LIT, p] = crossbar.lit[p]
    if crossbar.outages.has_outages:
        drop_pairs_that_are_down(crossbar.outages, crossbar.first_input, log.pairs[line, _UP], slot)


class CrossbarWatcher:
    """This gives a recording the passes from its first run until its last matching is replaced."""

    def __init__(self, recording: Recording, point: Point, block: range, comm: Communicator):
        self._recording = recording
        self._point = point
        self._block = block
        self._comm = comm
        self._runs = 0
        self._landed = 0
        self._room = MOST_PASSES  # that may still be recorded
        self._launched: list[dict[str, Any]] = []

    @property
    def is_done(self) -> bool:
        return self._landed > self._recording.slots.stop or self._recording.has_more_passes

    def take(self, log: CrossbarLog, first_pass: int, starts: Array, packets: Array) -> None:
        """Record from a stretch's log, and from the packets that crossed in it. Collective."""
        slots = self._recording.slots
        runs = log.times["runs"]
        landed = log.times["landed"]
        wanted = np.flatnonzero((runs > slots.start) & (landed <= slots.stop))
        if len(wanted) > self._room:
            wanted = wanted[: self._room]
            self._recording.has_more_passes = True
        self._room -= len(wanted)

        # A run matters if its matching can be in force, or on its way, in a recorded pass.
        earliest = slots.start - 1 - most_in_flight(self._point)
        last_line = wanted[-1] if len(wanted) else len(runs)
        launches = np.flatnonzero(np.diff(runs, prepend=self._runs))
        launches = launches[(runs[launches] > earliest) & (launches <= last_line)]
        for line in launches.tolist():
            self._launched.append(self._run(log, line, first_pass))
        self._runs = int(runs[-1])
        self._landed = int(landed[-1])

        if len(wanted):
            crossed = [packets[starts[line] : starts[line + 1]] for line in wanted]
            passes = [
                self._pass(log, line, first_pass, each)
                for line, each in zip(wanted.tolist(), crossed, strict=True)
            ]
            self._recording.passes += _joined(self._comm.gather(passes))
            self._recording.runs += _joined(self._comm.gather(self._launched))
            self._launched = []

    def _run(self, log: CrossbarLog, line: int, first_pass: int) -> dict[str, Any]:
        speedup = self._point.speedup
        return {
            "run": int(log.times["runs"][line]) - 1,
            "slot": slot_of_pass(first_pass + line, speedup),
            "due": slot_of_pass(int(log.times["due"][line]), speedup),
            "pairs": [
                [i, j]
                for i, j in zip(self._block, log.pairs[line, _NEWEST].tolist(), strict=True)
                if j != NOBODY
            ],
        }

    def _pass(self, log: CrossbarLog, line: int, first_pass: int, crossed: Array) -> dict[str, Any]:
        """Return a pass with each pair in force, its state, and when its packet had arrived."""
        arrivals = dict(crossed[["input", "arrived"]].tolist())
        pairs = []
        for i, (_, j, up, lit) in zip(self._block, log.pairs[line].T.tolist(), strict=True):
            if i in arrivals:
                pairs.append([i, j, "crossed", arrivals[i]])
            elif j != NOBODY:
                pairs.append([i, j, "empty" if lit == j else "dark" if up == j else "down"])
        return {
            "number": first_pass + line,
            "slot": slot_of_pass(first_pass + line, self._point.speedup),
            "runs": int(log.times["runs"][line]),
            "landed": int(log.times["landed"][line]),
            "pairs": pairs,
        }


def _joined(by_rank: list[list[dict[str, Any]]]) -> list[dict[str, Any]]:
    """Join the ranks' records, which differ only in their pairs."""
    return [
        parts[0] | {"pairs": [pair for part in parts for pair in part["pairs"]]}
        for parts in zip(*by_rank, strict=True)
    ]
