"""`--accept tree`: proposals to an output climb a binary tree over the inputs.

Node (j, level, i >> level) passes on the better of its two children. A seeded hash picks its host
among the outputs, which carry far less of MERGE than the inputs do. The root is output j itself.
If the nodes remember their children, an answer can descend the same tree.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.intrinsics import address_of
from ...compiled.jit import Array, inline, kernel, step, wide
from ...compiled.randomness import HOST, below, random_bits, scramble
from ...network.counters import INPUT, OUTPUT, RunCounters
from ...network.message import Message, message_at, message_type
from ...network.net import Net, port_group_of, port_index_of
from ...network.partition import levels
from ...network.post import end_phase, exchange, inbox, send
from ..acceptance import wins_tie
from ..qps import begin_proposals, consider, slot_of
from ..red import Red
from ..sampler import NOBODY

CLIMBER = message_type(sender="i4", output="i4", value="f8")
ANSWER = message_type(sender="i4", output="i4", value="f8", holder="i4")  # begins as a CLIMBER
CHILD = np.dtype([("port_index", "u4"), ("sender", "i4"), ("output", "i4")])
_EMPTY = 0


class Trees(NamedTuple):
    """What the hosts on this rank keep of their nodes."""

    table: Array  # a hash table, by node, of the addresses of this round's messages
    children: Array  # [level - 1, k]: each message that a node got; no rows if none is answered
    counts: Array  # of children, by level - 1


def new_trees(messages: int, height: int = 0) -> Trees:
    """Return room for so many `messages` in a round. To answer them, give the trees' `height`."""
    table = np.empty(2 << levels(messages), np.int64)
    return Trees(table, np.empty((height, messages), CHILD), np.zeros(height, np.int64))


@inline
def _host_of(net: Net, seed: int, port_index: int, level: int, sender: int, output: int) -> int:
    if level >= net.levels:
        return wide(output)
    bits = random_bits(seed, HOST, slot_of(net, port_index), level)
    return below(scramble(bits, (wide(output) << 32) | (sender >> level)), net.ports)


@inline
def _climb(
    net: Net, seed: int, port_index: int, level: int, sender: int, output: int, value: float
) -> None:
    host = _host_of(net, seed, port_index, level, sender, output)
    note = send(net, CLIMBER, port_index, port_group_of(net, port_index) | OUTPUT, host)
    note.sender = sender
    note.output = output
    note.value = value


@step
def _clear_table(table: Array, messages: int) -> int:
    """Return the cells to use."""
    size = 1
    while size < 2 * messages:
        size *= 2
    if size > len(table):
        raise RuntimeError("a rank hosts far more tree nodes than chance allows")
    for cell in range(size):
        table[cell] = _EMPTY
    return size


@inline
def _cell_of(table: Array, size: int, level: int, port_index: int, sender: int, output: int) -> int:
    """Return the cell of the node above `sender`, or the empty one that it may take."""
    cell = below(scramble(np.uint64(port_index), (wide(output) << 32) | (sender >> level)), size)
    while table[cell] != _EMPTY:
        other = message_at(table[cell], CLIMBER)
        if (
            other.port_index == port_index
            and other.output == output
            and other.sender >> level == sender >> level
        ):
            break
        cell = (cell + 1) & (size - 1)
    return cell


@inline
def _knock_out_weaker_children(net: Net, seed: int, level: int, table: Array) -> None:
    size = _clear_table(table, net.now.arrivals)
    for note in inbox(net, CLIMBER):
        cell = _cell_of(table, size, level, note.port_index, note.sender, note.output)
        if table[cell] == _EMPTY:
            table[cell] = address_of(note)
            continue
        rival = message_at(table[cell], CLIMBER)
        if note.value > rival.value or (
            note.value == rival.value
            and wins_tie(seed, slot_of(net, note.port_index), note.sender, rival.sender)
        ):
            rival.sender = note.sender
            rival.value = note.value
        note.sender = NOBODY


@inline
def _remember_children(net: Net, trees: Trees, level: int) -> None:
    if net.now.arrivals > trees.children.shape[1]:
        raise RuntimeError("a rank hosts far more tree nodes than chance allows")
    trees.counts[level - 1] = net.now.arrivals
    for k, note in enumerate(inbox(net, CLIMBER)):
        child = trees.children[level - 1, k]
        child.port_index = note.port_index
        child.sender = note.sender
        child.output = note.output


@kernel
def propose_by_tree(
    net: Net, run_counters: RunCounters, red: Red, draws: Array, seed: int, trees: Trees
) -> None:
    begin_proposals(net, red, draws)
    for slot in range(len(draws)):
        for p in range(net.owned):
            drawn = draws[slot, p]
            here = port_index_of(net, 2 * slot + INPUT, p)
            if drawn.output != NOBODY:
                _climb(net, seed, here, 1, net.first + p, drawn.output, drawn.value)
    for level in range(1, max(net.levels, 1) + 1):
        exchange(net, CLIMBER)
        if len(trees.counts):
            _remember_children(net, trees, level)
        if level < net.levels:
            _knock_out_weaker_children(net, seed, level, trees.table)
            for note in inbox(net, CLIMBER):
                if note.sender != NOBODY:
                    _climb(
                        net, seed, note.port_index, level + 1, note.sender, note.output, note.value
                    )
    for note in inbox(net, CLIMBER):
        consider(net, red, seed, note)
    end_phase(net, run_counters)


@inline
def answer_child(
    net: Net, seed: int, level: int, child: Message, value: float, holder: int
) -> None:
    """Send the answer from a node at `level`, which is 2 or more, to one of its children."""
    host = _host_of(net, seed, child.port_index, level - 1, child.sender, child.output)
    note = send(net, ANSWER, child.port_index, port_group_of(net, child.port_index), host)
    note.sender = child.sender
    note.output = child.output
    note.value = value
    note.holder = holder


@step
def hear_answers(net: Net, trees: Trees, level: int) -> int:
    """End a round in which the nodes at `level` are answered. Return a size for `answer_for`."""
    exchange(net, ANSWER)
    size = _clear_table(trees.table, net.now.arrivals)
    for note in inbox(net, ANSWER):
        trees.table[
            _cell_of(trees.table, size, level, note.port_index, note.sender, note.output)
        ] = address_of(note)
    return size


@inline
def answer_for(trees: Trees, size: int, level: int, child: Message) -> tuple[float, int]:
    """Return the value and the holder that the parent of `child` has just heard."""
    cell = _cell_of(trees.table, size, level, child.port_index, child.sender, child.output)
    answer = message_at(trees.table[cell], ANSWER)
    return answer.value, wide(answer.holder)
