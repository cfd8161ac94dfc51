import math
from fractions import Fraction

import numpy as np
import pytest

from rqps_mpi.compiled.exact import forbidden_terms, rounded_up, to_fraction, total_of
from rqps_mpi.compiled.jit import kernel
from rqps_mpi.paper.matching import gain_on, grid_for


def test_totals_are_exact_over_the_whole_float_range():
    rng = np.random.default_rng(0)
    for _ in range(50):
        values = np.ldexp(rng.uniform(-1, 1, 40), rng.integers(-1080, 1024, 40))
        total = total_of(values[:15]) + total_of(np.append(values[15:], -np.inf))
        assert to_fraction(total) == sum(map(Fraction, values))
        assert forbidden_terms(total) == 1


@pytest.mark.parametrize(
    "value", [Fraction(1, 3), Fraction(-1, 10), Fraction(1, 10**400), Fraction(2)]
)
def test_rounding_up_is_tight(value):
    assert math.nextafter(rounded_up(value), -math.inf) < value <= rounded_up(value)


def test_gains_are_the_exact_difference_rounded_down():
    compiled, rng = (
        kernel(lambda grid, red, green: gain_on(grid, red, green)),
        np.random.default_rng(1),
    )
    for exponent in (-1060, -30, 0, 1020):
        grid = grid_for(2.0**exponent, 8, False)
        for red, green in np.ldexp(
            rng.uniform(-1, 1, (300, 2)), exponent - rng.integers(0, 70, (300, 2))
        ):
            steps = (Fraction(red) - Fraction(green)) * Fraction(grid.coarse) * Fraction(grid.fine)
            assert compiled(grid, red, green) == math.floor(steps)
            assert abs(steps) * 2**4 < 2**63
