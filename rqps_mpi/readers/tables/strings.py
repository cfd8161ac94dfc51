"""What Arrow's arrays of text lack: a view for kernels, and a quick way to number them."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...compiled.intrinsics import prefetch, word_at
from ...compiled.jit import Array, inline, kernel, wide

Strings = Any  # an Arrow array
_ODD = 0x2545F4914F6CDD1D
_AHEAD = 24  # cells, which is about the time that a load from memory takes
_FIRST_BYTES = np.array([(1 << 8 * k) - 1 for k in range(8)] + [-1])
_PLACE = np.dtype([("hash", np.int64), ("tag", np.int32), ("serial", np.int32)], align=True)


def matches(cells: Strings, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def bytes_of(cells: Strings) -> tuple[Array, Array]:
    """Offsets and data: cell k is data[offsets[k] : offsets[k + 1]]."""
    _, offsets, data = (memoryview(buffer or b"").toreadonly() for buffer in cells.buffers())
    starts = np.frombuffer(offsets, np.uint32)[cells.offset :][: len(cells) + 1]
    return starts, np.frombuffer(data, np.uint8)


@inline
def _word(data: Array, at: int, stop: int) -> int:
    """Up to eight bytes, with nothing read past the end of the data."""
    if at + 8 <= len(data):
        return word_at(data, at) & _FIRST_BYTES[max(min(stop - at, 8), 0)]
    word = 0
    for k in range(stop - at):
        word |= wide(data[at + k]) << 8 * k
    return word


@kernel
def _make_keys(offsets: Array, data: Array, seed: int, hashes: Array, tags: Array) -> int:
    """A tag is the length and bytes 8 to 10. Each step of a hash can be undone, so with its tag
    it fixes a text of up to 11 bytes. Returns the greatest length."""
    longest = 0
    for k in range(len(hashes)):
        start, stop = wide(offsets[k]), wide(offsets[k + 1])
        tags[k] = _word(data, start + 8, stop) << 8 | (stop - start) & 0xFF
        state, longest = seed, max(longest, stop - start)
        while start < stop:
            state = (state ^ _word(data, start, stop)) * _ODD
            state ^= state >> 32 & 0xFFFFFFFF
            start += 8
        hashes[k] = state * _ODD
    return longest


@kernel
def _number(hashes: Array, tags: Array, table: Array, firsts: Array, numbers: Array) -> int:
    """By open addressing. Returns how many keys differ, or -1 once the table is half full."""
    count, mask = 0, len(table) - 1
    for k in range(len(hashes)):
        prefetch(table, hashes[min(k + _AHEAD, len(hashes) - 1)] >> 32 & mask)
        at = hashes[k] >> 32 & mask
        while table[at].serial and (table[at].hash != hashes[k] or table[at].tag != tags[k]):
            at = (at + 1) & mask
        place = table[at]
        if not place.serial:
            if 2 * count > mask:
                return -1
            firsts[count], count = k, count + 1
            place.hash, place.tag, place.serial = hashes[k], tags[k], count
        numbers[k] = place.serial - 1
    return count


def numbered(cells: Strings, seed: int = 0) -> tuple[Array, Array]:
    """Where each distinct text first occurs, and for each cell its text's place in that list."""
    hashes = np.empty(len(cells), np.int64)
    tags, firsts, numbers = (np.empty(len(cells), np.int32) for _ in range(3))
    longest = _make_keys(*bytes_of(cells), seed, hashes, tags)
    # A roomy table has few collisions, and a small one stays in cache. A sample tells the need.
    likely = 256 * (len(np.unique(hashes[hashes < -(127 << 56)])) + 4)
    size, count = min(3 * likely, 2 * len(cells)), -1
    while count < 0:
        table = np.full(2 << size.bit_length(), 0).view(_PLACE)  # zeros would fault twice a page
        size, count = 4 * size + 1, _number(hashes, tags, table, firsts, numbers)
    is_sure = count == len(cells) or longest <= 11
    if is_sure or cells.take(firsts[:count]).take(numbers) == cells:
        return firsts[:count], numbers
    return numbered(cells, seed + 1)
