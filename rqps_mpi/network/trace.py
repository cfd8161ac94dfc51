"""Every message as a line of CSV, streamed a batch of slots at a time."""

from typing import BinaryIO

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.limits import in_units
from ..compiled.jit import Array
from ..errors import InputError
from ..spelling import advice, spelled
from .net import Net

_COLUMNS = ("slot", "round", "phase", "src", "dst", "words", "lost")
MOST_MESSAGES = 50_000_000
_BYTES_A_LINE = 27  # typical
_LINES_A_WRITE = 1 << 16


def refuse_huge_trace(a_slot: int, slots: int) -> None:
    """Refuse at once what would pass the limit, going by the messages of a typical slot."""
    if slots * a_slot > MOST_MESSAGES:
        fitting = MOST_MESSAGES // a_slot
        fewer = f"{spelled('slots', fitting)} or fewer, or " if fitting else ""
        raise InputError(
            f"the trace would hold about {slots * a_slot:,} messages "
            f"({in_units(slots * a_slot * _BYTES_A_LINE)}), past the limit of {MOST_MESSAGES:,}; "
            f"use {fewer}a smaller graph"
        )


def routes(net: Net, log: Array) -> tuple[Array, Array, Array]:
    """Return each logged message's slot of the batch, sender and receiver.

    Outputs are ports N and up.
    """
    side, position = np.divmod(log["port_index"], 1 << net.stride_bits)
    senders = (side & 1) * net.ports + net.first + position
    receivers = (log["port_group"] & 1) * net.ports + log["port"]
    return net.now["first_slot"] + (log["port_group"] >> 1), senders, receivers


class Trace:
    """A trace collects this rank's messages as they are sent. Rank 0 holds the `file`."""

    def __init__(self, comm: Communicator, file: BinaryIO | None, shows_loss: bool = False) -> None:
        self._comm = comm
        self._file = file
        self._columns = _COLUMNS if shows_loss else _COLUMNS[:-1]
        self._rounds: list[Array] = [np.empty((len(self._columns), 0), np.int64)]
        self._written = 0
        if file:
            file.write(f"{','.join(self._columns)}\n".encode())

    def record(self, net: Net, log: Array, ends_round: bool) -> None:
        slots, senders, receivers = routes(net, log)
        when = net.now["batch_start"] + slots, net.slot_rounds[slots]
        phases = np.full(len(log), net.now["phase"])
        columns = [*when, phases, senders, receivers, log["words"], log["is_lost"]]
        self._rounds.append(np.stack(columns[: len(self._columns)]))

    def flush(self, phases: dict[str, int]) -> None:
        """Write what was recorded, in an order that does not depend on the ranks. Collective."""
        mine = np.hstack(self._rounds)
        self._rounds[1:] = []
        self._written += int(self._comm.sum(mine.shape[1]))
        if self._written > MOST_MESSAGES:
            raise InputError(
                f"the trace has passed its limit of {MOST_MESSAGES:,} messages; trace a smaller "
                f"graph, or stop sooner with {spelled('slots')}{advice(' or {}', 'gap')}"
            )
        blocks = self._comm.gather(mine)
        with self._comm.together():
            if self._file:
                messages = np.hstack(blocks)
                order = np.lexsort(messages[::-1])
                for start in range(0, len(order), _LINES_A_WRITE):
                    lines = messages[:, order[start : start + _LINES_A_WRITE]]
                    self._file.write(_as_csv(lines, phases))


def _as_csv(messages: Array, phases: dict[str, int]) -> bytes:
    names = np.empty(max(phases.values()) + 1, object)
    names[list(phases.values())] = list(phases)
    fields = messages.T.astype(object)
    fields[:, 2] = names[messages[2]]
    line = ",".join(["%s"] * len(messages)) + "\n"
    return ((line * len(fields)) % tuple(fields.ravel())).encode()
