"""From a merge's name to its kernel and its memory. Only the one that is asked for is loaded.

Each kernel takes (net, run_counters, state, memory, grid, log, last). It merges the batch's red
matchings into green, one slot for each line of `log`. Unless this is the `last` step of a slot, the
caller must `end_slot`.
"""

from typing import Any, NamedTuple

from ..choices import OUR_MERGES
from ..compiled.jit import compile_for
from ..loading import load
from ..network.network import Network
from ..network.partition import levels
from .matching import Grid, new_slot_log
from .merge import Matchings
from .phases import contractions


class Merger(NamedTuple):
    """A merge, for compiled code that works with any."""

    code: int  # the kernel's address, or 0 for no merge
    memory: Any


def kernel_of(merge: str) -> Any:
    if merge in OUR_MERGES:
        return getattr(load(f".ours.{merge}", __package__), f"merge_by_{merge}")
    return load(".e_serenade", __package__).merge_by_e_serenade


def memory_of(merge: str, network: Network, seed: int) -> Any:
    count = len(network.block)
    ports = network.net.ports
    if merge in OUR_MERGES:
        return load(".ours.rings", __package__).new_rings(
            count, ports, seed, contractions(ports, merge)
        )
    return load(".cycles", __package__).new_cycles(count, levels(ports), merge)


def merger_of(merge: str, network: Network, state: Matchings, seed: int) -> Merger:
    memory = memory_of(merge, network, seed)
    arguments = (
        network.net,
        network.run_counters,
        state,
        memory,
        Grid(1.0, 1.0, 0),
        new_slot_log(1),
        True,
    )
    return Merger(compile_for(kernel_of(merge), *arguments), memory)


def bytes_an_input(merge: str, ports: int) -> int:
    """Estimate the bytes of a merge's memory, and of the send buffers that its messages fill."""
    return 220 if merge in OUR_MERGES else 220 + 33 * levels(ports)


def fan_out_of(merge: str) -> int:
    """Return the usual messages a port that a round needs room for.

    Doubling's two are longer than usual.
    """
    return 3 if merge == "doubling" else 2
