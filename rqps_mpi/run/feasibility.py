"""Whether a full assignment exists, settled by the ports with no rank gathering the graph.

It is a maximum cardinality matching: an auction in which every allowed edge is worth 1.
"""

import numpy as np

from ..algorithms.registry import engine_of
from ..choices import CHEAPER_MERGES, MOST_SLOTS
from ..compiled.exact import to_fraction
from ..compiled.jit import Array
from ..errors import InfeasibleError
from ..graph.problem import Problem, pose
from ..network.failures import count_pairs_that_are_down, new_outage_model
from ..options.run import Options
from ..paper.matching import Green
from ..paper.sampler import NOBODY
from ..spelling import advice, counted
from .memory import Wanted, require_room
from .shortage import remedies, shortage, sides_of


def refuse_stranded_rows(problem: Problem) -> None:
    """Refuse a row that has no allowed edge, which is the commonest cause and the cheapest to find.

    Collective.
    """
    graph = problem.graph
    if problem.may_be_infeasible and graph.shape[0] <= graph.shape[1]:
        mine = graph.rows.first + np.flatnonzero(problem.row_best == -np.inf)[:1]
        if (row := problem.comm.earliest(mine[0] if len(mine) else None)) is not None:
            name = problem.comm.broadcast(graph.name_of_row(row))
            inputs, outputs = sides_of(graph)
            cause = f"{inputs} {name} has no allowed {outputs}"
            if graph.has_places:
                cause += " that is open"
            leave = advice("; to leave it out, give {}", "ignore") if graph.is_table else ""
            raise InfeasibleError(f"no full assignment exists: {cause}{leave}{remedies(problem)}")


def refuse_ports_that_are_down(problem: Problem, green: Green, options: Options, slot: int) -> None:
    """Refuse a full assignment that needs a port which is down in this slot. Collective."""
    if not (options.failures and options.failures.has_outages and slot >= 0):
        return
    partners = green.partner[: len(problem.row_best)].copy()
    partners[partners >= problem.graph.shape[1]] = NOBODY
    model = new_outage_model(options.failures, options.seed)
    own = count_pairs_that_are_down(model, problem.graph.rows.first, partners, slot)
    if count := int(problem.comm.sum(own)):
        raise InfeasibleError(
            f"no full assignment was found, since {counted(count, 'pair')} would have a port that "
            "is down in the last slot. A run that maximises leaves such pairs out"
        )


def largest_matching(problem: Problem) -> int:
    """Return the most pairs that the allowed edges can make. Collective."""
    if not problem.may_be_infeasible:
        return min(problem.graph.shape)
    return _grown(problem, None, "exact")[0]


def full_assignment(problem: Problem, green: Green, merge: str) -> Array:
    """Return the local inputs' partners in a full assignment grown from green's allowed edges.

    If there is none, InfeasibleError is raised on every rank.
    """
    graph = problem.graph
    needed = min(graph.shape)
    is_row = np.arange(len(green.value)) < len(problem.row_best)
    is_allowed = is_row & (green.partner < graph.shape[1]) & (green.value > -np.inf)
    matched, largest = _grown(problem, np.where(is_allowed, green.partner, NOBODY), merge)
    if matched == needed:
        return largest.partner
    is_tall = graph.shape[0] > needed
    side = "place" if graph.has_places and is_tall else sides_of(graph)[is_tall]
    cause = shortage(problem, largest.partner, largest.value > 0)
    raise InfeasibleError(
        f"no full assignment exists: the allowed edges can match at most {matched} of the "
        f"{needed} {side}s, and {cause}{remedies(problem)}"
    )


def _grown(problem: Problem, partners: Array | None, merge: str) -> tuple[int, Green]:
    """Grow a matching of allowed edges until it is a largest one. Return its size and itself."""
    graph, comm = problem.graph, problem.comm
    options = Options("auction", gap=0, merge="exact" if merge in CHEAPER_MERGES else merge)
    require_room(graph, comm, options, Wanted())
    pattern = pose(graph.with_values(np.isfinite(graph.rows.values)), comm, True, False)
    auction = engine_of("auction")(pattern, options)
    if partners is not None:
        auction.start_from(partners)
    for slot in range(MOST_SLOTS):
        matched = to_fraction(comm.sum(auction.green.total))
        if matched in (min(graph.shape), auction.bound):
            break
        auction.advance(range(slot, slot + 1), MOST_SLOTS)
    return int(matched), auction.green
