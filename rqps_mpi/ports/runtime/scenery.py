"""What a replay sees of a written protocol's ports: their partners, and their state."""

import math
from typing import Any

import numpy as np

from ...compiled.jit import Array
from ...network.net import Net
from ...network.recording import Scene
from ..program import Program
from .frame import Frame

MOST_CELLS = 256  # of an array. So many more are shown when they change, each under its index.


class Scenery:
    def __init__(
        self, program: Program, net: Net, frame: Frame, states: Array, partners: Array, down: Array
    ) -> None:
        self._program = program
        self._net = net
        self._frame = frame
        self._states = states
        self._partners = partners.reshape(2, -1)[:, : net.owned]
        self._down = down.reshape(2, -1)[:, : net.owned]
        self._seen: dict[str, Array] = {}

    def fields(self) -> dict[str, Any]:
        """Return the sizes of each field of the state, and what is shown of it at the start."""
        found = {}
        for name, (item, sizes) in self._program.layout.state_shapes.items():
            blank = [item()] * min(MOST_CELLS, math.prod(sizes)) if sizes else item()
            found[name] = {"sizes": sizes, "blank": blank}
        return found

    def scene(self) -> Scene | None:
        """Return what has changed in the ports' state in this step, or None outside the steps."""
        step = int(self._frame["round"])
        changes = dict[tuple[int, int], dict[str, Any]]()
        if step == len(self._program.order):
            return None
        layout = self._program.layout
        for name, field in layout.state.items():
            shape = layout.state_shapes[name]
            words = self._states[:, :, layout.words_of(field, shape)].copy()
            is_first = name not in self._seen
            differs = words != self._seen.get(name, words)
            self._seen[name] = words
            values: Array = (words.view(float) if field.is_float else words).astype(shape.item)
            for p, side in np.argwhere(differs.any(axis=2) | is_first).tolist():
                fields = changes.setdefault((side, self._net.first + p), {})
                shown = values[p, side, :MOST_CELLS].tolist()
                fields[name] = shown if field.is_array else shown[0]
                for k in np.flatnonzero(differs[p, side, MOST_CELLS:])[:MOST_CELLS] + MOST_CELLS:
                    fields[f"{name} {k}"] = values[p, side, k].item()
        return Scene(step, self._partners.copy(), changes, self._down > 0)
