"""The simulator's check that a slot's partners are a matching. No port pays for its messages.

Two inputs on one output are a mistake. In a run with failures they are only a collision.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.jit import Array, inline, kernel, step, wide
from ...network.counters import INPUT, OUTPUT, RunCounters, new_phase_counters
from ...network.net import Net, port_index_of, position_of
from ...network.network import Network
from ...network.post import exchange, inbox, send
from ...network.transports.send_buffers import empty_buffers
from ...network.transports.wire import ALARM
from ...paper.red import PORT_ID
from ..definition import NOBODY
from .frame import DISAGREEMENT, TWO_INPUTS, FaultError, Frame, fail

_UNCLAIMED = np.iinfo(np.int32).max


class Audit(NamedTuple):
    net: Net  # one that counts nothing
    claims: Array  # [lowest or next, output]: the inputs that have it as their partner


def new_audit(network: Network) -> Audit:
    net = network.net
    uncounted = net._replace(
        wire=net.wire._replace(traffic=net.wire.traffic.copy()),
        phase_counters=new_phase_counters(network.port_indices, 1),
        slot_rounds=net.slot_rounds.copy(),
        most_words=net.most_words.copy(),
        log=net.log[:0],
    )
    return Audit(uncounted, np.empty((2, len(network.block)), np.int32))


@inline
def stop_if_alarmed(net: Net) -> None:
    if net.now.alarm:
        raise FaultError


@kernel
def sound_alarm(net: Net, run_counters: RunCounters) -> None:
    """After a fault, join the round that the other ranks wait in, so that they stop there too."""
    empty_buffers(net.wire)
    net.now.alarm = ALARM
    exchange(net, PORT_ID)


@inline
def _claim(claims: Array, position: int, claimant: int) -> None:
    lowest = claims[0, np.uintp(position)]
    claims[0, np.uintp(position)] = min(lowest, claimant)
    claims[1, np.uintp(position)] = min(claims[1, np.uintp(position)], max(lowest, claimant))


@inline
def _gather_claims(audit: Audit, is_alone: bool, partners: Array) -> None:
    net = audit.net
    claims = audit.claims
    for p in range(net.owned):
        claims[0, p] = claims[1, p] = _UNCLAIMED
    for p in range(net.owned):
        if partners[p] != NOBODY and is_alone:
            _claim(claims, wide(partners[p]), p)
        elif partners[p] != NOBODY:
            send(net, PORT_ID, p, OUTPUT, partners[p]).port = net.first + p
    if not is_alone:
        notes = exchange(net, PORT_ID)
        stop_if_alarmed(net)
        for note in notes:
            _claim(claims, position_of(net, note.port_index), wide(note.port))


@step
def drop_collisions(audit: Audit, frame: Frame, partners: Array) -> None:
    """Unmatch every input that shares its output with another, and count them."""
    net = audit.net
    rivals = audit.claims[1]
    _gather_claims(audit, frame.ranks == 1, partners)
    if frame.ranks == 1:
        for p in range(net.owned):
            if partners[p] != NOBODY and rivals[partners[p]] != _UNCLAIMED:
                partners[p] = NOBODY
                net.now.collisions += 1
        return
    for claim in inbox(net, PORT_ID):
        if rivals[position_of(net, claim.port_index)] != _UNCLAIMED:
            send(net, PORT_ID, claim.port_index, INPUT, claim.port).port = NOBODY
    for note in exchange(net, PORT_ID):
        partners[note.port_index] = NOBODY
        net.now.collisions += 1


@step
def check_matching(audit: Audit, frame: Frame, partners: Array, needs_both_ends: bool) -> None:
    net = audit.net
    claims = audit.claims
    is_alone = frame.ranks == 1
    _gather_claims(audit, is_alone, partners)
    for p in range(net.owned):
        port_index = port_index_of(net, OUTPUT, p)
        claimant = NOBODY if claims[0, p] == _UNCLAIMED else claims[0, p]
        if claims[1, p] != _UNCLAIMED or (needs_both_ends and partners[port_index] != claimant):
            frame.port_index = port_index
            frame.other = claimant
            if claims[1, p] != _UNCLAIMED:
                fail(frame, TWO_INPUTS, -1, float(claims[1, p]))
            fail(frame, DISAGREEMENT, -1, float(partners[port_index]))
    if not is_alone:
        exchange(net, PORT_ID)  # for an alarm about what was just found
        stop_if_alarmed(net)
