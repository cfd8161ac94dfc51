import numpy as np
import pytest
from scipy import sparse

from rqps_mpi.graph import sorting
from rqps_mpi.graph.pieces import Entries


@pytest.mark.parametrize("shape", [(1, 2**28), (3, 70_000), (40, 130), (900, 9), (9000, 9000)])
def test_edges_come_out_as_scipy_orders_them(shape, monkeypatch):
    monkeypatch.setattr(sorting, "_EDGES_A_TASK", 500)
    rng, own = np.random.default_rng(0), range(5, 5 + shape[0])
    rows, cols = np.divmod(rng.choice(np.prod(shape), 2600, replace=False), shape[1])
    edges = Entries(rows + own.start, cols, rng.random(len(rows)))
    found = sorting.sorted_rows(edges, own)
    expected = sparse.csr_array((edges.values, (rows, cols)), shape)
    assert found.held == own
    for ours, theirs in zip(
        found[2:], (expected.indptr, expected.indices, expected.data), strict=True
    ):
        np.testing.assert_array_equal(ours, theirs)
    assert sorting.sorted_rows(Entries(*(np.r_[part, part[7]] for part in edges)), own) is None
