"""The memory that a run takes. One model serves both `--dry-run` and the refusal of a run.

Its figures are fitted to the peaks that benchmarks/memory.py measures.
"""

from typing import NamedTuple

from ..algorithms.engine import Size
from ..algorithms.registry import engine_of
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory
from ..graph.block import Graph
from ..options.run import Options

_BYTES_A_PEER = 500  # its send buffers, and its line in each table of ranks
# These are all for each port. The first is for a rank's own, and the others for all N.
_SAVING_BYTES = 580  # the counters and the lines of a run folder, once the engine has gone
_BOARD_BYTES = 60  # to complete an assignment by auction, or to map places to columns
_HOT_BYTES = 48  # proposals to one output, at its rank and at one forwarder on each host
_MATCHING_BYTES = 100  # the whole matching, while it is gathered
_PORTS_BYTES = 400  # the records of all ports


class Wanted(NamedTuple):
    """What a run is to give, as far as that takes memory."""

    full: bool = False
    folder: bool = False
    whole_result: bool = False  # on every rank, as the library returns it


class Needs(NamedTuple):
    """The bytes that a run takes on top of its graph, and of Python and the compiled code."""

    each_rank: float
    more_on_rank_0: float
    more_if_hot: float  # on a rank whose output nearly all inputs propose to
    saving: float  # on each rank, while a run folder is written


def size_of(graph: Graph, ranks: int, own_entries: int) -> Size:
    ports = max(graph.shape)
    degree = own_entries * ranks / max(ports, 1)
    stored = 0 if graph.is_implicit else own_entries
    return Size(ports, ranks, stored, degree, graph.has_places)


def needs_of(size: Size, options: Options, wanted: Wanted) -> Needs:
    ports = size.ports
    on_ports = options.traits.on_ports
    each_rank = engine_of(options.algorithm).bytes_needed(size, options)
    saving = (_SAVING_BYTES if on_ports else _MATCHING_BYTES) * size.own_ports
    if wanted.folder:
        each_rank = max(each_rank, saving)
    each_rank += _BYTES_A_PEER * size.ranks
    if size.has_places or (wanted.full and options.algorithm != "auction" and size.degree < ports):
        each_rank += _BOARD_BYTES * ports
    more_on_rank_0 = 0
    if wanted.whole_result and size.ranks > 1:
        each_rank += _MATCHING_BYTES * ports + 48 * size.ranks**2
        more_on_rank_0 = _PORTS_BYTES * ports
    may_be_hot = size.ranks > 1 and options.accept != "tree"
    return Needs(each_rank, more_on_rank_0, _HOT_BYTES * ports if may_be_hot else 0, saving)


def require_room(graph: Graph, comm: Communicator, options: Options, wanted: Wanted) -> None:
    """Refuse a run that would not fit. Collective."""
    size = size_of(graph, comm.size, int(graph.rows.offsets[-1]))
    with comm.together():
        needs = needs_of(size, options, wanted)
        alone = needs.more_if_hot + (needs.more_on_rank_0 if comm.is_root else 0)
        purpose = f"running {options.algorithm} on {size.ports} ports"
        require_memory(needs.each_rank, purpose, comm.ranks_on_host, alone)
