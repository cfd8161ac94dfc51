import numpy as np
import pytest

from rqps_mpi.algorithms.written import Written


@pytest.fixture
def states(monkeypatch):
    """The last run's state, as [port, side, word]."""
    found, counts = [], Written.counts
    monkeypatch.setattr(
        Written, "counts", lambda self: found.append(self._executor.states) or counts(self)
    )
    return lambda kind=np.int64: found[-1].view(kind)
