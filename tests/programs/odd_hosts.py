"""The library where it is least at home. The argument names a case, which must print `ok`."""

import os
import signal
import sys
import threading
import time

import numpy as np
import pytest


def assign_everything():
    from scipy.sparse import eye_array

    import rqps_mpi

    product = np.outer(range(600), range(600))
    for costs in (product[:50, :50], product, np.ones((2100, 2100), "i1")):
        assert sorted(rqps_mpi.linear_sum_assignment(costs)[1]) == list(range(len(costs)))
    assert rqps_mpi.linear_sum_assignment(eye_array(300))[1].tolist() == list(range(300))


def windows():
    import numba  # noqa: F401 (these have their own ways there)
    import psutil  # noqa: F401

    sys.modules |= {"resource": None, "fcntl": None}
    del os.pread, os.fork, os.register_at_fork, os.sched_getaffinity, time.CLOCK_MONOTONIC
    del signal.SIGUSR1, signal.SIGKILL, signal.SIGHUP, signal.SIGPIPE
    from rqps_mpi import read_graph, simulate_switch, solve
    from rqps_mpi.cli.main import main

    assign_everything()
    for call in (lambda: solve([[1]]), lambda: read_graph("w.csv"), simulate_switch):
        with pytest.raises(Exception, match="need Linux, macOS or WSL"):
            call()
    sys.argv[1:] = "solve", "--random", "3"
    with pytest.raises(SystemExit, match="1"):
        main()


def unguarded_imports():
    """Every module is imported where a fork would wait for it."""
    import scipy.sparse  # noqa: F401

    from rqps_mpi import loading

    loose = []
    sys.addaudithook(
        lambda event, about: event == "import" and not loading._threads and loose.append(about[0])
    )
    assign_everything()
    assert not loose, loose


def fork():
    import rqps_mpi

    def assign():
        return rqps_mpi.linear_sum_assignment(np.eye(50))

    (thread := threading.Thread(target=assign)).start()
    for module in ("rqps_mpi.assignment.replacement", "scipy.optimize"):
        while module not in sys.modules:
            time.sleep(0)
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(len(assign()[0]) - 50)
        assert os.waitpid(child, 0)[1] == 0
    thread.join()


def fork_hooks():
    """One that is registered after ours would take its lock, and then ours would wait."""
    import rqps_mpi.loading  # noqa: F401

    late = []
    os.register_at_fork = lambda before=None, **_: late.append(before)
    assign_everything()
    assert not any(late), late


def communicators():
    import mpi4py

    import rqps_mpi

    mpi4py.rc(initialize=False)
    from mpi4py import MPI

    def refused(comm, says):
        with pytest.raises(rqps_mpi.InputError, match=says):
            rqps_mpi.solve([[1]], comm=comm)

    class Unreadable:
        def __array__(self, *_, **__):
            class LocalError(Exception):
                pass

            raise LocalError("no array")

    refused(world := MPI.COMM_WORLD, "not been initialised")
    MPI.Init()
    refused(MPI.COMM_NULL, "COMM_NULL")
    refused("world", "an mpi4py communicator")
    if world.size > 1:
        refused(MPI.COMM_SELF.Create_intercomm(0, world, 1 - world.rank), "intercommunicator")

    # An attribute is copied with each duplicate of the communicator, and deleted as that is freed.
    copies = []
    key = MPI.Comm.Create_keyval(
        lambda *_: copies.append(1) or 1, lambda *_: copies and copies.pop()
    )
    world.Set_attr(key, 1)
    with pytest.raises(Exception, match="no array"):
        rqps_mpi.solve(Unreadable() if world.rank == 0 else [[1]], comm=world)
    driver = sys.modules["rqps_mpi.drivers.solve"]
    driver.run_in_shares, real = lambda *_, **__: 1 / 0, driver.run_in_shares
    with pytest.raises(ZeroDivisionError):
        rqps_mpi.solve([[1]], comm=world)
    driver.run_in_shares = real
    assert not copies
    assert rqps_mpi.solve([[2]], comm=world).weight == 2
    world.Delete_attr(key)
    MPI.Finalize()
    refused(world, "been finalised")


if __name__ == "__main__":
    globals()[sys.argv[1]]()
    print("ok")
