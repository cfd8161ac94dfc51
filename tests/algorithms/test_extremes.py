from fractions import Fraction

import numpy as np
import pytest

from rqps_mpi import random_graph
from rqps_mpi.algorithms.extremes import _best_of_columns, bound_from_extremes
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.graph.convert import as_own_rows
from rqps_mpi.graph.problem import pose

from cases import KINDS, as_input, weights_of
from support import as_matrix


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


@pytest.mark.parametrize("degree", [None, 3])
@pytest.mark.parametrize("band", [1, 4, 11])
def test_a_band_of_columns_at_a_time_gives_the_same_maxima(degree, band):
    graph = random_graph(11, degree=degree)
    best = _best_of_columns(pose(graph, Communicator(), True, False), range(3, 9), band)
    assert (best == np.nan_to_num(as_matrix(graph)).max(axis=0)[3:9]).all()
