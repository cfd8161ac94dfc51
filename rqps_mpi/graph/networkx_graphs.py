"""A NetworkX graph's edges. Rows have `bipartite=0` and columns `bipartite=1`, in node order."""

from numbers import Number
from typing import Any

import numpy as np

from ..errors import InputError
from ..spelling import is_offered, spelled
from .arrays import real_array
from .pieces import Description, Entries

USUAL_WEIGHT = "weight"


def entries_of(
    network: Any, weight: str | None, absent: tuple[str, ...] = ()
) -> tuple[Entries, Description]:
    """Return the edges and the description of a bipartite NetworkX graph.

    `weight` names the edges' attribute, and with None each edge weighs 1. Values in `absent` become
    NaN.
    """
    sides: tuple[dict[Any, int], dict[Any, int]] = {}, {}
    for node, side in network.nodes(data="bipartite"):
        if side not in (0, 1):
            raise InputError(f"node {node!r} needs the attribute bipartite=0 (row) or 1 (column)")
        sides[int(side)][node] = len(sides[int(side)])
    rows, cols = sides
    edges = list(network.edges(data=True))
    ends = []
    for u, v, _ in edges:
        if (u in rows) == (v in rows):
            raise InputError(f"the edge between {u!r} and {v!r} joins two nodes of one side")
        ends.append((rows[u], cols[v]) if u in rows else (rows[v], cols[u]))
    about = Description((len(rows), len(cols)), "NetworkX graph", list(rows), list(cols))
    if weight is not None:
        about.notes += _vetted(edges, weight)
    given = [1 if weight is None else data.get(weight, 1) for *_, data in edges]
    if absent:
        given = [np.nan if {str(x), str(x).removesuffix(".0")} & {*absent} else x for x in given]
    weights = real_array(given)
    tails, heads = np.array(ends, np.int32).reshape(-1, 2).T
    return Entries(tails, heads, weights), about


def _vetted(edges: list[tuple[Any, Any, dict[Any, Any]]], weight: str) -> list[str]:
    """Return notes on the edges that lack `weight`, or refuse it if it looks like a mistake."""
    if not (lacking := [edge for edge in edges if weight not in edge[2]]):
        return []
    others = {
        name: None
        for *_, data in lacking
        for name, value in data.items()
        if isinstance(value, Number) and not isinstance(value, bool)
    }
    is_unweighted = len(lacking) == len(edges)
    if is_unweighted and (others or weight != USUAL_WEIGHT):
        choices = "".join(
            f"{spelled('weight', name)} to use that one, or " for name in list(others)[:5]
        )
        unweighted = spelled("weight", "none") if is_offered("format") else "weight=None"
        raise InputError(
            f"no edge has the attribute {weight!r}; give {choices}{unweighted} to weigh each edge 1"
        )
    if weight != USUAL_WEIGHT:
        u, v, _ = lacking[0]
        raise InputError(f"the edge between {u!r} and {v!r} has no attribute {weight!r}")
    note = f"{len(lacking):,} of the {len(edges):,} edges have no {weight!r}, so each weighs 1."
    return [] if is_unweighted else [note]
