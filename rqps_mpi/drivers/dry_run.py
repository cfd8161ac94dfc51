"""The driver of `rqps solve --dry-run`, which says what a run would need without running it."""

import itertools
from typing import Any, NamedTuple

from ..algorithms.engine import Size
from ..choices import MOST_SLOTS
from ..cluster.communicator import Communicator
from ..cluster.limits import peak_memory
from ..errors import TooLargeError
from ..graph.generators import source_of
from ..network.partition import Partition
from ..options.run import Options
from ..options.solve import SolveOptions
from ..readers.graphs import load_graph
from ..run.engines import refuse_bad_rank_count, refuse_implicit_graph
from ..run.memory import Wanted, needs_of, size_of
from ..run.optimum import bytes_of_optimum
from ..run.placing import Placing

_MIB = 1 << 20
_PYTHON_BYTES = 128 * _MIB  # with NumPy, Numba and the compiled code
_MPI_BYTES = 20 * _MIB
_TABLES_BYTES = 35 * _MIB  # Arrow, which writes a large run's CSV
_MANY_PORTS = 5000  # a rank, which make a run large
_PAGE_BYTES = 50 * _MIB  # Matplotlib, on rank 0
_SPARSE_READING_BYTES = 28  # an entry, until a file's entries are in order
_DENSE_READING_BYTES = 16


class _Outline(NamedTuple):
    """What is known of a graph that may never have been in memory."""

    source: str
    shape: tuple[int, int]
    size: Size  # of the rank that has most entries
    is_dense: bool
    is_table: bool = False  # which rank 0 reads whole


def _evenly_spread(
    source: str, shape: tuple[int, int], entries: int, is_dense: bool, ranks: int
) -> _Outline:
    ports = max(shape)
    own_entries = round(entries * min(1, -(-ports // ranks) / max(shape[0], 1)))
    size = Size(ports, ranks, own_entries, entries / max(shape[0], 1))
    return _Outline(source, shape, size, is_dense)


def _outline_of(options: SolveOptions, engine_options: Options, ranks: int) -> _Outline:
    ports = options.random
    if ports and not (options.gives_capacities or options.implicit):
        source = source_of(ports, options.family, options.degree, options.graph_seed, False)
        degree = options.degree or ports
        entries = ports * degree
        return _evenly_spread(source, (ports, ports), entries, not options.degree, ranks)
    alone = Communicator()
    try:
        users = load_graph(options, alone)
    except TooLargeError as error:
        if error.declared is None:
            raise
        return _evenly_spread("as its header declares", *error.declared, ranks)
    refuse_implicit_graph(users, engine_options)
    if options.exact:
        users.require_stored("--exact")
    graph = Placing(users, alone, not options.minimize, options.full).graph
    offsets = graph.rows.offsets
    firsts = Partition.of(max(graph.shape), ranks).boundaries()
    ends = [int(offsets[min(first, len(offsets) - 1)]) for first in firsts]
    most = max(stop - start for start, stop in itertools.pairwise(ends))
    size = size_of(graph, ranks, most)
    return _Outline(graph.source, users.shape, size, graph.rows.dense, users.is_table)


def dry_run(options: SolveOptions, ranks: int) -> dict[str, Any]:
    """Return what `--json` prints. This process works alone, and writes nothing."""
    refuse_bad_rank_count(options.algorithm, ranks)
    engine_options = options.for_engine().loaded(
        options.settings, options.interpret, Communicator()
    )
    peak_before = peak_memory()
    source, shape, size, is_dense, is_table = _outline_of(options, engine_options, ranks)
    reading_peak = peak_memory() if is_table and peak_memory() > peak_before else 0
    needs = needs_of(
        size, engine_options, Wanted(options.minimize or options.full, bool(options.out))
    )

    graph_bytes = 8 * size.own_ports + size.entries * (8 if is_dense else 12)
    each_rank = graph_bytes + needs.each_rank
    if options.file:
        reading = _DENSE_READING_BYTES if is_dense else _SPARSE_READING_BYTES
        each_rank = max(each_rank, reading * size.entries)
    on_rank_0 = each_rank
    if options.family == "hot":
        on_rank_0 += needs.more_if_hot
    if options.out:  # by then the engine's own memory is free
        saving = graph_bytes + needs.saving
        if size.own_ports > _MANY_PORTS:
            saving += _TABLES_BYTES
        each_rank = max(each_rank, saving)
        on_rank_0 = max(on_rank_0, saving + _PAGE_BYTES)
    on_rank_0 = max(on_rank_0, reading_peak - _PYTHON_BYTES)
    if options.exact:
        optimum = bytes_of_optimum(size.entries * ranks, shape, is_dense, size.has_places)
        on_rank_0 = max(on_rank_0, graph_bytes + optimum)

    fixed = _PYTHON_BYTES + (_MPI_BYTES if ranks > 1 else 0)
    slots = engine_options.slots_for(size.ports)
    return {
        "algorithm": str(engine_options.algorithm),
        "source": source,
        "rows": shape[0],
        "cols": shape[1],
        "ranks": ranks,
        "slots": slots if slots < MOST_SLOTS else None,
        "bytes_per_rank": round(fixed + (each_rank if ranks > 1 else on_rank_0)),
        "bytes_on_rank_0": round(fixed + on_rank_0),
        "more_bytes_at_a_hot_output": round(needs.more_if_hot),
    }
