"""Every packet that comes and goes, for several schedulers: switch_packets.py SAVED"""

import pickle
import sys

import numpy as np

from rqps_mpi.cluster.team import Team
from rqps_mpi.online.scheduler import Switch
from rqps_mpi.online.settings import SCHEDULERS
from rqps_mpi.online.simulation import Plan, simulate
from rqps_mpi.online.traffic import Traffic
from rqps_mpi.ports.script import all_loaded, named

SLOTS = 300
CASES = (2, "uniform", 1.0, None), (7, "log-diagonal", 0.9, None), (20, "quasi-diagonal", 0.8, 6)


def packets_of(scheduler, case, team):
    """Arrivals as (slot, input, output), departures with their delays too, and the run."""
    (ports, pattern, load, burst), came, left = case, [], []

    def note(stretch):
        lines = np.repeat(range(len(stretch.departures)), np.diff(stretch.offsets))
        came.extend(
            (stretch.first_slot + line, *packet)
            for line, packet in zip(lines, stretch.arrivals.tolist(), strict=True)
        )
        for (line, position), packet in np.ndenumerate(stretch.departures):
            if packet["output"] >= 0:
                left.append((stretch.first_slot + line, position, *packet.item()))
        note.held = stretch.departures.shape[1]
        return False

    run = simulate(
        Switch(*all_loaded([named(scheduler, SCHEDULERS, "")], None, False, team), ports, 5, team),
        Plan(Traffic(pattern, ports), load, burst, SLOTS, 0),
        note,
    )
    first = sum(team.allgather(note.held)[: team.rank])
    by_port = (
        [(slot, first + position, *rest) for slot, position, *rest in part] for part in (came, left)
    )
    return *(sorted(sum(team.allgather(part), [])) for part in by_port), run  # noqa: RUF017


if __name__ == "__main__":
    from mpi4py import MPI

    with Team.on(MPI.COMM_WORLD) as team:
        names = "qps-serenade", "serenade", "qps-2", "islip", "sw-qps"
        found = {(name, case): packets_of(name, case, team) for name in names for case in CASES}
    if team.leads:
        with open(sys.argv[1], "wb") as file:
            pickle.dump(found, file)
