"""Every packet that comes and goes, for several schedulers: switch_packets.py SAVED"""

import pickle
import sys
from unittest import mock

import numpy as np

from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.switch.jobs import jobs_of
from rqps_mpi.switch.options import Sweep
from rqps_mpi.switch.schedulers.base import RunContext
from rqps_mpi.switch.simulation import simulate
from rqps_mpi.switch.switch import Switch

SLOTS = 300
CASES = (2, "uniform", 1.0, None), (7, "log-diagonal", 0.9, None), (20, "quasi-diagonal", 0.8, 6)


def watched(comm, **options):
    """Arrivals as (slot, input, output), departures with their delays too, and the run."""
    came, left, advance = [], [], Switch.advance

    def note(switch, stretch):
        counts = np.diff(stretch.offsets)
        slots = stretch.first_slot + np.repeat(range(len(counts)), counts)
        for slot, (position, output) in zip(slots.tolist(), stretch.arrivals.tolist(), strict=True):
            came.append((slot, switch.block.start + position, output))
        sent, _ = outcome = advance(switch, stretch)
        left.extend((slot, i, j, slot - arrived) for slot, i, j, arrived, _ in sent.tolist())
        return outcome

    (job,) = jobs_of(Sweep(**options), comm)
    with mock.patch.object(Switch, "advance", note):
        run = simulate(job, RunContext(comm), lambda share: None)
    del run["series"]
    run.pop("port_costs", None)
    return *(sorted(sum(comm.allgather(part), [])) for part in (came, left)), run  # noqa: RUF017


def packets_of(scheduler, case, comm):
    options = dict(zip(("ports", "traffic", "load", "burst"), case, strict=True))
    return watched(comm, scheduler=scheduler, slots=SLOTS, warmup=0, seed=5, **options)


if __name__ == "__main__":
    from mpi4py import MPI

    with Communicator.on(MPI.COMM_WORLD) as comm:
        names = "qps-serenade", "serenade", "qps-2", "islip", "sw-qps"
        found = {(name, case): packets_of(name, case, comm) for name in names for case in CASES}
    if comm.is_root:
        with open(sys.argv[1], "wb") as file:
            pickle.dump(found, file)
