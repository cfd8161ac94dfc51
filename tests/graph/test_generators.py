import numpy as np
import pytest

from rqps_mpi.graph.generators import generate

from support import as_matrix


@pytest.mark.parametrize("family", ["uniform", "exponential", "geometric", "lowrank", "product"])
def test_a_sparse_generated_graph_is_part_of_the_complete_one(family):
    part, whole = as_matrix(generate(50, family, 7)), as_matrix(generate(50, family))
    present = ~np.isnan(part)
    assert (present.sum(axis=1) == 7).all()
    assert (part[present] == whole[present]).all()
    assert (whole > 0).all()


@pytest.mark.parametrize("degree", [None, 1, 5])
def test_the_hot_column_outweighs_the_rest_of_each_row(degree):
    weights = np.nan_to_num(as_matrix(generate(50, "hot", degree)))
    assert (weights[:, 0] > 99 * weights[:, 1:].sum(axis=1)).all()
