"""The course of a run, slot by slot at first and then ever more thinly, so that it stays small."""

import math
from fractions import Fraction

import numpy as np

from ..compiled.exact import forbidden_terms, nearest, rounded_up, to_fraction
from ..compiled.jit import Array
from ..graph.problem import Problem
from ..paper.matching import SlotLog

# `slot` counts the slots done. The last three fields are the most since the line before.
LINE = np.dtype(
    [
        ("slot", "i8"),
        ("weight", "f8"),  # NaN while a full assignment is wanted and not yet found
        ("bound", "f8"),
        ("rounds", "i8"),
        ("busiest_port", "i8"),
        ("busiest_messages", "i8"),
    ]
)
_DETAIL_BITS = 12  # every slot up to 4096, then 2048 lines each time the count doubles

Line = tuple[int, float, float, int, int, int]


def _is_kept(slot: int) -> bool:
    return slot % (1 << max(0, slot.bit_length() - _DETAIL_BITS)) == 0


class History:
    """A run's lines of history.

    The last is always the latest slot, and is replaced unless its slot is one to keep.
    """

    def __init__(self, problem: Problem) -> None:
        self._comm = problem.comm
        self._sign = problem.edges.sign
        self.lines: list[Line] = []
        self.value: Fraction | None = None  # green's, unless it has a forbidden edge
        self._total = b""
        self._weight = math.nan

    def note_total(self, total: Array) -> None:
        """Take green's exact value from a total over all ranks."""
        if total.tobytes() != self._total:
            self._total = total.tobytes()
            self.value = None if forbidden_terms(total) else to_fraction(total)
            self._weight = (
                math.nan if self.value is None else self._sign * nearest(self.value) + 0.0
            )

    def extend(self, first_slot: int, log: SlotLog, bound: Fraction) -> None:
        """Add a line for each slot of `log`, counting from `first_slot`. Collective."""
        totals = self._comm.sum(log.totals)
        busiest = self._comm.max(log.busiest).tolist()
        proven = self._as_weight(bound)
        for k, (rounds, packed) in enumerate(zip(log.rounds.tolist(), busiest, strict=True)):
            port = -packed & 0xFFFFFFFF
            messages = (packed + port) >> 32
            if self.lines and not _is_kept(self.lines[-1][0]):
                *_, earlier_rounds, earlier_port, earlier_messages = self.lines.pop()
                rounds = max(rounds, earlier_rounds)
                if earlier_messages >= messages:
                    port = earlier_port
                    messages = earlier_messages
            if k == len(totals) - 1 or _is_kept(first_slot + k):
                self.note_total(totals[k])
            self.lines.append((first_slot + k, self._weight, proven, rounds, port, messages))

    def restore(self, lines: Array, bound: Fraction) -> None:
        """Take the lines from a checkpoint.

        No earlier slot can have proven more than `bound`, whatever it says.
        """
        lines = lines.copy()
        lines["bound"][self._sign * lines["bound"] < rounded_up(bound)] = self._as_weight(bound)
        self.lines = lines.tolist()

    def _as_weight(self, bound: Fraction) -> float:
        return self._sign * rounded_up(bound) + 0.0

    def to_array(self) -> Array:
        return np.array(self.lines, LINE)
