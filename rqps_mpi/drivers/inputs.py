"""The small tables that steer a run. Only rank 0 needs to see their files."""

import hashlib
from typing import Any

import numpy as np

from ..algorithms.engine import Start
from ..choices import Outages
from ..cluster.communicator import Communicator
from ..cluster.spread import deal_rows
from ..errors import InputError
from ..loading import load
from ..network.partition import Partition
from ..ports.program import Program
from ..ports.script import Script
from ..run.placing import Placing
from ..spelling import spelled


def outages_on(comm: Communicator, given: Any, ports: int) -> Outages:
    """Read the user's outages, and return them on every rank. Collective."""
    found: Any = None
    with comm.together():
        if comm.is_root:
            found = load("..readers.outages", __package__).read_outages(given, ports)
    outages: Outages = comm.broadcast(found)
    return outages


def refuse_start_for(algorithm: str | Script, ports: int) -> None:
    """Refuse an algorithm that cannot begin with a given matching."""
    if isinstance(algorithm, Script):
        can_start = Program(algorithm, ports).merges
        cause = "does not use MERGE, so keeps no matching"
    else:
        can_start = algorithm in ("serenade", "serena")
        cause = "would need its prices too"
    if not can_start:
        raise InputError(
            f"{spelled('start')} is for serenade, serena and protocols that use MERGE; {algorithm} "
            f"{cause}"
        )


def start_on(comm: Communicator, given: Any, placing: Placing) -> Start:
    """Read the matching with which to begin, and return this rank's part of it. Collective."""
    if placing.graph is not placing.users:
        raise InputError(
            f"{spelled('start')} pairs one row with one column, so it cannot be used with "
            "capacities or with an assignment that must leave rows out"
        )
    partners = None
    digest = ""
    notes: list[str] = []
    with comm.together():
        if comm.is_root:
            outputs = load("..readers.start", __package__).read_start(given, placing.graph, notes)
            partners = np.c_[outputs, np.argsort(outputs)].astype(np.int32)
            digest = hashlib.sha256(partners.data).hexdigest()[:16]
    firsts = np.array(Partition.of(max(placing.graph.shape), comm.size).boundaries())
    own = deal_rows(partners, lambda piece, start: firsts - start, comm)
    return Start(own[:, 0], own[:, 1], *comm.broadcast((digest, notes)))
