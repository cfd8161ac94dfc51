"""`mwm`: an exact maximum weight matching in each slot, by SciPy. A reference, not on ports.

Ties are common, and SciPy breaks them by position, which moves mean delays by up to 8%. So it is
shown the ports in a new seeded order in each slot.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...compiled.box import unboxed
from ...compiled.callback import c_callback
from ...compiled.intrinsics import call_c
from ...compiled.jit import Array, apart, wide
from ...compiled.randomness import TIE, random_bits, shuffle
from ..point import Point
from ..queues.flows import Flows
from ..queues.packets import Queues
from .base import RunContext, Scheduler, T


class _View(NamedTuple):
    seed: int
    solve: int  # the address of a function that turns `weights` into `cols`
    orders: Array  # [side, place]
    weights: Array  # by the places of an input and an output
    cols: Array
    partner: Array  # by input


@apart
def _match(box: Any, queues: Queues, slot: int) -> int:
    view: _View = unboxed(box)
    for side in range(2):
        shuffle(view.orders[side], wide(random_bits(view.seed, TIE, side, slot)))
    for row, i in enumerate(view.orders[0]):
        for col, j in enumerate(view.orders[1]):
            view.weights[row, col] = queues.lengths[np.uintp(i), np.uintp(j)]
    if call_c(view.solve, (slot,)) != 1:
        raise RuntimeError("SciPy was cut short")
    for row, i in enumerate(view.orders[0]):
        view.partner[i] = view.orders[1, view.cols[row]]
    return 0


class Mwm(Scheduler):
    effort = 30
    bytes_a_queue = 80

    def __init__(self, chosen: Any, point: Point, context: RunContext, queues: Queues) -> None:
        super().__init__(chosen, point, context, queues)
        orders = np.tile(np.arange(point.ports, dtype=np.int32), (4, 1))
        weights = np.empty_like(queues.lengths)
        cols, partner = orders[2:]
        self._failures = list[BaseException]()
        self._solve = c_callback(
            lambda _: np.copyto(cols, linear_sum_assignment(weights, True)[1]),
            self._failures.append,
        )
        address = ctypes.cast(self._solve, ctypes.c_void_p).value or 0
        self.link(_match, _View(point.seed, address, orders, weights, cols, partner), partner)

    def host(self, slots: Callable[[], T], queues: Queues, flows: Flows) -> T:
        try:
            return slots()
        except RuntimeError:
            raise self._failures[0] from None
