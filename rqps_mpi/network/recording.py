"""The recording behind a replay: a few slots of a small run, with every message's fields."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from .net import Net
from .trace import routes

MOST_NUMBERS = 2_000_000  # about 10 MB of page


class Scene(NamedTuple):
    """A written protocol's ports, just after a step."""

    step: int  # its place in the slot
    partners: Array  # [side, port]
    changes: dict[tuple[int, int], dict[str, Any]]  # the fields that it set, by (side, port)
    down: Array  # [side, port]: whether it is down


class Mistake(NamedTuple):
    """What stopped a written protocol, and where."""

    text: str
    slot: int
    side: int
    port: int
    step: int | None  # its place in the slot, or None if the slot's partners were wrong
    phase: str
    turn: int


class Snapshot(NamedTuple):
    """One superstep of one slot. Ports are numbered as in a trace."""

    slot: int
    phase: str
    ops: Array  # [side, port]
    # Each message is its sender, its receiver and then its fields, with None for one not sent.
    messages: list[tuple[Any, ...]]
    lost: list[bool]  # by message
    fields: list[str]
    grid: tuple[float, int]  # MERGE's: the weight of one step, and a forbidden edge's steps, or 0
    scene: Scene | None
    # A switch records [input, output, length] of its queues in a slot's first superstep.
    queues: list[list[int]] | None


class Recording:
    """The record of some slots.

    Rank 0 ends up with the `snapshots`. Whoever runs the ports sets the other attributes.
    """

    def __init__(self, comm: Communicator, slots: range) -> None:
        self._comm = comm
        self.slots = slots
        self.snapshots: list[Snapshot] = []
        self.grid = 1.0, 0
        self.lengths: Array | None = None  # of this rank's queues, in a live switch
        self.state_fields: dict[str, Any] = {}  # each one's sizes, and its value at the start
        self.scene: Callable[[], Scene | None] = lambda: None
        self.mistake: Mistake | None = None
        self.is_cut = False  # whether it ran out of room before its slots ended
        # This is the ports' state, by (side, port), as the slot before the recording left it.
        self.state_before: dict[tuple[int, int], dict[str, Any]] = {}
        # A crossbar that is not ideal adds its passes, and the runs whose matchings they use.
        self.passes: list[dict[str, Any]] = []
        self.runs: list[dict[str, Any]] = []
        self.has_more_passes = False
        self._own_state_before: dict[tuple[int, int], dict[str, Any]] = {}
        self._taken: list[Snapshot] = []
        self._latest: dict[int, Snapshot] = {}
        self._logs: list[Array] = []
        self._numbers = 0

    def take_superstep(self, net: Net, phase: str, ops: Array) -> None:
        now = net.now
        scene = self.scene()
        first = int(now["batch_start"] + now["first_slot"])
        if scene and first < self.slots.start:
            for port, fields in scene.changes.items():
                self._own_state_before.setdefault(port, {}).update(fields)
        by_slot = ops.reshape(-1, 2, 1 << net.stride_bits)[:, :, : net.owned]
        for slot in range(first, int(now["batch_start"] + now["stop_slot"])):
            if slot in self.slots:
                queues = None if slot in self._latest else self._queues(net)
                own = by_slot[slot - first].copy()
                snapshot = Snapshot(slot, phase, own, [], [], [], self.grid, scene, queues)
                self._taken.append(snapshot)
                self._latest[slot] = snapshot

    def _queues(self, net: Net) -> list[list[int]] | None:
        if self.lengths is None:
            return None
        rows, cols = np.nonzero(self.lengths)
        return list(np.c_[rows + net.first, cols, self.lengths[rows, cols].astype(int)].tolist())

    def end_at(self, mistake: Mistake, net: Net) -> None:
        """End the recording at a mistake, with the failed step as the ports found it.

        Collective.
        """
        self.mistake = mistake
        slot, step = (mistake.slot, mistake.step)
        if step is not None:
            has_begun = [x.slot == slot and x.scene and x.scene.step >= step for x in self._taken]
            del self._taken[[*has_begun, True].index(True) :]
        if step is not None and slot in self.slots:
            earlier = [x.scene for x in self._taken if x.slot == slot and x.scene]
            ops = np.zeros((2, net.owned), np.int64)
            last = earlier[-1] if earlier else Scene(step, ops - 1, {}, ops > 0)
            scene = last._replace(step=step, changes={})
            queues = None if any(x.slot == slot for x in self._taken) else self._queues(net)
            snapshot = Snapshot(slot, mistake.phase, ops, [], [], [], self.grid, scene, queues)
            self._taken.append(snapshot)
        self.end_batch()

    def take_log(self, log: Array) -> None:
        self._logs.append(log.copy())

    def take_round(self, net: Net, kind: np.dtype[Any], aloud: bool) -> None:
        """Read the logged messages where they lie.

        Each send buffer holds its own in the log's order.
        """
        log = np.concatenate(self._logs)
        send_buffers = net.wire.send_buffers
        self._logs.clear()
        buffer_of = log["port"].astype(np.int64) * net.owner_multiplier >> net.buffer_shift
        buffer_of[(log["is_lost"] > 0) | aloud] = len(send_buffers) - 1
        sent = np.empty(len(log), kind)
        in_buffers = np.frombuffer(b"".join(map(_bytes_of, send_buffers)), kind)
        sent[np.argsort(buffer_of, kind="stable")] = in_buffers
        slots, senders, receivers = routes(net, log)
        names = list(kind.names or ())[1:]  # after the address
        columns = (
            *(slots + net.now["batch_start"], log["fields"], log["is_lost"], senders, receivers),
            *(sent[name] for name in names),
        )
        lines = zip(*(column.tolist() for column in columns), strict=True)
        for slot, fields, is_lost, sender, receiver, *values in lines:
            if slot in self.slots:
                snapshot = self._latest[slot]
                snapshot.messages.append((sender, receiver, *_carried(values, fields)))
                snapshot.lost.append(bool(is_lost))
                snapshot.fields[:] = names

    def end_batch(self) -> None:
        """Gather the batch's supersteps on rank 0. Collective.

        Every rank has the same supersteps, unless a fault has stopped one sooner.
        """
        if not (self._taken or self.mistake):
            return
        snapshots = [_joined(parts) for parts in zip(*self._comm.gather(self._taken), strict=False)]
        for part in self._comm.gather(self._own_state_before):
            self.state_before |= part
        self._own_state_before = {}
        self._taken = []
        self._latest = {}
        stop = self.slots.stop
        for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.slot):
            if self._numbers > MOST_NUMBERS and snapshot.slot > self.snapshots[-1].slot:
                self.is_cut = True
                stop = snapshot.slot
                break
            self.snapshots.append(snapshot)
            self._numbers += _numbers_in(snapshot)
        self.slots = range(self.slots.start, self._comm.broadcast(stop))


def _carried(values: list[Any], fields: int) -> list[Any]:
    """Return a message's values up to the last that it carries, with None for any others."""
    return [x if fields >> k & 1 else None for k, x in enumerate(values[: fields.bit_length()])]


def _bytes_of(send_buffer: Any) -> bytes:
    return ctypes.string_at(
        int(send_buffer["start"]), int(send_buffer["cursor"] - send_buffer["start"])
    )


def _joined(parts: tuple[Snapshot, ...]) -> Snapshot:
    """Join the ranks' snapshots of one superstep, in an order that does not depend on the ranks."""
    scene = None
    scenes = [part.scene for part in parts if part.scene]
    if scenes:
        changes = sorted(change for each in scenes for change in each.changes.items())
        partners = np.hstack([each.partners for each in scenes])
        down = np.hstack([each.down for each in scenes])
        scene = Scene(scenes[0].step, partners, dict(changes), down)
    sent = [each for part in parts for each in zip(part.messages, part.lost, strict=True)]
    if scene:  # as sent, which is the order of an inbox
        sent.sort(key=lambda each: each[0][:2])
    else:
        sent.sort()
    messages = [message for message, _ in sent]
    lost = [is_lost for _, is_lost in sent]
    ops = np.hstack([part.ops for part in parts])
    fields = max(part.fields for part in parts)
    queues = None if parts[0].queues is None else [x for part in parts for x in part.queues or ()]
    return parts[0]._replace(
        ops=ops, messages=messages, lost=lost, fields=fields, scene=scene, queues=queues
    )


def _numbers_in(snapshot: Snapshot) -> int:
    changes = snapshot.scene.changes.values() if snapshot.scene else ()
    state = sum(np.size(value) for fields in changes for value in fields.values())
    of_ports = 2 * int(np.count_nonzero(snapshot.ops)) + state + 3 * len(snapshot.queues or ())
    return len(snapshot.messages) * (2 + len(snapshot.fields)) + of_ports
