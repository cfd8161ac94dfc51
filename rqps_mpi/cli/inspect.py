"""`rqps inspect`."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from ..options.graphs import ReadOptions
from .flags import PATH, flags_of
from .job import start

if TYPE_CHECKING:
    from ..graph.pieces import Corner

_WIDEST_CELL = 12
_MOST_LISTED = 6


@cloup.command()
@click.argument("file", type=PATH)
@flags_of(ReadOptions)
def inspect(file: Path, **given: Any) -> None:
    """Show how FILE is read, and solve nothing."""
    options = ReadOptions(**given)
    comm = start(None)
    from ..graph.pieces import Description
    from ..readers.graphs import read_graph_file
    from ..report.terminal import print_facts

    about = Description()
    try:
        graph = read_graph_file(file, options, comm, about)
    except Exception:
        _print_corner(about.corner, "?")  # it helps in answering a question
        raise
    edges = int(comm.sum(len(graph.rows.values)))
    if not comm.is_root:
        return
    _print_corner(about.corner, "left out")
    rows, cols = graph.shape
    facts = [("graph", f"{rows:,} x {cols:,}, {edges:,} edges"), ("read as", graph.source)]
    for side, labels in (("rows", graph.row_labels), ("columns", graph.col_labels)):
        if labels:
            facts.append((side, _first_of(labels, repr)))
    if graph.capacities:
        side = "row" if graph.capacities.are_of_rows else "column"
        facts.append((f"{side} places", _first_of(graph.capacities.counts, str)))
    print_facts(facts + [("note", note) for note in graph.notes])


def _first_of(items: Any, as_text: Callable[[Any], str]) -> str:
    texts = [as_text(item) for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        texts.append("...")
    return ", ".join(texts)


def _print_corner(corner: "Corner", otherwise: str) -> None:
    from rich.cells import cell_len

    from ..readers.hints import column_letters
    from ..report.terminal import print_table, screen_width

    def short(cell: str) -> str:
        cell = cell if cell.isprintable() else repr(cell)[1:-1]
        return cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 3] + "..."

    columns = {
        "line": list(map(str, corner.cells)),
        "role": [corner.rows.get(line, otherwise) for line in corner.cells],
    }
    for k, cells in enumerate(zip(*corner.cells.values(), strict=True), 1):
        columns[f"{column_letters(k)}\n{corner.columns.get(k, otherwise)}"] = list(
            map(short, cells)
        )
    # Columns past the screen's edge are dropped, since folded cells cannot be read.
    widths = (max(map(cell_len, [*head.split("\n"), *cells])) for head, cells in columns.items())
    fitting = sum(end < screen_width() for end in itertools.accumulate(w + 2 for w in widths))
    heads = list(columns)[: max(3, fitting)]
    print_table([{head: columns[head][k] for head in heads} for k in range(len(corner.cells))])
