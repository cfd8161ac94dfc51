"""`rqps inspect`."""

import itertools
from typing import TYPE_CHECKING, Any

import click

from . import shared
from .job import start

if TYPE_CHECKING:
    from ..graph.pieces import Corner

_WIDEST_CELL = 12


@click.command()
@click.argument("file", type=shared.PATH)
@shared.absolute
@shared.assignment_options
@shared.file_hints
def inspect(**given: Any) -> None:
    """Show how FILE is read, and solve nothing."""
    team = start(None)
    from ..graph.pieces import Description
    from ..report.terminal import print_facts

    corner = (about := Description()).corner
    try:
        graph = shared.load_graph(given, team, about)
    except Exception:
        _print_corner(corner, "?")  # it helps in answering a question
        raise
    edges = int(team.sum(len(graph.rows.values)))
    if team.leads:
        _print_corner(corner, "left out")
        facts = [
            ("graph", "{:,} x {:,}".format(*graph.shape) + f", {edges:,} edges"),
            ("read as", graph.source),
        ]
        for side, labels in (("rows", graph.row_labels), ("columns", graph.col_labels)):
            if labels:
                facts.append((side, ", ".join(map(repr, labels[:6])) + ", ..." * (len(labels) > 6)))
        if graph.capacities:
            counts, side = graph.capacities.counts, ("column", "row")[graph.capacities.are_of_rows]
            facts.append(
                (f"{side} places", ", ".join(map(str, counts[:6])) + ", ..." * (len(counts) > 6))
            )
        print_facts(facts + [("note", note) for note in graph.notes])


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
