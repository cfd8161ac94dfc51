"""From a file's names for ports to their numbers."""

import re
from collections.abc import Sequence

import numpy as np

from ....compiled.jit import Array
from ....readers.lines import shown
from ....spelling import spelled

MOST_IDS = 1 << 16  # no switch is so large, so larger numbers are addresses

Numbering = tuple[Array, Array, int]  # the inputs, the outputs, and how many ports there are


def by_id(inputs: Array, outputs: Array, ports: int | None, notes: list[str]) -> Numbering:
    """Number the ports by their ids.

    The ids count from 0, unless only counting from 1 fits the `ports`.
    """
    least = int(min(inputs.min(), outputs.min()))
    most = int(max(inputs.max(), outputs.max()))
    if least >= 1 and most == ports:
        notes.append("The ports are numbered from 1 in the file, and from 0 here.")
        return inputs - 1, outputs - 1, most
    if least == 1 and ports is None:
        notes.append(
            "The ports may be numbered from 1: port 0 is idle, and counts in the throughput. To "
            f"leave it out, give {spelled('ports', most)}."
        )
    return inputs, outputs, ports or most + 1


def _naturally(name: str) -> list[tuple[int, str]]:
    """Return a key that sorts h2 before h10."""
    return [(len(part) * (k % 2), part) for k, part in enumerate(re.split(r"(\d+)", name))]


def by_name(inputs: Sequence[str], outputs: Sequence[str], notes: list[str]) -> Numbering:
    """Number the ports by name.

    A name on both sides is one port. If no name is, each side is numbered by itself.
    """
    names = {*inputs}, {*outputs}
    sides = names if names[0].isdisjoint(names[1]) else (names[0] | names[1],) * 2
    orders = [sorted(side, key=_naturally) for side in sides]
    numbers = [{name: k for k, name in enumerate(order)} for order in orders]
    first = ", ".join(map(shown, orders[0][:3]))
    notes.append(f"The ports are numbered from 0 in the order of their names, beginning {first}.")
    own, other = (
        np.array([number[name] for name in side])
        for number, side in zip(numbers, (inputs, outputs), strict=True)
    )
    return own, other, max(map(len, orders))
