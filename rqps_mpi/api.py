"""The public functions."""

import contextlib
import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from .cluster.communicator import Communicator
from .drivers.caller import Caller
from .drivers.solve import run_solve
from .graph.block import Graph
from .graph.convert import as_own_rows, split_off_column
from .graph.generators import generate
from .loading import loading
from .options.declaring import options_of
from .options.graphs import GraphOptions, ReadOptions
from .options.solve import SolveOptions
from .run.answer_notes import notes_on
from .run.result import Result, from_shares
from .spelling import called_with
from .switch.options import Sweep

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["Result", "random_graph", "read_graph", "simulate_switch", "solve"]
P = ParamSpec("P")
R = TypeVar("R")


@contextlib.contextmanager
def _called(function: Callable[..., Any], comm: "Intracomm | None") -> Iterator[Communicator]:
    """Give a call its own copy of `comm`, and have its messages name the function's keywords."""
    with called_with(inspect.signature(function).parameters), Communicator.on(comm) as our_comm:
        yield our_comm


def _options_among(arguments: dict[str, Any], record: type) -> dict[str, Any]:
    return {name: arguments[name] for name in arguments.keys() & options_of(record).keys()}


def solve(
    weights: Any,
    algorithm: Any = None,
    slots: int | str | None = None,
    seed: int = 0,
    maximize: bool = True,
    accept: str = "direct",
    gap: float | None = None,
    time_limit: float | None = None,
    comm: "Intracomm | None" = None,
    *,
    row_blocks: bool | None = None,
    weight: str | None = "weight",
    settings: Mapping[str, Any] | None = None,
    interpret: bool = False,
    merge: str = "exact",
    clock: bool = False,
    hop_time: float | None = None,
    op_time: float | None = None,
    replay: str | os.PathLike[str] | None = None,
    replay_slots: str | Sequence[int] | None = None,
    capacity: Any = None,
    row_capacity: Any = None,
    full: bool = False,
    log: bool = False,
    partial: bool = False,
    exact: bool = False,
    trace: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_interval: float | None = None,
    loss: float | None = None,
    down: float | None = None,
    outage: int | None = None,
    outages: Any = None,
    start: Any = None,
) -> Result:
    """Find a heavy matching in a bipartite graph, and a proven bound on the best one.

    Parameters
    ----------
    weights
        A matrix (array-like, masked array or pandas frame), a SciPy sparse array, a NetworkX
        bipartite graph, or what `read_graph` or `random_graph` returns. It is never changed.
    algorithm
        "serenade" is R(QPS-SERENADE) with every message counted. "serena" is its serial form,
        which gives the same matching. "priced" is our variant of it, which reaches 0.99 at O(log N)
        work a port in each slot. "auction" is the one to use for a near-exact matching.
        Your own protocol is the path of its file, or its function `protocol`; see docs/writing.md.
        The default is "serenade", or "auction" with choices or capacities.
    slots
        A count, or a multiple of N = max(rows, columns) such as "10N". The default is N, or no
        limit for the auction.
    seed
        With the graph, it fixes the result for any number of ranks.
    maximize
        True seeks a maximum weight matching, which leaves out edges of weight <= 0. False seeks
        a minimum-cost assignment of the whole smaller side; absent edges and inf are forbidden.
        A graph of choices is always minimised.
    accept
        How an output picks a proposal: "direct", "tree" or "knockout:B". "priced" has the first
        two, and the auction only the first.
    gap, time_limit
        Stop once the proven gap is at most `gap` (by default 0.01 for "priced", and for the
        auction as small as can be proven), or after so many seconds.
    comm
        An mpi4py communicator, which makes the call collective. None runs in this process alone
        and does not initialise MPI.
    row_blocks
        Whether each rank passes only a block of rows, to be stacked in rank order. By default
        they are taken for blocks unless all ranks pass the same data.
    weight
        The attribute that holds a NetworkX graph's weights, or None to weigh each edge 1.
    settings, interpret
        For your own protocol: its keyword arguments, and whether to run it as plain Python.
    merge
        "exact" is the paper's MERGE. Ours give its matching: "contraction" in the fewest messages,
        and "doubling" in the fewest rounds. "conservative" and "opportunistic" cut it short, and
        the second can make green lighter.
    clock, hop_time, op_time
        `clock` adds to ``costs`` the span of the slots: each round lasts its busiest port's ops.
        The seconds of a round and of an op imply it, and add ``seconds_per_slot``.
    replay, replay_slots
        Write a page there that plays those slots, by default "0:3", for up to 128 ports a side.
    capacity, row_capacity
        How many rows each column may take, or the reverse, but not both: a number, a sequence, a
        mapping from labels, or a file's path. `row_capacity` may also name a column of a frame.
        Minimising then fills the side with fewer places.
    full
        Maximise over the assignments of the whole smaller side, as SciPy's ``maximize=True`` does.
        Absent edges and -inf are then forbidden, and a weight may be negative.
    log
        Use the natural logarithm of each weight. A zero is then an absent edge.
    partial
        As `full`, but if no full assignment exists, assign as many rows as possible, as well as
        possible. The default algorithm is then the auction.
    exact
        Also find the optimum with SciPy, on rank 0, and give it as the result's `optimum`.
    trace, out
        Write every message to this CSV file, and a run folder with its report there, as
        ``rqps solve`` does. If the folder cannot be written after the run, that is a warning.
    checkpoint, checkpoint_interval
        Save progress in this folder, every so many seconds, and resume from it.
    loss, down, outage, outages
        For a protocol that is written in steps: the probability that a message is lost, the share
        of the time for which each port is down, and the slots that each such outage lasts.
        `outages` are your own, as a file's path or as rows of (side, port, start, end).
    start
        Begin with this matching as green: an earlier `Result`, a pair ``(row_ind, col_ind)``, or
        the path of a run folder or of a table of pairs. The ports that it leaves out are paired in
        order. It is for "serenade", "serena" and protocols that use MERGE.

    Raises
    ------
    InputError
        For a bad option or weight. Like InfeasibleError it is a ValueError, raised on every rank.
    InfeasibleError
        If a full assignment is wanted and none exists, or none was found in time.

    References
    ----------
    L. Gong and J. Xu, "R(QPS-SERENA) and R(QPS-SERENADE): Two Novel Augmenting-Path Based
    Algorithms for Computing Approximate Maximum Weight Matching".

    Examples
    --------
    >>> result = solve([[4, 1, 3], [2, 0, 5], [3, 2, 2]], algorithm="auction")
    >>> result.col_ind.tolist(), result.weight, result.gap
    ([0, 2, 1], 11.0, 0.0)
    """
    keywords = _options_among(locals(), SolveOptions)
    del keywords["weight"]  # here it is about a NetworkX graph, and not about a file
    keywords["minimize"] = not maximize
    was_read = isinstance(weights, Graph)
    if was_read:
        keywords["format"] = "choices" if weights.lists_choices else None
        keywords["graph_has_capacities"] = weights.capacities is not None

    with _called(solve, comm) as our_comm:
        with our_comm.together():
            weights, keywords["row_capacity"] = split_off_column(weights, row_capacity)
            options = SolveOptions(**keywords)
        our_comm.require_agreement((options.to_agree_on(), row_blocks), "options")
        load_graph = functools.partial(_graph_of, weights, row_blocks, weight, options, our_comm)
        placing, engine_options, share = run_solve(options, load_graph, our_comm, Caller())
        result = from_shares(share, our_comm)
        notes = [*placing.users.notes, *result.notes]
        if was_read:
            del notes[: len(weights.notes)]  # the caller has had those
            notes += notes_on(placing, engine_options, share, our_comm)
    return replace(result, notes=tuple(notes))


def _graph_of(
    weights: Any,
    row_blocks: bool | None,
    weight: str | None,
    options: SolveOptions,
    our_comm: Communicator,
) -> Graph:
    graph = as_own_rows(weights, our_comm, row_blocks, weight)
    if not (options.log or options.gives_capacities):
        return graph
    with loading():
        from .readers.graphs import as_wanted
    return as_wanted(graph, options, our_comm)


def random_graph(
    n: int,
    family: str = "uniform",
    degree: int | None = None,
    seed: int = 0,
    implicit: bool = False,
    comm: "Intracomm | None" = None,
) -> Graph:
    """Make the n x n graph of ``rqps solve --random n``, to pass to `solve`.

    Parameters
    ----------
    family
        The weights: "uniform", "exponential", "geometric", "lowrank", "product" or "hot".
    degree
        The edges of each row. By default the graph is complete.
    seed
        It fixes the graph, for any number of ranks. The command's name for it is ``--graph-seed``.
    implicit
        Compute a complete graph's weights when they are needed, so that it takes next to no memory.
        The paper's algorithm runs on such a graph, but nothing that reads a whole row does.
    comm
        An mpi4py communicator, which makes the call collective. Each rank then makes only its own
        rows, and `solve` must be given a communicator of the same size.

    Examples
    --------
    >>> result = solve(random_graph(50, degree=8), algorithm="auction", exact=True)
    >>> round(result.weight / result.optimum, 6)
    1.0
    """
    declared = options_of(GraphOptions)
    with _called(random_graph, comm) as our_comm:
        with our_comm.together():
            n = declared["random"]._replace(name="n", default=1).checked(n)
            family = declared["family"].checked(family)
            degree = declared["degree"].checked(degree)
            seed = declared["graph_seed"]._replace(name="seed").checked(seed)
            implicit = declared["implicit"].checked(implicit)
        our_comm.require_agreement((n, family, degree, seed, implicit), "graphs")
        return generate(n, family, degree, seed, our_comm, implicit)


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    absolute: bool = False,
    log: bool = False,
    header: bool | None = None,
    labels: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
    edges: str | Sequence[str | int] = (),
    ignore: str | Sequence[str] = (),
    absent: str | float | Sequence[str | float] = (),
    range: str | None = None,
    totals: bool | None = None,
    undirected: bool | None = None,
    value: Mapping[str, float] | Sequence[str] = (),
    unlisted: float | None = None,
    weight: str | None = None,
    capacity: Any = None,
    row_capacity: Any = None,
    comm: "Intracomm | None" = None,
) -> Graph:
    """Read a graph for `solve`, with its `shape`, `row_labels` and `col_labels`.

    The keywords are the options of ``rqps solve`` with the same names (`absolute` is ``--abs``).
    They are needed only where the file is ambiguous, and the InputError then names the one to
    give. The graph's `notes` say what was left out or converted. With `comm` the call is
    collective and each rank keeps only its own rows.
    """
    keywords = _options_among(locals(), ReadOptions)
    with loading():
        from .readers.graphs import read_graph_file

    with _called(read_graph, comm) as our_comm:
        return read_graph_file(Path(path), ReadOptions(**keywords), our_comm)


def _with_keywords_of(record: Callable[P, Any]) -> Callable[[Callable[..., R]], Callable[P, R]]:
    """Give a function of `**keywords` a record's own signature, for `help` and type checkers."""

    def decorate(function: Callable[..., R]) -> Callable[P, R]:
        returns = inspect.signature(function).return_annotation
        signature = inspect.signature(record).replace(return_annotation=returns)

        @functools.wraps(function)
        def call(*positional: P.args, **keywords: P.kwargs) -> R:
            signature.bind(*positional, **keywords)  # which names a keyword that is unknown
            return function(**keywords)

        vars(call)["__signature__"] = signature
        return call

    return decorate


@_with_keywords_of(Sweep)
def simulate_switch(**keywords: Any) -> dict[str, Any]:
    """Run the ports as a live input-queued switch, and measure throughput, delay and their cost.

    Returns what ``rqps switch --json`` prints. Its ``"runs"`` has a dict for each combination of
    the options that describe the switch or its traffic, any of which may be a list. A run that
    fails is a warning, and is listed in ``"missing"``. docs/switch.md gives the keys.

    Parameters
    ----------
    ports
        By default 64, or as many as the user's rates or packets have.
    scheduler
        "qps-serenade" and "serenade" run on ports, and "qps-serena" and "serena" are their serial
        twins. "mwm" and "output-queued" are references. Any other is a protocol: one of the
        gallery's, such as "islip" or "qps-3", the path of a file, or its function `protocol`.
    traffic
        "uniform" (the default), "quasi-diagonal", "log-diagonal" or "diagonal"; or rates, as a
        square matrix, a frame or a file's path. Without `load` they are packets a slot.
    load
        Packets a slot at the busiest port. By default 0.6, or a matrix as it is.
    burst
        The mean length of a burst. By default packets come independently.
    arrivals
        In place of those three: rows of (slot, input, output) from 0, a frame, or a file's path.
    slots, warmup
        The statistics leave out the first `warmup` of the `slots`. By default a third of 100,000,
        or with `arrivals` none, and the run goes on until its queues have drained.
    flows
        Poisson flows in place of packets: "websearch", "datamining", or a distribution of sizes.
    packet_size, slot_time, columns, matrix, format and the rest
        How to read those: the options of ``rqps switch`` with the same names.
    latency, hold, reconfigure, speedup, buffer, order, packet_time
        The crossbar, as in docs/crossbar.md. By default it is ideal.
    loss, down, outage, outages
        Lost messages and ports that go down, as in `solve` and docs/failures.md.
    seeds
        Run every point with so many seeds, from `seed` up. ``"pooled"`` has the means over them.
    checkpoint
        A folder that keeps each run as it ends. The same call then runs only what is missing.
    out, figures, trace
        Write the folder of ``rqps switch --out`` there, with its plots as "png", "svg" or "pdf".
        Write every message of a single run to this CSV file.
    details
        Give each run its ``"series"``, ``"pairs"`` and ``"each_flow"``, as dicts of arrays.
    seed, comm, merge, settings, interpret, clock, hop_time, op_time, replay, replay_slots
        As for `solve`, but a setting may be a list, which makes a run for each value.
        The result does not depend on the number of ranks.

    Examples
    --------
    >>> packets = [(0, 0, 1), (0, 1, 1)]  # both for output 1, so one must wait a slot
    >>> run = simulate_switch(scheduler="mwm", arrivals=packets, slots=2)["runs"][0]
    >>> run["throughput"], run["mean_delay"]
    (0.5, 0.5)
    """
    with loading():
        from .drivers.switch import run_switch
        from .switch.statistics.details import TABLES, without_tables

    with _called(simulate_switch, keywords.get("comm")) as our_comm:
        with our_comm.together():
            sweep = Sweep(**keywords)
        found = run_switch(sweep, our_comm, Caller())
        if our_comm.is_root:
            found = without_tables(found, but=TABLES if sweep.details else ())
        return our_comm.broadcast(found)
