"""The library on three real ranks gives what it gives in one process.

Rounds go through Alltoall here, as between hosts. Most other tests use the shared window.
"""

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from cases import instances, weights_of
from programs.library_calls import calls, half_solve
from support import NO_WINDOW, also, on_ranks


@pytest.mark.parametrize("variables", [{}, also(NO_WINDOW)])
def test_three_ranks_match_one_process(variables, tmp_path):
    weights = weights_of("uniform", (45, 38))
    files = [tmp_path / name for name in ("w.npy", "w.mtx", "w.csv", "w.npz", "edges.csv")]
    np.save(files[0], np.asfortranarray(weights))
    scipy.io.mmwrite(files[1], weights)
    np.savetxt(files[2], weights, delimiter=",")
    sparse.save_npz(files[3], sparse.csc_array(weights))
    edges = [f"{44 - i},{j},{weights[44 - i, j]}" for i, j in np.ndindex(45, 38)]
    files[4].write_text("\n".join(["row,col,weight", *edges]))

    found = on_ranks("library_calls", 3, tmp_path, *files, env=variables)
    for case, expected in calls(files).items():
        assert found[case] == expected, case
    assert len({found[(file.name,)][0] for file in files}) == 1
    for path, case in instances():
        if "optimum" in case:
            assert found[path.name, *case["options"]][0] == pytest.approx(
                case["optimum"], rel=1e-11
            )
    assert found["halves"] == [half_solve(0), half_solve(1), half_solve(0)]
    assert "different options" in found["other seeds"][1]
    assert "row 30, column 4 is NaN" in found["nan on one rank"][1]
