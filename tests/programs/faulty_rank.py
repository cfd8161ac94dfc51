"""`rqps`, with a fault in mid-run on some ranks: faulty_rank.py FAULT RANKS ARGS...

With the fault `stall` it calls the library, and rank 0 writes its process id to the file in ARGS.
"""

import errno
import os
import signal
import sys
import time
from pathlib import Path

from rqps_mpi.cli.main import main
from rqps_mpi.paper.serenade import Serenade

fault, ranks = sys.argv.pop(1), sys.argv.pop(1).split(",")
advance = Serenade.advance


def faulty_advance(engine, slots, horizon):
    if slots.start and str(engine.problem.comm.rank) in ranks:
        if fault == "raise":
            raise OSError(errno.EIO, "the planted fault")
        time.sleep(0.5 if fault == "kill" else 1000)  # the others fall asleep in the next round
        os.kill(os.getpid(), signal.SIGKILL)
    if slots.start and fault == "stall":
        Path(sys.argv[1]).write_text(str(os.getpid()))
    return advance(engine, slots, horizon)


Serenade.advance = faulty_advance
if fault == "stall":
    from mpi4py import MPI

    import rqps_mpi

    rqps_mpi.solve([[1, 2], [3, 5]], slots=10**9, comm=MPI.COMM_WORLD)
main()
