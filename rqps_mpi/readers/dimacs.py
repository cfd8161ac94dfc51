"""DIMACS assignment files: `p asn NODES ARCS`, an `n ID` for each row, then `a ROW COLUMN COST`."""

import itertools
import re

import numpy as np

from ..cluster.limits import require_memory
from ..graph.pieces import Description, Entries, Pieces
from .hints import Hints
from .lines import Block, Lines, fault, shown
from .records import DeclaredCount, Form, line_of_record, parse_count, parse_index, read_records
from .source import Source

_UNNAMED_NODES = 1 << 22
_BYTES_A_NODE = 80  # a node with no line is an isolated column
_COMMENTS = (b"c", b"C", b"#", b"%")
_NOT_AN_ARC = re.compile(rb"^[ \t]*(?!a[ \t]+[^\s#%])(?![cC#%])\S[^\n]*", re.MULTILINE)


def _without_letters(block: Block) -> Block:
    """Return the arcs as bare numbers, on the lines where they were."""
    text = b"\n" + block.text
    if text.count(b"\na ") == block.line_count:
        return block._replace(text=text.replace(b"\na ", b"\n")[1:])
    if stray := _NOT_AN_ARC.search(block.text):
        line = block.first_line + block.text.count(b"\n", 0, stray.start())
        raise fault(line, f"expected an arc, `a ROW COLUMN COST`, found {shown(stray[0])}")
    return block._replace(text=re.sub(rb"\n[ \t]*(a|[cC][^\n]*)", b"\n", text)[1:])


def read_dimacs(source: Source, hints: Hints, about: Description) -> Pieces:
    lines = Lines(source)
    about.source = "DIMACS assignment"
    problem = (lines.next_line(_COMMENTS) or b"").lower().split()
    if problem[:2] != [b"p", b"asn"] or len(problem) != 4:
        raise fault(max(lines.number, 1), "expected the problem line, `p asn NODES ARCS`")
    nodes, declared = (parse_count(token, lines.number, "a size") for token in problem[2:])
    if nodes > max(_UNNAMED_NODES, size := source.path.stat().st_size):
        cause = f"{nodes:,} nodes are declared, far more than a file of {size:,} bytes can name"
        raise fault(lines.number, cause)
    require_memory(_BYTES_A_NODE * nodes, f"reading the {nodes:,} nodes that it declares")
    source.require_room(lines.number, (nodes, nodes), declared, dense=False)

    is_row = np.zeros(nodes, bool)
    while (line := lines.next_line(_COMMENTS) or b"").startswith(b"n"):
        is_row[parse_index(line[1:].strip(), lines.number, "the node", nodes)] = True
    position = (np.where(is_row, np.cumsum(is_row), np.cumsum(~is_row)) - 1).astype(np.int32)
    about.row_labels, about.col_labels = (
        (np.flatnonzero(side) + 1).tolist() for side in (is_row, ~is_row)
    )
    about.shape = int(is_row.sum()), int((~is_row).sum())

    counted = DeclaredCount(declared, "arcs")
    first_arc = Block(lines.number, line + b"\n", 1)
    for block in map(_without_letters, itertools.chain([first_arc], lines.rest())):
        tails, heads, costs = read_records(block, Form((nodes, nodes), hints=hints))
        for k in np.flatnonzero(~is_row[tails] | is_row[heads])[:1]:
            cause = "must lead from a node that has an `n` line to one that has none"
            raise fault(
                line_of_record(block, k), f"the arc from {tails[k] + 1} to {heads[k] + 1} {cause}"
            )
        counted.add(block, len(costs))
        yield Entries(position[tails], position[heads], costs)
    counted.require_all(lines.number)
