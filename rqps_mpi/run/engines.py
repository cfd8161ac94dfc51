"""The engine for a run, made only if it will fit in memory."""

from ..algorithms.engine import Engine
from ..algorithms.registry import engine_of
from ..cluster.limits import require_memory
from ..cluster.team import Team
from ..errors import InputError
from ..graph.block import Graph
from ..graph.problem import Problem
from ..network.instruments import NO_INSTRUMENTS, Instruments
from ..options import Options, traits_of
from ..ports.script import Script

_BYTES_A_PEER = 500  # its lanes, and its line in each table of ranks
_RESULT_BYTES = 100  # a port: the whole matching, while it is gathered
_OUTPUT_BYTES = 400  # a port, on rank 0: the matching, and the counters as numbers and as text


def refuse_bad_team(algorithm: str | Script, ranks: int) -> None:
    if not traits_of(algorithm).on_ports and ranks > 1:
        raise InputError(
            f"{algorithm} is the serial engine and runs in one process, not {ranks}; serenade "
            "gives the same matching on any number of ranks"
        )


def require_room(graph: Graph, team: Team, algorithm: str | Script, keeps_shares: bool) -> None:
    """Collective. With `keeps_shares`, only rank 0 will hold anything of length N."""
    ports = max(graph.shape)
    needed = engine_of(algorithm).bytes_needed(ports, len(graph.rows.values), team.size)
    needed += _BYTES_A_PEER * team.size
    if team.size > 1 and not keeps_shares:
        needed += _RESULT_BYTES * ports + 48 * team.size**2
    outputs = _OUTPUT_BYTES * ports * (team.leads and traits_of(algorithm).on_ports)
    with team.together():
        require_memory(needed, f"running {algorithm} on {ports} ports", team.ranks_on_host, outputs)


def new_engine(
    problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
) -> Engine:
    refuse_bad_team(options.algorithm, problem.team.size)
    kind = engine_of(options.algorithm)
    engine: Engine = (
        kind(problem, options, instruments) if any(instruments) else kind(problem, options)
    )
    return engine
