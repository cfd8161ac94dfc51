"""Distributions of flows' sizes, as points of a size and its cumulative share."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ....cluster.communicator import Communicator
from ....errors import InputError
from ....graph.pieces import Description
from ....options.kinds import is_path
from ....readers import Hints, naming_the_file, opened, trying
from ....readers.lines import shown
from ....readers.listing import Listing, listing_in, listing_of
from ....readers.questions import Choice, Trial, question
from ....readers.tables.column import counts_up
from ....spelling import as_text, spelled
from ...options import Sweep
from ...point import FLOW_SIZES
from ..flows import Sizes
from .columns import INDEX, looked_up, plain_names
from .times import as_packets

_PACKET_BYTES = 1460
# Per cent by size. DCTCP (Alizadeh et al., 2010), as HPCC gives it:
_WEB = "0:0 10:15 20:20 30:30 50:40 80:53 200:60 1000:70 2000:80 5000:90 10000:97 30000:100"
# VL2 (Greenberg et al., 2009), as dcPIM gives it:
_MINING = "1:0 1:50 2:60 3:70 7:80 267:90 2107:95 66667:99 666667:100"
_NAMED = {"websearch": (1000, _WEB), "datamining": (1460, _MINING)}  # with the unit, in bytes
_WANTED = "lines of a size and, last, its cumulative share"
# Parts of headings, in lower case.
_CUMULATIVE = r"(?<!c)cdf|cum|percentile|quantile"
_SHARE = r"share|prob|frac|percent|pct|%|^[pf]$"
_SIZE = r"size|byte|packet|pkt|len|^[kmg]?b$"


def read_sizes(sweep: Sweep, notes: list[str]) -> Sizes:
    given = sweep.flows
    if isinstance(given, str) and given in _NAMED:
        unit, points = _NAMED[given]
        sizes, shares = np.array([point.split(":") for point in points.split()], float).T
        return _checked(given, sizes * unit, shares, sweep.packet_size or _PACKET_BYTES)
    if is_path(given) and given != "-" and not os.path.exists(given):
        raise InputError(f"flows are {', '.join(FLOW_SIZES)} or a file of sizes, not {given!r}")

    def outcome(more: dict[str, object]) -> Trial:
        tried = Description(wanted=_WANTED)
        return Trial(_extent(_read(sweep.for_reading(more), tried)), tried.left_out)

    with trying(given, outcome, Description()):
        found = _read(sweep, Description(wanted=_WANTED, notes=notes))
    if sweep.packet_size is None:
        hint = f"If they are in bytes, give {spelled('packet_size')}."
        notes.append(f"The sizes are taken as packets, for {_extent(found)}. {hint}")
    return found


def _extent(sizes: Sizes) -> str:
    return f"flows of up to {sizes.largest:,} packets"


def _read(sweep: Sweep, about: Description) -> Sizes:
    given = sweep.flows
    name = os.fspath(given) if is_path(given) else "a list of sizes"
    hints = Hints() if sweep.has_rates else Hints(**sweep.hints)
    with naming_the_file(Path(name)):
        if not is_path(given):
            return _listed(name, listing_of(given, hints, about), sweep, about)
        with opened(Path(name), hints, Communicator()) as source:
            return _listed(as_text(name), listing_in(source, hints, about), sweep, about)


def _listed(name: str, listing: Listing, sweep: Sweep, about: Description) -> Sizes:
    if not listing.shape[0] or listing.shape[1] < 2:
        raise InputError(f"it must have {_WANTED}")
    size, share = [looked_up(listing, str(name)) for name in sweep.columns] or _columns(listing)
    if size == share:
        raise InputError("the size and the share each need a column of their own")
    sizes = listing.numbers(size)
    shares = listing.numbers(share)
    for k, what, values in ((size, "a size", sizes), (share, "a cumulative share", shares)):
        is_sound = (np.diff(values, prepend=0) >= 0) & (values < np.inf)
        listing.require(is_sound, k, f"{what} is a number, and no less than 0 or the one before")
    could_be_backwards = len(sizes) > 1 and sizes[0] < 1 and np.isclose(sizes[-1], 1, 1e-4)
    if could_be_backwards and shares[-1] > 2 and not (sweep.columns or sweep.packet_size):
        cause = "the sizes end at 1, as shares would"
        raise question(None, cause, _choice(listing, share, size), _choice(listing, size, share))
    if not np.isclose(shares[-1], [1, 100], 1e-4).any():
        cause = f"the last share is 1 or 100, not {shares[-1]:g}"
        raise listing.fault(len(shares) - 1, share, cause)
    about.leave_out(listing.names_besides([size, share]))
    return _checked(name, sizes, shares, sweep.packet_size or 1)


def _columns(listing: Listing) -> list[int]:
    """Return the positions of the size and the share: by heading, or else the first and last."""
    names = plain_names(listing)
    everything = list(range(listing.shape[1]))
    if all(name.isdecimal() for name in names):
        sizes = everything[:1]
        shares = everything[-1:]
        if len(everything) > 2 and counts_up(listing.plain_numbers(0)):  # it may be an index
            sizes += [k for k in everything[1:-1] if np.ptp(listing.plain_numbers(k)) > 0]
    else:
        others = [k for k in everything if not re.fullmatch(INDEX, names[k])]
        others = others if len(others) > 1 else everything
        shares = _headed(_CUMULATIVE, listing, others) or _headed(_SHARE, listing, others)
        sizes = _headed(_SIZE, listing, [k for k in others if k not in shares])
        if not (sizes or shares) and len(others) == 2:
            return others
        sizes = sizes or [k for k in others if k not in shares]
        shares = shares or [k for k in others if k not in sizes]
    pairs = [(size, share) for size in sizes for share in shares if size != share]
    if len(pairs) == 1:
        return list(pairs[0])
    cause = "it is not clear which columns hold the size and its cumulative share"
    asked = question(None, cause, *(_choice(listing, *pair) for pair in pairs))
    form = f"Give their names or numbers: {spelled('columns', 'SIZE,SHARE')}"
    raise asked.worded(form=form, cells=listing.head())


def _headed(pattern: str, listing: Listing, among: list[int]) -> list[int]:
    return [k for k in among if re.search(pattern, listing.names[k].lower())]


def _choice(listing: Listing, size: int, share: int) -> Choice:
    size_name, share_name = (
        shown(listing.names[k]) if listing.names else f"column {k + 1}" for k in (size, share)
    )
    return f"size in {size_name}, share in {share_name}", {"columns": f"{size + 1},{share + 1}"}


def _checked(name: str, sizes: Any, shares: Any, packet_size: float) -> Sizes:
    as_packets(sizes, packet_size)
    return Sizes(name, np.r_[sizes[0], sizes] / packet_size, np.r_[0, shares / shares[-1]])
