"""Checkpoints of earlier versions, brought up to the present one in place."""

from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array

_PHASES_OF_VERSION_1 = (
    *("propose", "accept", "bid", "award", "rank", "broker"),
    *("link", "discover", "search", "announce", "commit"),
)


def upgrade(header: dict[str, Any], arrays: dict[str, Array], comm: Communicator) -> None:
    """Upgrade the header, and this rank's part of the arrays. Collective."""
    state = header["state"]
    if header["format_version"] < 2 and "peaks" in state:
        _name_the_phases(state)
    if header["format_version"] < 3 and "phase_peaks" in state:
        _add_up_the_counters(state, arrays, comm)
    if header["format_version"] < 4:  # the ops of its slots cannot be counted again
        state["filter_slots"] = header["slot"]
    if header["format_version"] < 5 and "phase_sums" in state:
        state |= {"lost_messages": 0, "collisions": 0}  # nothing could fail
        _bound_the_largest_messages(state)


def _bound_the_largest_messages(state: dict[str, Any]) -> None:
    """Take each phase's mean message, rounded up, for its largest, which was not kept."""
    sums = state["phase_sums"].items()
    state["phase_words"] = {name: -(-words // max(sent, 1)) for name, (sent, _, words, _) in sums}


def _name_the_phases(state: dict[str, Any]) -> None:
    """Key the counters by their phases' names.

    Version 1 listed those of one fixed set of phases.
    """
    *peaks, state["slot_peaks"] = state.pop("peaks")
    state["phase_peaks"] = dict(zip(_PHASES_OF_VERSION_1, peaks, strict=True))
    state["phase_rounds"] = dict(zip(_PHASES_OF_VERSION_1, state.pop("rounds"), strict=True))


def _add_up_the_counters(
    state: dict[str, Any], arrays: dict[str, Array], comm: Communicator
) -> None:
    """Sum each port's counters over the phases.

    Version 2 kept all four both by phase and by port.
    """
    state["phase_sums"] = {}
    for phase in [name for name in state["phase_peaks"] if f"{name}_sent" in arrays]:
        names = "sent", "received", "words", "work"
        counts = {name: arrays.pop(f"{phase}_{name}").astype(np.int64) for name in names}
        state["phase_sums"][phase] = comm.sum([each.sum() for each in counts.values()]).tolist()
        arrays[f"{phase}_messages"] = counts["sent"] + counts.pop("received")
        for name, each in counts.items():
            arrays[name] = each + arrays.get(name, 0)
