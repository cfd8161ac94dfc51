"""From a record of options to this rank's rows of the graph that it names."""

import contextlib
from pathlib import Path

from ..cluster.communicator import Communicator
from ..errors import InputError
from ..graph.block import Graph
from ..graph.generators import generate
from ..graph.logarithms import logarithms_of
from ..graph.pieces import Description
from ..options.declaring import options_of
from ..options.graphs import FileOptions, GraphOptions
from ..spelling import spelled, with_more
from . import Hints, read_file, trying
from .capacities import names_in_table, with_capacities
from .questions import Question, Trial


def load_graph(options: GraphOptions, comm: Communicator) -> Graph:
    """Read or generate a command's graph. Collective."""
    if options.file is not None:
        return read_graph_file(options.file, options, comm)
    assert options.random is not None
    graph = generate(
        options.random, options.family, options.degree, options.graph_seed, comm, options.implicit
    )
    return as_wanted(graph, options, comm)


def as_wanted(graph: Graph, options: FileOptions, comm: Communicator) -> Graph:
    """Take the logarithms, and add the capacities, that the options ask for. Collective."""
    if options.log:
        graph.require_stored(spelled("log", True))
        graph = logarithms_of(graph, comm)
    capacity, row_capacity = _capacities_in(options)
    if capacity is None and row_capacity is None:
        return graph
    graph.require_stored("a capacity")
    return with_capacities(graph, capacity, row_capacity, comm)


def _capacities_in(options: FileOptions) -> tuple[object, object]:
    """Return the capacities of the columns and of the rows. A study has neither option."""
    return getattr(options, "capacity", None), getattr(options, "row_capacity", None)


def read_graph_file(
    path: Path, options: FileOptions, comm: Communicator, about: Description | None = None
) -> Graph:
    """Read a file, and fill in `about` with how that was done. Collective."""
    about = about or Description()
    own_capacities = names_in_table(*_capacities_in(options), comm)
    hints = options.values_for(Hints)
    hints.update({"capacity": None, "row_capacity": None, **own_capacities})

    def outcome(more: dict[str, object]) -> Trial:
        tried = Description()
        more_hints = {name: more[name] for name in more.keys() & options_of(Hints).keys()}
        graph = read_file(path, Hints(**with_more(hints, more_hints)), Communicator(), tried)
        if tried.has_people_as_choices:
            raise InputError("the people's own names would be what they choose")
        are_costs = getattr(options, "minimize", False) or more.get("maximize") is False
        return Trial(graph.in_brief("cost" if are_costs else "weight"), tried.left_out)

    try:
        with trying(path, outcome, about) if comm.is_root else contextlib.nullcontext():
            graph = read_file(path, Hints(**hints), comm, about)
    except Question:  # every rank has it, but only rank 0's has been tried
        with comm.together():
            raise
    if not own_capacities:
        return as_wanted(graph, options, comm)
    return logarithms_of(graph, comm) if options.log else graph
