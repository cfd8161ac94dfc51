"""The two columns that name an edge's ends, as ports."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...cluster.limits import on_threads
from ...compiled.jit import Array
from ...errors import InputError
from ...loading import loading
from ...spelling import advice
from ..hints import Area, Hints
from ..lines import shown
from ..questions import question
from .column import whole
from .grid import Grid
from .scan import classify
from .strings import Strings, has_any, initials, is_ascii, matches, normalized, numbered

_WHOLE_AS_FLOAT = r"^(\d{1,15}\.0*|\d\.\d+e\+(0\d|1[0-4]))$"  # as numpy.savetxt writes ids


def ports_of(
    grid: Grid, ends: list[int], hints: Hints, notes: list[str]
) -> list[tuple[Strings, Array]]:
    """Return the distinct labels and each edge's index among them, for rows and then columns."""
    for k in ends:
        for row in np.flatnonzero(grid.kinds[:, k] == 0)[:1]:
            above = Area(1, grid.columns[0], grid.lines[row] - 1, grid.columns[-1])
            remedy = advice("; to stop above it, give {}", "range", str(above)) if row else ""
            raise grid.fault(row, k, f"an edge needs both of its ends{remedy}")
    sides = on_threads(lambda k: _ports(grid.column(k), grid.values[:, k]), ends)
    if not (are_numbers := all(whole(grid.values[:, k]) for k in ends)):
        notes += filter(None, on_threads(near_twins, [labels for labels, _ in sides]))
    (row_labels, rows), (col_labels, cols) = sides
    if not (initials(row_labels) & initials(col_labels)).any():
        return sides
    names, _, as_node = numbered(pa.concat_arrays([row_labels, col_labels]))
    as_node = as_node[len(row_labels) :]
    if len(names) == len(row_labels) + len(col_labels):
        return sides
    nodes = as_node[cols]
    example = row_labels[as_node[as_node < len(row_labels)].max()]
    shared = f"names such as {shown(str(example))} occur at both ends of edges"
    # Rows and columns are often numbered alike, and a few such edges can be split by chance.
    telling = not are_numbers or len(rows) > len(names) + 2
    is_tried = telling if hints.undirected is None else hints.undirected
    flipped = _flipped(rows, nodes) if is_tried else None
    if flipped is None and hints.undirected:
        raise InputError(f"{shared}, and an odd cycle stops them from being split into two sides")
    if flipped is None:
        if is_tried and not are_numbers:
            notes.append(f"Some {shared}; each is both a row and a column.")
        return sides
    if not hints.undirected:
        one = "each name is one node, and an edge may run either way", {"undirected": True}
        two = "such a name is both a row and a column", {"undirected": False}
        raise question(None, shared, one, two)
    notes.append(f"{flipped.sum():,} edges are turned round, so that each name is on one side.")
    tails, heads = map(grid.column, ends)
    numbers = grid.values[:, ends]
    numbers[flipped] = numbers[flipped, ::-1]
    turned = pc.if_else(flipped, heads, tails), pc.if_else(flipped, tails, heads)
    return list(map(_ports, turned, numbers.T))


def near_twins(labels: Strings) -> str:
    if not is_ascii(labels):
        lower = pc.utf8_lower(normalized(labels, "NFKC"))
        folded = pc.replace_substring_regex(lower, r"\pZ+", "")
    elif (folded := pc.ascii_lower(labels)) and has_any(labels, b" "):
        folded = pc.replace_substring(folded, " ", "")
    codes = np.empty(0, int) if folded == labels else numbered(folded)[2]
    for twin in np.flatnonzero(np.bincount(codes) > 1)[:1]:
        pair = " and ".join(map(shown, labels.filter(codes == twin)[:2].to_pylist()))
        return f"Names that differ only in case or spacing, as {pair} do, are kept apart."
    return ""


def labels_of(cells: Strings) -> tuple[Strings, Array]:
    """Return the distinct labels, and each cell's position among them."""
    kinds, values = np.empty(len(cells), np.int8), np.empty(len(cells))
    return _ports(classify(cells, (), kinds, values), values)


def _ports(cells: Strings, values: Array) -> tuple[Strings, Array]:
    """Number the labels.

    Whole numbers go in numeric order, with 1.0 the same as 1 but 007 apart from 7.
    """
    labels, firsts, positions = numbered(cells)
    spelt = labels
    if (are_numbers := whole(values[firsts])) and not pc.all(pc.ascii_is_decimal(labels)).as_py():
        floats = matches(labels, _WHOLE_AS_FLOAT)
        exact = pc.if_else(floats, labels, "0").cast(pa.float64()).cast(pa.int64())
        labels = pc.if_else(floats, exact.cast(labels.type), labels)
    labels = normalized(labels, "NFC")
    if labels is not spelt:
        labels, kept, merged = numbered(labels)
        firsts = firsts[kept]
        positions = merged[positions]
    if not are_numbers:
        return labels, positions
    keys = pa.table({"value": values[firsts], "text": labels})
    order = np.asarray(pc.sort_indices(keys, [("value", "ascending"), ("text", "ascending")]))
    return labels.take(order), np.argsort(order).astype(np.int32)[positions]


def _flipped(tails: Array, heads: Array) -> Array | None:
    """Return the edges to turn round so that no node is on both sides.

    None if that cannot be done.
    """
    with loading():
        from scipy.sparse import coo_array, csgraph

    if (part := len(tails) // 8) > 1000 and _flipped(tails[:part], heads[:part]) is None:
        return None
    # Each node has a twin on the other side. An odd cycle joins the two.
    size = max(tails.max(), heads.max()) + 1
    links = np.r_[tails, tails + size], np.r_[heads + size, heads]
    twins = coo_array((np.ones(2 * len(tails), bool), links), (2 * size, 2 * size))
    parts = csgraph.connected_components(twins, directed=False)[1]
    own = parts[tails]
    twin = parts[tails + size]
    return None if (own == twin).any() else own > twin
