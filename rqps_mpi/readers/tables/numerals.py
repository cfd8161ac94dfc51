"""What a cell holds, with numbers as people write them: grouped, signed, priced, in per cent."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.jit import Array
from .strings import Strings

# A cell's kind. MARK is an absent edge. The rest are numbers: 1.5, 1,5, any other way of writing
# one, and one that was never text, as in a workbook.
EMPTY, MARK, TEXT, PLAIN, COMMA, DRESSED, TYPED = range(7)
MARKS = ("-", "\u2013", "\u2014", "x", "X", "M", "NA", "N/A", "n/a")
# These stand where weights do, so they are never names. But they may come of a fault upstream.
DOUBTFUL_MARKS = ("nan", "NaN", "NAN", "-nan", "null", "NULL", "None", "<NA>")
CURRENCY = "[$£¥\u20a0-\u20bf]"
_SPACE = "[ \u00a0\u202f]"
_APOSTROPHE = "['\u2019]"
_SIGN = "[-+\u2212]?"
_RESPELLINGS = {"true": "1", "false": "0", "\u221e": "inf", "\u2212": "-", "(": "-"}


def _pattern(decimal: str, grouper: str) -> str:
    whole = rf"(\d+|[1-9]\d?\d?(({_SPACE}|{_APOSTROPHE}|[{grouper}])\d\d\d)+)"
    finite = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?"
    after = f"{finite}({_SPACE}?({CURRENCY}|%))?"
    before = f"{CURRENCY}{_SPACE}?"
    signed = f"{_SIGN}({after}|{before}{finite}|inf|infinity|\u221e)|{before}{_SIGN}{finite}"
    return rf"(?i)^({signed}|(\({before}|{before}\(){finite}\)|true|false)$"


NUMBER_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # for Python and Arrow alike


def is_number(cell: str) -> bool:
    return any(re.match(pattern, cell, re.ASCII) for pattern in NUMBER_WITH.values())


def values_of(cells: Strings, decimal: str) -> Array:
    """Return the values of cells that match NUMBER_WITH[decimal]."""
    bare = pc.ascii_lower(cells)
    for old, new in _RESPELLINGS.items():
        bare = pc.replace_substring(bare, old, new)
    bare = pc.replace_substring_regex(bare, f"[^-0-9a-z{decimal}]+", "")
    values = np.asarray(pc.replace_substring(bare, ",", ".").cast(pa.float64()))
    return values / np.where(np.asarray(pc.ends_with(cells, "%")), 100, 1)
