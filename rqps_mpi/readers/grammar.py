"""A fast check that every line of a block is exactly the expected numbers.

SciPy's Matrix Market reader is the quickest parser to hand, but it takes `1,5` for 1 and ignores
whatever follows the last field. It is given only blocks that this automaton accepts.
"""

import functools
import itertools
import mmap
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ..compiled.jit import Array, kernel

_START, _REJECT = 0, 1
_PART_BYTES = 1 << 20
_DIGITS = b"0123456789"
_BLANKS = b" \t"


@functools.cache
def _automaton(indices: int, reals: int) -> Array:
    table = np.full((64, 256), _REJECT, np.uint16)
    fresh = itertools.count(_REJECT + 1)

    def on(states: list[int], characters: bytes, target: int) -> None:
        table[np.ix_(states, list(characters))] = target

    gap = _START
    for position in range(indices + reals):
        whole = next(fresh)
        on([gap], _BLANKS, gap)
        on([gap, whole], _DIGITS, whole)
        complete = [whole]
        if position >= indices:
            signed, bare_point, fraction, e, e_signed, exponent = itertools.islice(fresh, 6)
            on([gap], b"-", signed)
            on([signed], _DIGITS, whole)
            on([gap, signed], b".", bare_point)
            on([whole], b".", fraction)
            on([bare_point, fraction], _DIGITS, fraction)
            on([whole, fraction], b"eE", e)
            on([e], b"+-", e_signed)
            on([e, e_signed, exponent], _DIGITS, exponent)
            complete += [fraction, exponent]
        gap = next(fresh)
        on([*complete, gap], _BLANKS, gap)
    on([*complete, gap], b"\n", _START)
    return table.ravel() << 8  # so that state + byte indexes the table


@kernel
def _accepts(table: Array, text: Array, cuts: Array) -> bool:
    """Run the parts between the cuts side by side: one alone would wait on each table look-up."""
    a = b = c = d = np.uint16(_START)
    first = text[cuts[0] :]
    second = text[cuts[1] :]
    third = text[cuts[2] :]
    fourth = text[cuts[3] :]
    shortest = min(cuts[1] - cuts[0], cuts[2] - cuts[1], cuts[3] - cuts[2], cuts[4] - cuts[3])
    for k in range(shortest):
        a = table[a + first[k]]
        b = table[b + second[k]]
        c = table[c + third[k]]
        d = table[d + fourth[k]]
    for part, state in enumerate((a, b, c, d)):
        for k in range(cuts[part] + shortest, cuts[part + 1]):
            state = table[state + text[k]]
        if state != _START:
            return False
    return True


def is_plain(text: bytes, indices: int, reals: int) -> bool:
    """Tell whether each line is `indices` whole numbers and then `reals` decimal numbers."""
    cuts = [0, *(text.find(b"\n", len(text) * k // 4) + 1 for k in (1, 2, 3)), len(text)]
    return _accepts(_automaton(indices, reals), np.frombuffer(text, np.uint8), np.array(cuts))


def is_plain_from(path: Path, start: int, indices: int, reals: int) -> bool:
    """Tell whether a file `is_plain` from byte `start` on, checking a part on each core."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
        ends = (
            view.find(b"\n", at) + 1 or len(view) for at in range(start, len(view), _PART_BYTES)
        )
        cuts = sorted({start, *ends, len(view)})

        def check(first: int, stop: int) -> bool:
            text = os.pread(file.fileno(), min(stop - first, 2 * _PART_BYTES), first)
            return (
                len(text) == stop - first and text[-1:] == b"\n" and is_plain(text, indices, reals)
            )

        with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
            return all(pool.map(check, cuts, cuts[1:]))
