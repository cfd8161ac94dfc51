"""GraphML and GML, through NetworkX."""

import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..graph.networkx_graphs import USUAL_WEIGHT, entries_of
from ..graph.pieces import Description, Entries, Pieces
from ..loading import load
from .hints import Hints
from .questions import question
from .source import Source, library_errors


def read_graphml(source: Source, hints: Hints, about: Description) -> Pieces:
    networkx = _networkx("GraphML")
    with library_errors("GraphML"), open(source.path, "rb") as file:
        network = networkx.read_graphml(file)
        reader = networkx.GraphMLReader()
        keys, defaults = reader.find_graphml_keys(load("xml.etree.ElementTree").parse(source.path))
    for key, value in defaults.items():  # NetworkX applies none of them
        for scope, items in (("node", network.nodes), ("edge", network.edges)):
            if keys[key]["for"] in (scope, "all", None):
                for *_, data in items(data=True):
                    data.setdefault(keys[key]["name"], value)
    is_igraphs = all(re.fullmatch(r"n\d+", node) for node in network)
    attributes = ["name"] if is_igraphs else []
    yield _entries(_named(network, *attributes), "GraphML", hints, about)


def read_gml(source: Source, hints: Hints, about: Description) -> Pieces:
    networkx = _networkx("GML")
    text = source.path.read_text("utf-8-sig", "replace")
    # NetworkX wants a point in a real, and would read 1e-05 as 1.
    text = re.sub(r'("[^"]*")|(?<!\S)[-+]?\d+(?=[eE][-+]?\d)', lambda x: x[1] or f"{x[0]}.0", text)
    with library_errors("GML"):
        network = networkx.parse_gml(text, label=None)
    yield _entries(_named(network, "label", "name"), "GML", hints, about)


def _named(network: Any, *attributes: str) -> Any:
    """Rename the nodes by the first of these attributes that tells them all apart."""
    for attribute in attributes:
        names = {node: str(name) for node, name in network.nodes(attribute) if name is not None}
        if len({*names.values()}) == len(network):
            return load("networkx").relabel_nodes(network, names)
    return network


def _networkx(kind: str) -> Any:
    try:
        return load("networkx")
    except ImportError:
        raise InputError(f"it is {kind}, which is read by NetworkX: pip install networkx") from None


def _entries(network: Any, kind: str, hints: Hints, about: Description) -> Entries:
    sided = _with_sides(network, hints, about.notes)
    weight = USUAL_WEIGHT if hints.weight is None else hints.weight
    entries, found = entries_of(sided, None if weight == "none" else weight, hints.absent)
    about.shape = found.shape
    about.source = kind
    about.notes = about.notes + found.notes
    about.row_labels, about.col_labels = (
        [node[0] if isinstance(node, tuple) else node for node in side or ()]
        for side in (found.row_labels, found.col_labels)
    )
    return (
        Entries(*(part[~np.isnan(entries.values)] for part in entries)) if hints.absent else entries
    )


def _with_sides(network: Any, hints: Hints, notes: list[str]) -> Any:
    """Give each node its side, from its `bipartite`, igraph's `type`, or else the edges."""
    networkx = load("networkx")
    for name in ("bipartite", "type"):
        sides = dict(network.nodes(data=name))
        if all(side in (0, 1) for side in sides.values()) and (
            name != "type" or any(sides.values())
        ):
            networkx.set_node_attributes(network, sides, "bipartite")
            return network
    if lone := list(networkx.isolates(network)):
        notes.append(f"Nodes with no edge are on neither side, and are left out: {len(lone):,}.")
        network.remove_nodes_from(lone)
    tails, heads = ({edge[k] for edge in network.edges} for k in (0, 1))
    is_one_way = network.is_directed() and not tails & heads
    can_split = networkx.is_bipartite(network)
    if network.is_directed() and can_split and not is_one_way and hints.undirected is None:
        one = "each name is one node, and an edge may run either way", {"undirected": True}
        two = "such a node is both a row and a column", {"undirected": False}
        raise question(None, "some nodes are at both ends of edges", one, two)
    if is_one_way:
        sides = {node: int(node in heads) for node in network}
    elif hints.undirected or (hints.undirected is None and not network.is_directed()):
        if not can_split:
            both = "each node is both a row and a column", {"undirected": False}
            raise question(
                None, "an odd cycle stops the nodes from being split into two sides", both
            )
        notes.append("No node has `bipartite`, so the first of each connected part is a row.")
        sides = {node: 1 - side for node, side in networkx.bipartite.color(network).items()}
    else:
        notes.append("Each node is both a row and a column.")
        return _doubled(network.to_directed())
    networkx.set_node_attributes(network, sides, "bipartite")
    return network


def _doubled(network: Any) -> Any:
    doubled = load("networkx").MultiGraph()
    doubled.add_nodes_from(
        ((node, side), {"bipartite": side}) for side in (0, 1) for node in network
    )
    doubled.add_edges_from(((u, 0), (v, 1), data) for u, v, data in network.edges(data=True))
    return doubled
