"""What a rank pays for rounds: MPI calls, memory and CPU time. Also rounds that overflow."""

import ctypes
import pickle
import sys
import time
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from mpi4py import MPI

from rqps_mpi.algorithms import extremes
from rqps_mpi.algorithms.extremes import bound_from_extremes
from rqps_mpi.cluster.communicator import Communicator
from rqps_mpi.compiled.jit import kernel
from rqps_mpi.graph.generators import generate
from rqps_mpi.graph.problem import pose
from rqps_mpi.network.counters import INPUT
from rqps_mpi.network.message import message_type
from rqps_mpi.network.network import Network
from rqps_mpi.network.post import begin_phase, end_phase, exchange, send
from rqps_mpi.network.transports import alltoall
from rqps_mpi.options.run import Options
from rqps_mpi.paper.serenade import batch_for
from rqps_mpi.run.loop import Extras, run, run_in_shares

PORTS_A_RANK = 8192
NOTE = message_type(number="i8")


class CountingComm(MPI.Intracomm):
    calls = Counter()  # noqa: RUF012

    def __getattribute__(self, name):
        CountingComm.calls[name] += name[0].isupper() and name != "Iprobe"
        return super().__getattribute__(name)


def count_compiled_calls():
    """Put a counter before each MPI function that starts something. Polling is not counted."""
    real, kept = alltoall.c_function, []

    def counting(name):
        if name == "MPI_Test":
            return real(name)
        kind = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 10)
        function = kind(real(name))
        kept.append(kind(lambda *words: CountingComm.calls.update([name]) or function(*words)))
        return ctypes.cast(kept[-1], ctypes.c_void_p).value

    alltoall.c_function = counting


def costs():
    count_compiled_calls()
    comm, process, found = Communicator(CountingComm(MPI.COMM_WORLD)), psutil.Process(), {}
    run(generate(8, comm=comm), comm, Options(slots=1))

    def after_a_slot(slots, gap):
        found["resident"] = process.memory_info().rss - before

    before = process.memory_info().rss
    tracemalloc.start()
    extremes._NARROWEST_BAND = 1
    graph = generate(PORTS_A_RANK * comm.size, degree=1, comm=comm)
    run_in_shares(graph, comm, Options(slots=2), extras=Extras(progress=after_a_slot))
    found["allocated"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    network = Network(comm, PORTS_A_RANK * comm.size, {"flood": 0})
    for name, each in (("short", 1), ("long", 2000)):
        CountingComm.calls.clear()
        network.run(flood, each, network.net.ports, np.zeros(2, np.int64))
        found[name] = CountingComm.calls.total()
    return comm.gather(found)


def maxima():
    """The first bound's peak, in bytes for each of a rank's own ports."""
    extremes._NARROWEST_BAND = 1
    comm, peaks = Communicator(MPI.COMM_WORLD), []
    for size, degree in ((8, 2), *((PORTS_A_RANK * comm.size, degree) for degree in (2, 3, 16))):
        problem = pose(generate(size, degree=degree, comm=comm), comm, True, False)
        tracemalloc.start()
        bound_from_extremes(problem)
        peaks.append(tracemalloc.get_traced_memory()[1] / PORTS_A_RANK)
        tracemalloc.stop()
    return comm.max(peaks[1:]).tolist()  # the first loaded the code


@kernel
def flood(net, run_counters, messages, targets, heard):
    """Each rank's first port sends so many numbered messages, spread over the first `targets`."""
    begin_phase(net, 0, range(1))
    for k in range(messages):
        send(net, NOTE, 0, INPUT, k * 7919 % targets).number = k
    for note in exchange(net, NOTE):
        heard[0] += 1
        heard[1] += note.number * (net.first + note.port_index + 1)
    end_phase(net, run_counters)


def floods():
    comm, found = Communicator(MPI.COMM_WORLD), {}
    network = Network(comm, 60, {"flood": 0})
    for targets in (1, 60, 25):
        for messages in (0, 3, 100, 5000, 40_000, 2):
            heard = np.zeros(2, np.int64)
            network.run(flood, messages, targets, heard)
            found[messages, targets] = comm.sum(heard).tolist()
    return found, network.transport.shares_memory, network.transport.hosts


def window():
    comm, ports = Communicator(MPI.COMM_WORLD), int(sys.argv[3])
    transport = Network(comm, ports, {"flood": 0}, batch_for(ports, comm.size)).transport
    state = transport.wire.state
    return transport.shares_memory, int(state["window_end"] - state["window"])


def waits():
    """The CPU time that a rank takes while rank 0 dawdles for a second, in three places."""
    comm, found = Communicator(MPI.COMM_WORLD), []
    network, heard = Network(comm, 60, {"flood": 0}), np.zeros(2, np.int64)
    network.run(flood, 1, 1, heard)
    for wait in (lambda: network.run(flood, 1, 1, heard), comm.barrier, lambda: comm.broadcast(1)):
        comm.barrier()
        start = time.process_time()
        time.sleep(comm.is_root)
        wait()
        found.append(time.process_time() - start)
    return comm.gather(found)


if __name__ == "__main__":
    found = globals()[sys.argv[2]]()
    if MPI.COMM_WORLD.rank == 0:
        Path(sys.argv[1]).write_bytes(pickle.dumps(found))
