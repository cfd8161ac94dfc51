"""A coflow-benchmark trace. Each mapper sends each reducer an equal part of its megabytes."""

import re

import numpy as np

from ....compiled.jit import Array
from ....errors import InputError
from ....readers import Source
from ....readers.lines import blocks, fault

_FORM = "id, milliseconds, m, m mappers, r, and r of reducer:megabytes"


def looks_like_coflows(source: Source) -> bool:
    return bool(re.match(rb"\W*\d+[ \t]+\d+\s*\n(\d+[ \t]+){5,}\d+:\d", source.head(1 << 16)))


def read_coflows(source: Source) -> tuple[int, Array]:
    """Return the number of ports, and rows that hold a time, an input, an output and a size."""
    numbered = (line for block in blocks(source) for line in block.lines())
    lines = [(number, text.split()) for number, text in numbered if text.strip()]
    number, size = lines[0] if lines else (1, [])
    if len(size) != 2 or not all(word.isdigit() and len(word) < 10 for word in size):
        raise fault(number, "a coflow trace begins with its number of ports and of coflows")
    ports, count = map(int, size)
    if len(lines) - 1 != count:
        raise InputError(f"{count} coflows were declared, and {len(lines) - 1} found")
    return ports, np.concatenate(
        [np.empty((0, 4)), *(_flows_of(*line, ports) for line in lines[1:])]
    )


def _flows_of(line: int, words: list[bytes], ports: int) -> Array:
    try:
        time = float(words[1])
        count = int(words[2])
        mappers = np.array(list(map(int, words[3 : 3 + count])), int)
        pairs = [word.split(b":") for word in words[4 + count :]]
        reducers, sizes = (
            np.array([(int(port), float(size)) for port, size in pairs]).reshape(-1, 2).T
        )
        is_sound = count > 0 and int(words[3 + count]) == len(pairs)
    except (ValueError, IndexError, OverflowError):
        is_sound = False
    if not is_sound or not (0 <= time < np.inf and ((sizes >= 0) & (sizes < np.inf)).all()):
        raise fault(line, f"expected {_FORM}")
    for port in np.r_[mappers, reducers]:
        if not 0 <= port < ports:
            raise fault(
                line, f"port {port:.0f} is not among the {ports} that were declared, from 0"
            )
    return np.stack(
        np.broadcast_arrays(time, mappers[:, None], reducers, sizes / count), -1
    ).reshape(-1, 4)
