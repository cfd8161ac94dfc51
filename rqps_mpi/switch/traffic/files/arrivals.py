"""A trace: packets, or flows if they have sizes."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa

from ....cluster.communicator import Communicator
from ....compiled.jit import Array
from ....errors import InputError
from ....graph.pieces import Description
from ....options.kinds import is_path
from ....readers import Hints, Source, naming_the_file, opened, trying
from ....readers.listing import Listing, listing_in, listing_of, with_mixed_separators
from ....readers.questions import Trial, question
from ....readers.tables.edges import near_twins
from ....spelling import as_text, spelled
from ...options import Sweep
from ..packets import Packets, Traffic
from .coflow import looks_like_coflows, read_coflows
from .columns import ROLES, columns_of
from .port_names import MOST_IDS, Numbering, by_id, by_name
from .times import are_whole, as_packets, as_slots, slots_in

_WANTED = "lines of a time, an input, an output and perhaps a size"
_ID = "a whole number from 0"


def read_arrivals(sweep: Sweep) -> Traffic:
    def outcome(more: dict[str, object]) -> Trial:
        tried = Description(wanted=_WANTED)
        return Trial(_read(sweep.for_reading(more), tried).in_brief(), tried.left_out)

    with trying(sweep.arrivals, outcome, Description()):
        return _read(sweep, Description(wanted=_WANTED))


def _read(sweep: Sweep, about: Description) -> Traffic:
    given = sweep.arrivals
    chosen = dict(sweep.hints)
    if is_coflow := chosen.get("format") == "coflow":
        del chosen["format"]
    name = os.fspath(given) if is_path(given) else "a list of packets"
    hints = Hints(**chosen)
    with naming_the_file(Path(name)):
        if not is_path(given):
            ports, packets = _listed(listing_of(given, hints, about), sweep, about)
        else:
            with opened(Path(name), hints, Communicator()) as source:
                if not is_coflow and looks_like_coflows(source):
                    coflows = "a coflow-benchmark trace", {"format": "coflow"}
                    raise question(None, "it is no table", coflows)
                if is_coflow:
                    ports, packets = _coflows(source, sweep)
                else:
                    ports, packets = _listed(_lines_in(source, hints, about), sweep, about)
        packets = _without_empty_flows(packets, about.notes)
    if (packets.slots[1:] < packets.slots[:-1]).any():
        packets = packets.only(np.argsort(packets.slots, kind="stable"))
    return Traffic(as_text(name), ports, packets=packets, notes=tuple(dict.fromkeys(about.notes)))


def _lines_in(source: Source, hints: Hints, about: Description) -> Listing:
    try:
        listing = listing_in(source, hints, about)
    except InputError:
        if hints != Hints() or not (mixed := with_mixed_separators(source)):
            raise
        return mixed
    return (listing.shape[1] < 3 and with_mixed_separators(source)) or listing


def _without_empty_flows(packets: Packets, notes: list[str]) -> Packets:
    if packets.sizes is None or packets.sizes.all():
        return packets
    if not packets.sizes.any():
        raise InputError("it holds no packets: every size is 0")
    notes.append(f"Flows of size 0, {np.count_nonzero(packets.sizes == 0):,} in all, are left out.")
    return packets.only(packets.sizes > 0)


def _ports_for(needed: int, given: int | None) -> int:
    if needed > (given or needed):
        raise InputError(f"it has {needed} ports, and the rest of the run {given}")
    return given or needed


def _coflows(source: Source, sweep: Sweep) -> tuple[int, Packets]:
    ports, flows = read_coflows(source)
    if not len(flows):
        raise InputError("it holds no packets")
    ports = _ports_for(ports, sweep.ports)
    times, inputs, outputs, sizes = flows.T
    slots = (
        as_slots(times - times.min(), sweep.slot_time) if sweep.slot_time else as_slots(times, 1)
    )
    ends = inputs.astype(np.int32), outputs.astype(np.int32)
    return ports, Packets(slots, *ends, as_packets(sizes, sweep.packet_size))


def _listed(listing: Listing, sweep: Sweep, about: Description) -> tuple[int, Packets]:
    notes = about.notes
    if not listing.shape[0]:
        raise InputError("it holds no packets")
    time, source, target, *size = columns_of(listing, tuple(map(str, sweep.columns)), about)
    slots = slots_in(listing, time, sweep.slot_time)
    inputs, outputs, ports = _ends(listing, [source, target], sweep.ports, notes)
    sizes = _sizes(listing, size[0], sweep.packet_size, notes) if size else None
    if sweep.packet_size and not size:
        cause = f"it has no sizes for {spelled('packet_size')} to cut up"
        raise InputError(f"{cause}; name their column in {spelled('columns')}")
    return ports, Packets(slots, inputs.astype(np.int32), outputs.astype(np.int32), sizes)


def _sizes(listing: Listing, k: int, packet_size: float | None, notes: list[str]) -> Array:
    sizes = listing.numbers(k)
    listing.require((sizes >= 0) & (sizes < np.inf), k, "the size is a number, 0 or more")
    if packet_size is None:
        remedy = f"If it is in bytes, give {spelled('packet_size')}."
        notes.append(f"Each line is a flow, and its size is in packets. {remedy}")
    return as_packets(sizes, packet_size)


def _ends(listing: Listing, ends: list[int], ports: int | None, notes: list[str]) -> Numbering:
    named = [listing.is_named(k) for k in ends]
    are_names = any(2 * np.count_nonzero(side) > len(side) for side in named)
    ids = list(map(listing.plain_numbers, ends))
    rule = "a name" if are_names else _ID
    for role, k, side, is_name in zip(ROLES[1:3], ends, ids, named, strict=True):
        is_sound = is_name if are_names and is_name.all() else are_whole(side)
        is_sound = is_sound | is_name if are_names else is_sound & ~is_name
        listing.require(is_sound, k, f"the {role} is {rule}")
    if are_names or max(side.max() for side in ids) >= MOST_IDS:
        (inputs, of_input), (outputs, of_output) = map(listing.distinct, ends)
        notes += filter(None, [near_twins(pa.concat_arrays([inputs, outputs]).unique())])
        own, other, count = by_name(inputs.to_pylist(), outputs.to_pylist(), notes)
        return own[of_input], other[of_output], _ports_for(count, ports)
    found = by_id(ids[0], ids[1], ports, notes)
    for role, k, side in zip(ROLES[1:3], ends, found[:2], strict=True):
        listing.require(side < found[2], k, f"the {role} is {_ID} to {found[2] - 1}")
    return found
