"""What an answer means in a table's own terms, so that a misreading is easy to see."""

from typing import Any

import numpy as np

from ..cluster.spread import Spread
from ..graph.block import Graph
from ..spelling import advice

_PAIRS_SHOWN = 5
_POSITIONS_SHOWN = 10


def add_own_terms(summary: dict[str, Any], graph: Graph, matching: Spread, weights: Spread) -> None:
    """Add the first pairs and the choices to the summary. Only rank 0 has the labels."""
    if graph.is_table:
        summary["first_pairs"] = [
            [_label(graph, 0, row), _label(graph, 1, col), weight]
            for (row, col), weight in zip(
                matching[:_PAIRS_SHOWN].tolist(), weights[:_PAIRS_SHOWN].tolist(), strict=True
            )
        ]
    if graph.choices is not None:
        whole = matching[:]
        listed, matched = (
            pairs[:, 0] * graph.shape[1] + pairs[:, 1] for pairs in (graph.choices, whole)
        )
        positions = graph.choices[:, 2]
        got = np.bincount(positions[np.isin(listed, matched)], minlength=positions.max() + 1)[1:]
        summary["choices"] = {
            "by_position": got.tolist(),
            "unlisted": len(matching) - int(got.sum()),
            "unplaced": graph.shape[0] - len(np.unique(whole[:, 0])),
        }
        unplaced = summary["choices"]["unplaced"]
        if unplaced and "unassigned" not in summary:
            more = advice("; {} says how many each choice can take", "capacity")
            summary["notes"].append(
                f"There are too few places, so {unplaced:,} rows have none{more}."
            )


def _label(graph: Graph, side: int, position: int) -> str:
    names = graph.names[side]
    return str(position if names is None else names[position])


def _printable(label: str) -> str:
    return label if label.isprintable() and label else repr(label)


def _nth(number: int) -> str:
    return {1: "1st", 2: "2nd", 3: "3rd"}.get(number, f"{number}th")


def facts_of_pairs(summary: dict[str, Any]) -> list[tuple[str, str]]:
    facts = []
    if choices := summary.get("choices"):
        got = choices["by_position"]
        shown = max([3, *(k for k, count in enumerate(got[:_POSITIONS_SHOWN], 1) if count)])
        parts = [f"{count:,} got their {_nth(k)}" for k, count in enumerate(got[:shown], 1)]
        rest = sum(got[shown:]), choices["unlisted"], choices["unplaced"]
        ends = "a later one", "one that they did not list", "no place"
        parts += [f"{count:,} got {end}" for count, end in zip(rest, ends, strict=True) if count]
        facts.append(("choices", ", ".join(parts)))
    if pairs := summary.get("first_pairs"):
        lines = [
            f"{_printable(row)} -> {_printable(col)} ({weight:.12g})" for row, col, weight in pairs
        ]
        facts.append(("first pairs", "\n".join(lines)))
    return facts
