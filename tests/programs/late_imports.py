"""Print the modules that a first call imports while a fork would not wait for them."""

import sys

import numpy as np

from rqps_mpi import linear_sum_assignment, loading, solve

costs = np.random.default_rng(0).random((600, 600))


class Finder:
    @staticmethod
    def find_spec(name, *_):
        if not loading._threads:
            print(name)


sys.meta_path.insert(0, Finder)
linear_sum_assignment(costs)
solve(costs, slots=2)
