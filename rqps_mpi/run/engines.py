"""The engine for a run, made only if it will fit in memory."""

from ..algorithms.engine import Engine
from ..algorithms.registry import engine_of
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory
from ..errors import InputError
from ..graph.block import Graph
from ..graph.problem import Problem
from ..network.instruments import NO_INSTRUMENTS, Instruments
from ..options.run import Options, traits_of
from ..paper.merges import bytes_an_input
from ..ports.script import Script

_BYTES_A_PEER = 500  # its send buffers, and its line in each table of ranks
BYTES_A_MAXIMUM = 64  # of a column that this rank's rows may touch, while ranks swap them
_BYTES_A_LONE_MAXIMUM = 24  # one rank swaps none
_BOARD_BYTES = 100  # a port: to complete an assignment by auction, or to map places to columns
_HOT_BYTES = 48  # a port, once on a host: proposals to one output, at its forwarder and at its rank
_RESULT_BYTES = 100  # a port: the whole matching, while it is gathered
_OUTPUT_BYTES = 400  # a port, on rank 0: the matching, and the counters as numbers and as text


def refuse_bad_rank_count(algorithm: str | Script, ranks: int) -> None:
    if not traits_of(algorithm).on_ports and ranks > 1:
        raise InputError(
            f"{algorithm} is the serial engine and runs in one process, not {ranks}; serenade "
            "gives the same matching on any number of ranks"
        )


def require_room(
    graph: Graph, comm: Communicator, options: Options, keeps_shares: bool, is_full: bool = False
) -> None:
    """Refuse a run that would not fit. docs/clusters.md lists what a rank holds. Collective."""
    ports = max(graph.shape)
    entries = len(graph.rows.values)
    on_ports = options.traits.on_ports
    needed = engine_of(options.algorithm).bytes_needed(ports, entries, comm.size)
    if on_ports:
        needed += bytes_an_input(options.merge, ports) * ports / comm.size
    a_maximum = BYTES_A_MAXIMUM if comm.size > 1 else _BYTES_A_LONE_MAXIMUM
    needed += _BYTES_A_PEER * comm.size + a_maximum * min(ports, entries)
    if graph.has_places or (is_full and options.algorithm != "auction"):
        needed += _BOARD_BYTES * ports
    if comm.size > 1 and not keeps_shares:
        needed += _RESULT_BYTES * ports + 48 * comm.size**2

    on_this_rank_alone = 0
    if comm.is_root and on_ports:
        on_this_rank_alone += _OUTPUT_BYTES * ports
    if comm.size > 1:
        on_this_rank_alone += _HOT_BYTES * ports
    purpose = f"running {options.algorithm} on {ports} ports"
    with comm.together():
        require_memory(needed, purpose, comm.ranks_on_host, on_this_rank_alone)


def new_engine(
    problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
) -> Engine:
    refuse_bad_rank_count(options.algorithm, problem.comm.size)
    kind = engine_of(options.algorithm)
    engine: Engine = (
        kind(problem, options, instruments) if any(instruments) else kind(problem, options)
    )
    return engine
