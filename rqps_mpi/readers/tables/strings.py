"""What Arrow's arrays of text lack: a view for kernels, and a quick way to number them."""

import unicodedata
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.intrinsics import prefetch, word_at
from ...compiled.jit import Array, inline, kernel, wide

Strings = Any  # an Arrow array
WORTH_COMPILING = 10_000  # cells; a small table does not wait for kernels
_ODD = 0x2545F4914F6CDD1D
_AHEAD = 20  # cells, which is about the time that a load from memory takes
_SERIAL = (1 << 31) - 1


def matches(cells: Strings, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def bytes_of(cells: Strings) -> tuple[Array, Array]:
    """Return the cells' offsets and data: cell k is data[offsets[k] : offsets[k + 1]]."""
    _, offsets, data = (memoryview(buffer or b"").toreadonly() for buffer in cells.buffers())
    starts = np.frombuffer(offsets, np.uint32)[cells.offset :][: len(cells) + 1]
    return starts, np.frombuffer(data, np.uint8)


def has_any(cells: Strings, marks: bytes) -> bool:
    offsets, data = bytes_of(cells)
    text = data[offsets[0] : offsets[-1]]
    return text.min(initial=255) <= max(marks) and any(map(text.tobytes().__contains__, marks))


def initials(cells: Strings) -> Array:
    """Tell for each byte value whether some cell begins with it. No cell may be empty."""
    offsets, data = bytes_of(cells)
    return np.bincount(data[offsets[:-1]], minlength=256) > 0


def is_ascii(cells: Strings) -> bool:
    return bool(bytes_of(cells)[1].max(initial=0) < 128)


def normalized(cells: Strings, form: Literal["NFC", "NFKC"]) -> Strings:
    """Normalise the cells in Python, since Arrow up to 25 decomposes where it should compose."""
    if is_ascii(cells):
        return cells
    odd = pc.invert(pc.string_is_ascii(cells))
    texts = [unicodedata.normalize(form, text) for text in cells.filter(odd).to_pylist()]
    return pc.replace_with_mask(cells, odd, pa.array(texts, cells.type))


@inline
def _last_word(data: Array, at: int, stop: int) -> int:
    """Return a text's last bytes, up to eight, as one word. Nothing outside the data is read."""
    if stop >= 8 and stop > at:
        return wide(np.uint64(word_at(data, stop - 8)) >> np.uint64(64 - 8 * (stop - at)))
    word = 0
    while stop > at:
        word = word << 8 | data[stop - 1]
        stop -= 1
    return word


@inline
def _mixed(state: int) -> int:
    return state * _ODD ^ (state * _ODD >> 32 & 0xFFFFFFFF)


@kernel
def _hash(offsets: Array, data: Array, seed: int, hashes: Array) -> None:
    for k in range(len(hashes)):
        at, stop = wide(offsets[k]), wide(offsets[k + 1])
        state = _mixed(seed + stop - at)
        while stop - at > 8:
            state = _mixed(state ^ word_at(data, at))
            at += 8
        hashes[k] = _mixed(_mixed(state ^ _last_word(data, at, stop)))


@kernel
def _number(hashes: Array, table: Array, firsts: Array, numbers: Array) -> int:
    """Number the distinct hashes, and return how many there are, or -1 if the table gets half full.

    The table uses open addressing. A place holds the top of a hash, and a serial number from 1.
    """
    count = 0
    mask = len(table) - 1
    for k in range(len(hashes)):
        prefetch(table, hashes[min(k + _AHEAD, len(hashes) - 1)] & mask)
        at = hashes[k] & mask
        while table[at] and (table[at] ^ hashes[k]) & ~_SERIAL:
            at = (at + 1) & mask
        if not table[at]:
            if 2 * count > mask:
                return -1
            firsts[count] = k
            count += 1
            table[at] = hashes[k] & ~_SERIAL | count
        numbers[k] = (table[at] & _SERIAL) - 1
    return count


@kernel
def _agree(offsets: Array, data: Array, bounds: Array, names: Array, numbers: Array) -> bool:
    """Tell whether each text is the name that has its number."""
    difference = 0
    for k in range(len(numbers)):
        if k + 2 * _AHEAD < len(numbers):
            prefetch(bounds, wide(numbers[k + 2 * _AHEAD]))
            prefetch(names, wide(bounds[np.uintp(numbers[k + _AHEAD])]))
        at = wide(offsets[k])
        stop = wide(offsets[k + 1])
        number = np.uintp(numbers[k])
        there, end = wide(bounds[number]), wide(bounds[1:][number])
        if stop - at != end - there:
            return False
        while stop - at > 8:
            difference |= word_at(data, at) ^ word_at(names, there)
            at += 8
            there += 8
        difference |= _last_word(data, at, stop) ^ _last_word(names, there, end)
    return not difference


def numbered(cells: Strings, seed: int = 0) -> tuple[Strings, Array, Array]:
    """Return the distinct texts in order, where each first occurs, and each cell's number."""
    if len(cells) < WORTH_COMPILING:
        numbers = np.asarray((coded := cells.dictionary_encode()).indices)
        return coded.dictionary, np.unique(numbers, return_index=True)[1], numbers
    hashes = np.empty(len(cells), np.int64)
    firsts, numbers = np.empty((2, len(cells)), np.int32)
    _hash(*bytes_of(cells), seed, hashes)
    # A roomy table has few collisions, and a small one stays in cache. A sample tells the need.
    likely = 256 * (len(np.unique(hashes[hashes < -(127 << 56)])) + 4)
    size = min(4 * likely, 2 * len(cells))
    count = -1
    while count < 0:
        table = np.full(1 << size.bit_length(), 0)  # zeros would fault twice a page
        size = 4 * size + 1
        count = _number(hashes, table, firsts, numbers)
    names = cells if count == len(cells) else cells.take(firsts[:count])
    if names is cells or _agree(*bytes_of(cells), *bytes_of(names), numbers):
        return names, firsts[:count], numbers
    return numbered(cells, seed + 1)
