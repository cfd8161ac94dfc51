"""The public functions."""

import contextlib
import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from .choices import Timing
from .cluster.team import Team
from .errors import RqpsError
from .graph.block import Graph
from .graph.convert import as_own_rows, split_off_column
from .graph.logarithms import logarithms_of
from .loading import loading
from .network.instruments import Instruments
from .options import Options, Replay, chosen_algorithm
from .report.replay import filming_solve, filming_switch
from .run.answer_notes import notes_on
from .run.loop import Extras, run
from .run.placing import Placing
from .run.result import Result
from .spelling import called_with
from .switch.options import Sweep

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["Result", "read_graph", "simulate_switch", "solve"]
P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")


@contextlib.contextmanager
def _called(function: Callable[..., Any], comm: "Intracomm | None") -> Iterator[Team]:
    with called_with(inspect.signature(function).parameters), Team.on(comm) as team:
        yield team


def _warn(error: RqpsError) -> None:
    warnings.warn(str(error), stacklevel=2)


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
) -> Result:
    """Find a heavy matching in a bipartite graph, and a proven bound on the best one.

    Parameters
    ----------
    weights
        A matrix (array-like, masked array or pandas frame), a SciPy sparse array, a NetworkX
        bipartite graph, or what `read_graph` returns. It is never changed.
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
    with _called(solve, comm) as team:
        with team.together():
            weights, row_capacity = split_off_column(weights, row_capacity)
            is_given = capacity is not None or row_capacity is not None
            has_choices = isinstance(weights, Graph) and weights.lists_choices
            has_own = isinstance(weights, Graph) and weights.capacities is not None
            algorithm, notes = chosen_algorithm(
                algorithm, is_given or has_choices or has_own or partial
            )
            timing, maximize = (
                Timing.of(clock, hop_time, op_time),
                bool(maximize) and not has_choices,
            )
            options = Options(algorithm, slots, seed, accept, gap, time_limit, merge, timing)
            if page := Replay.of(replay, replay_slots):
                options.require_ports("replay")
        team.require_agreement(
            (
                options,
                maximize,
                bool(full),
                bool(partial),
                bool(log),
                row_blocks,
                page and page.slots,
                is_given,
            ),
            "options",
        )
        options = options.loaded(settings, interpret, team)
        graph = as_own_rows(weights, team, row_blocks, weight)
        shown = len(graph.notes) * isinstance(weights, Graph)  # when it was read
        graph = logarithms_of(graph, team) if log else graph
        if is_given:
            with loading():
                from .readers.capacities import with_capacities
            graph = with_capacities(graph, capacity, row_capacity, team)
        placing = Placing(graph, team, maximize, bool(full), bool(partial))
        with filming_solve(page, placing, options, team, warnings.warn, _warn) as film:
            extras = Extras(film=film, finish=placing.in_users_terms)
            result = run(placing.graph, team, options, maximize, placing.full, extras)
        pairs = np.column_stack([result.row_ind, result.col_ind])
        last = notes_on(placing, options, pairs, team) if isinstance(weights, Graph) else []
    return replace(result, notes=(*graph.notes[shown:], *notes, *result.notes, *last))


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
    given = dict(locals())
    with loading():
        from .readers.capacities import read_with_capacities

    with _called(read_graph, comm) as team:
        return read_with_capacities(Path(path), given, team)


def _taking(keywords: Callable[P, T]) -> Callable[[Callable[[T], R]], Callable[P, R]]:
    """Give a function of one record that record's own signature, for `help` and type checkers."""

    def decorate(function: Callable[[T], R]) -> Callable[P, R]:
        returns = inspect.signature(function).return_annotation
        signature = inspect.signature(keywords).replace(return_annotation=returns)

        @functools.wraps(function)
        def call(*positional: P.args, **named: P.kwargs) -> R:
            signature.bind(*positional, **named)
            return function(keywords(*positional, **named))

        vars(call)["__signature__"] = signature
        return call

    return decorate


@_taking(Sweep)
def simulate_switch(sweep: Sweep) -> dict[str, Any]:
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
    seeds
        Run every point with so many seeds, from `seed` up. ``"pooled"`` has the means over them.
    checkpoint
        A folder that keeps each run as it ends. The same call then runs only what is missing.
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
        from .switch.jobs import jobs_of
        from .switch.schedulers.base import Venue
        from .switch.statistics.details import without_tables
        from .switch.sweeps.sweep import run_sweep

    with _called(simulate_switch, sweep.comm) as team:
        with team.together():
            page = Replay.of(sweep.replay, sweep.replay_slots)
        jobs = jobs_of(sweep, team)
        with filming_switch(page, jobs, team, warnings.warn, _warn) as film:
            found = run_sweep(sweep, jobs, Venue(team, Instruments(film=film)), _warn)
    return found if sweep.details else without_tables(found)
