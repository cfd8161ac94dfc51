from fractions import Fraction

import numpy as np
import pytest

from rqps_mpi.algorithms.extremes import bound_from_extremes
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.problem import pose

from cases import KINDS, as_input, weights_of


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_bound_is_the_lesser_sum_of_largest_maxima(kind):
    for shape in ((7, 7), (3, 20), (20, 3), (1, 5)):
        weights = weights_of(kind, shape)
        for maximize in (True, False):
            values = np.fmax(weights, 0) if maximize else np.fmax(-weights, -np.inf)
            largest = (np.sort(values.max(axis))[-min(shape) :] for axis in (0, 1))
            expected = min(sum(map(Fraction, best[best > -np.inf])) for best in largest)
            graph = as_own_rows(as_input(weights), Communicator(), False)
            assert (
                bound_from_extremes(pose(graph, Communicator(), maximize, not maximize)) == expected
            )
