"""Whether MERGE's fixed-point grid was too coarse for the weights that it compared."""

import math

import numpy as np

from ..algorithms.engine import Engine

_FEWEST_STEPS = 2**20  # to a weight, which is six digits; benchmarks/grid.py tests this


def notes_on_rounding(engine: Engine) -> list[str]:
    """Return a note if most matched weights have few digits on the grid. Collective."""
    grid = engine.grid
    problem = engine.problem
    if grid is None or (problem.integral and grid.unit <= 1):
        return []
    sizes = abs(engine.green.value)
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    is_rounded = sizes / _FEWEST_STEPS < grid.unit
    rounded, matched = problem.comm.sum([np.count_nonzero(is_rounded), len(sizes)])
    if 2 * rounded <= matched:
        return []
    cause = "The widest weights set that step"
    if grid.has_forbidden:
        cause = "That step leaves room for forbidden edges"
    return [
        f"MERGE rounds each gain down to a grid of {grid.unit:.2g}, which is coarse beside most "
        f"matched weights, so it may have passed over cycles with a small gain. {cause} at this "
        "N. The weight and the bound that are shown are exact."
    ]
