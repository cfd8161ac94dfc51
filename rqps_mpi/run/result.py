"""What a run returns."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..errors import InternalError
from ..graph.problem import Problem
from ..paper.matching import Green


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A matching, the proof of its quality, and what it cost. The same on every rank but `ports`.

    Attributes
    ----------
    row_ind, col_ind
        The matched edges, as positions from 0, sorted by row.
    weights, weight
        Their original values, and the correctly rounded sum of those.
    bound, gap
        A proven bound on the optimum (upper, or lower when minimising), and
        ``abs(bound - weight) / max(abs(bound), abs(weight))``.
    prices
        For "auction" and "priced", column prices that prove `bound`. It is None for the others, and
        for a partial assignment that is short of full.
    slots, seconds
        Slots run, and the time for set-up and solve, without compilation.
    stopped
        Why the run ended: "slots", "gap", "time limit", "precision" or "signal".
    notes
        Sentences about anything that the caller might not expect.
    history
        A record array with fields slot, weight, bound, rounds, busiest_port and busiest_messages.
    costs
        The `costs` object of ``rqps solve --json`` as a dict; None for "serena".
    ports
        A record array of whole-run counters, inputs then outputs, with the `port` and `kind` of
        ports.csv. Only rank 0 has it.
    traffic
        ``traffic[a, b]`` holds the messages and bytes that rank a sent to another rank b.
    overhead
        The simulator's own exchanges and reductions, which no port would pay for.
    optimum
        With ``exact=True``, the best possible `weight`, as SciPy finds it; otherwise None.
    """

    row_ind: Array
    col_ind: Array
    weights: Array = field(repr=False)
    weight: float
    bound: float
    gap: float
    prices: Array | None = field(repr=False)
    slots: int
    seconds: float
    stopped: str
    notes: tuple[str, ...]
    history: Array = field(repr=False)
    costs: dict[str, Any] | None = field(repr=False)
    ports: Array | None = field(repr=False)
    traffic: Array | None = field(repr=False)
    overhead: dict[str, int] | None = field(repr=False)
    optimum: float | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Share(Result):
    """One rank's part of a result: its own edges, prices and traffic, and its ports' counters."""

    counters: dict[str, Array] | None = field(repr=False)  # each by [side, position]
    ports: None = field(default=None, repr=False)

    @property
    def pairs(self) -> Array:
        return np.column_stack([self.row_ind, self.col_ind])


def relative_gap(bound: Fraction, value: Fraction) -> Fraction:
    return abs(bound - value) / (max(abs(bound), abs(value)) or 1)


def require_true_bound(bound: float, weight: float, maximize: bool) -> None:
    """Refuse a bound on the wrong side of `weight`, which is that of a real matching."""
    if bound < weight if maximize else bound > weight:
        side = "below" if maximize else "above"
        raise InternalError(f"the bound {bound!r} is {side} a matching of weight {weight!r}")


def matched_edges(problem: Problem, green: Green) -> tuple[Array, Array, Array]:
    """Return this rank's rows, columns and weights in green, without padding or worthless edges."""
    real = len(problem.row_best)
    partner = green.partner[:real]
    value = green.value[:real]
    kept = (partner < problem.graph.shape[1]) & (value > (-np.inf if problem.edges.full else 0))
    rows = problem.edges.rows.first + np.flatnonzero(kept)
    return rows, partner[kept].astype(np.intp), problem.edges.sign * value[kept]


def _port_records(counters: dict[str, Array], comm: Communicator) -> Array | None:
    """Return on rank 0 the counters of all ports, with the `port` and `kind` that ports.csv has."""
    size = int(comm.sum(counters["rank"].shape[1]))
    record = [*((name, "i8") for name in counters), ("port", "i8"), ("kind", "U6")]
    ports = np.empty((2, size if comm.is_root else 0), record)
    for name, own in counters.items():
        whole = comm.concatenate_on_root(own, axis=1)
        if comm.is_root:
            ports[name] = whole
    ports["port"] = np.arange(ports.size).reshape(ports.shape)
    ports["kind"] = [["input"], ["output"]]
    return ports.ravel() if comm.is_root else None


def from_shares(share: Share, comm: Communicator) -> Result:
    """Return the whole result, from each rank's share. Collective."""
    whole = {each.name: getattr(share, each.name) for each in fields(Result)}
    for name in ("row_ind", "col_ind", "weights", "prices", "traffic"):
        if whole[name] is not None:
            whole[name] = comm.concatenate(whole[name])
    if share.counters is not None:
        whole["ports"] = _port_records(share.counters, comm)
    return Result(**whole)
