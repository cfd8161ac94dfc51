"""How many partners each row, or each column, may take: from a number, a sequence or a mapping."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..errors import InputError
from ..spelling import first_few

WHOLE = "a capacity is a whole number, 0 or more"
_ENDLESS = 2**31  # more than any graph's rows


class Capacities(NamedTuple):
    counts: Array  # int64, by row or by column
    are_of_rows: bool


def are_counts(values: Array) -> Array:
    return np.asarray((values >= 0) & (values == np.floor(values)))


def as_counts(values: Array) -> Array:
    return np.asarray(np.minimum(values, _ENDLESS), np.int64)


def _key(name: object) -> str:
    return unicodedata.normalize("NFC", str(name).strip())


def _by_name(given: Mapping[Any, Any], labels: Sequence[object], noun: str) -> list[Any]:
    known = {_key(label): label for label in labels}
    table = {_key(k): v for k, v in given.items()}
    strangers = [k for k in table if k not in known]
    lacking = [k for k in known if k not in table]
    causes = []
    if strangers:
        causes.append(f"the table has no {noun} {first_few(map(repr, strangers))}")
    if lacking:
        causes.append(f"no capacity is given for {first_few(map(repr, lacking))}")
    if causes:
        raise InputError("; ".join(causes))
    return [table[_key(label)] for label in labels]


def counts_from(given: Any, labels: Sequence[object], noun: str) -> Array:
    """Return a capacity for each label.

    A pandas series is a mapping, unless it has only positions.
    """
    if hasattr(given, "iloc") and given.ndim == 1 and type(given.index).__name__ != "RangeIndex":
        given = given.to_dict()
    if isinstance(given, Mapping):
        given = _by_name(given, labels, noun)
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{WHOLE}, or a sequence or a mapping of them, not {given!r:.60}"
        ) from None
    if values.shape not in ((), (len(labels),)):
        raise InputError(f"there are {len(labels):,} {noun}s, but {values.size:,} capacities")
    for k in np.flatnonzero(~are_counts(values))[:1]:
        whose = f", for {noun} {labels[k]!r}" if values.ndim else ""
        raise InputError(f"{WHOLE}, not {values.flat[k]:g}{whose}")
    return as_counts(np.broadcast_to(values, len(labels)))
