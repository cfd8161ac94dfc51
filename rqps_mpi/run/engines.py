"""The engine for a run."""

from ..algorithms.engine import Engine
from ..algorithms.registry import engine_of
from ..errors import InputError
from ..graph.block import Graph
from ..graph.problem import Problem
from ..network.instruments import NO_INSTRUMENTS, Instruments
from ..options.run import Options, traits_of
from ..ports.script import Script


def refuse_bad_rank_count(algorithm: str | Script, ranks: int) -> None:
    if not traits_of(algorithm).on_ports and ranks > 1:
        raise InputError(
            f"{algorithm} is the serial engine and runs in one process, not {ranks}; serenade "
            "gives the same matching on any number of ranks"
        )


def refuse_implicit_graph(graph: Graph, options: Options) -> None:
    """Refuse an implicit graph unless the algorithm only draws outputs and looks up weights."""
    if graph.is_implicit:
        reader = engine_of(options.algorithm).reader_of_rows(max(graph.shape), options)
        if reader:
            graph.require_stored(reader)


def new_engine(
    problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
) -> Engine:
    refuse_bad_rank_count(options.algorithm, problem.comm.size)
    kind = engine_of(options.algorithm)
    engine: Engine = (
        kind(problem, options, instruments) if any(instruments) else kind(problem, options)
    )
    return engine
