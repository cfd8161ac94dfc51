"""The small tables that steer a run. Only rank 0 needs to see their files."""

from typing import Any

from ..choices import Outages
from ..cluster.communicator import Communicator
from ..loading import load


def outages_on(comm: Communicator, given: Any, ports: int) -> Outages:
    """Read the user's outages, and return them on every rank. Collective."""
    found: Any = None
    with comm.together():
        if comm.is_root:
            found = load("..readers.outages", __package__).read_outages(given, ports)
    outages: Outages = comm.broadcast(found)
    return outages
