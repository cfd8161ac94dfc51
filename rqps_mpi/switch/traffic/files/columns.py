"""Which columns of a list of packets hold the time, the input, the output and perhaps a size."""

import re

import numpy as np

from ....errors import InputError
from ....graph.pieces import Description
from ....readers.lines import shown
from ....readers.listing import Listing
from ....readers.questions import Choice, question
from ....readers.tables.roles import columns_called
from ....spelling import spelled

ROLES = "time", "input", "output", "size"
_PORT = "(port|id|ip|addr|address|host|node|rack|mac)?"
_NAMES = (  # in lower case, without units or punctuation
    "(frame|packet|arrival|start|flowstart)?(slot|timeslot|t|ts|time|timestamp|tick|cycle)(epoch|relative|s|ms|us|ns|sec)?|arrival|start|epoch",
    f"(ip|eth)?(input|in|i|src|source|from|ingress|sender){_PORT}",
    f"(ip|eth)?(output|out|j|dst|dest|destination|to|egress|receiver|target){_PORT}",
    "(flow)?(size|bytes|packets|length|len)(bytes|packets|b|kb|mb)?|framelen"
    "|(n|num|no|number|total)?(of)?(packet|pkt)s|(n|num|no)(packet|pkt)|(packet|pkt)s?(count|cnt)",
)
_AMOUNT = "packet|pkt|byte|octet|flit|cell|count|cnt|size|len|vol|amount|quantity|qty|^n(um)?$"
_OF_ONE_PACKET = (
    "(packet|pkt|flit|cell)(id|no|nr|num|number|seq|type|kind|class|size|len|length)(bytes|b)?"
    "|hops?(count|cnt)|.*id"
)
INDEX = "|index|unnamed0|no|id"


def columns_of(listing: Listing, wanted: tuple[str, ...], about: Description) -> list[int]:
    """Return their positions. `wanted` is the user's choice, by name or by number from 1."""
    width = listing.shape[1]
    if width < 3:
        raise InputError(
            f"a packet needs a time, an input and an output, and lines here have {width} fields"
        )
    found = (
        [looked_up(listing, name) for name in wanted]
        or _by_names(listing)
        or _as_in_an_array(listing, about.notes)
        or _by_places(listing)
    )
    if len({*found}) < len(found):
        raise InputError(
            "the time, the input, the output and the size each need a column of their own"
        )
    if not wanted and len(found) == 3:
        _refuse_unused_amounts(listing, found)
    about.leave_out(listing.names_besides(found))
    return found


def _refuse_unused_amounts(listing: Listing, found: list[int]) -> None:
    """Ask about a column whose heading suggests that a line stands for several packets."""
    amounts = [
        k
        for k, name in enumerate(plain_names(listing))
        if k not in found
        and re.search(_AMOUNT, name)
        and not re.fullmatch(_OF_ONE_PACKET, name)
        and np.isfinite(listing.plain_numbers(k)).any()
    ]
    if amounts:
        cause = f"column {shown(listing.names[amounts[0]])} may be the size of a flow"
        layouts = [*((*found, k) for k in amounts), tuple(found)]
        raise question(None, cause, *(_choice(listing, layout) for layout in layouts))


def looked_up(listing: Listing, name: str) -> int:
    fitting = columns_called(name, listing.names, listing.shape[1])
    if len(fitting) != 1:
        present = ", ".join(map(shown, listing.names[:12])) or f"1 to {listing.shape[1]}"
        raise InputError(f"{shown(name)} does not name one column; they are {present}")
    return fitting[0]


def plain_names(listing: Listing) -> list[str]:
    return [re.sub(r"[(\[].*|[\W_]", "", name.lower()) for name in listing.names]


def _named_for(listing: Listing) -> list[list[int]]:
    names = plain_names(listing)
    return [[k for k, name in enumerate(names) if re.fullmatch(role, name)] for role in _NAMES]


def _by_names(listing: Listing) -> list[int]:
    fitting = _named_for(listing)
    is_clear = all(len(each) == 1 for each in fitting[:3]) and len(fitting[3]) < 2
    return [k for each in fitting for k in each] if is_clear else []


def _as_in_an_array(listing: Listing, notes: list[str]) -> list[int]:
    """Take a frame's three columns by position, unless some name says otherwise."""
    agree = all({*each} <= {role} for role, each in enumerate(_named_for(listing)))
    if not (listing.is_frame and listing.shape[1] == 3 and agree):
        return []
    if not all(name.isdecimal() for name in listing.names):
        notes.append(f"The columns are taken as {_choice(listing, (0, 1, 2))[0]}.")
    return [0, 1, 2]


def _by_places(listing: Listing) -> list[int]:
    """Take three fields with no names as a slot, an input and an output.

    Ask about any other table.
    """
    names = plain_names(listing)
    fields = list(range(listing.shape[1]))
    if names and re.fullmatch(INDEX, names[0]) and len(fields) > 3:
        fields = fields[1:]
        names = names[1:]
    numbers = {k: listing.plain_numbers(k) for k in fields[:8]}
    rising = [k for k, x in numbers.items() if x[0] < x[-1] and (x[1:] >= x[:-1]).all()]
    if len(fields) == 3 and all(name.isdecimal() for name in names):
        first, second, last = numbers.values()
        is_time_last = (
            rising == fields[2:] and len(last) > 3 and last[-1] > np.fmax(first, second).max()
        )
        if not is_time_last:
            return fields
    times, inputs, outputs, sizes = _named_for(listing)
    rest = [k for k in fields if k not in (times or rising)]
    ends = inputs + outputs if inputs and outputs else rest[:2]
    sizes = sizes or [k for k in rest if k not in ends]
    tops = [np.nanmax(numbers.get(k, 0), initial=0) for k in rest]
    has_size = len(rest) == 3 and tops[2] > 4 * max(tops[:2])
    is_favoured = len(times or rising) == 1 and len(ends) == 2 and len(sizes) < 2
    is_favoured &= bool(inputs and outputs) or len(rest) == 2 or has_size
    layouts = dict.fromkeys((*(times or rising), *ends, *size) for size in (sizes, ()))
    cause = "it is not clear which columns hold the time, the input and the output"
    asked = question(None, cause, *(_choice(listing, each) for each in layouts if is_favoured))
    form = f"Give their numbers, with any size last: {spelled('columns', 'TIME,INPUT,OUTPUT')}"
    raise asked.worded(form=form, cells=listing.head())


def _choice(listing: Listing, layout: tuple[int, ...]) -> Choice:
    roles = (
        f"{role} in {shown(listing.names[k]) if listing.names else f'column {k + 1}'}"
        for role, k in zip(ROLES, layout, strict=False)
    )
    return ", ".join(roles), {"columns": ",".join(str(k + 1) for k in layout)}
