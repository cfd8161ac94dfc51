"""Rates: a matrix, a list of demands, or one of many flattened matrices."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....cluster.communicator import Communicator
from ....cluster.limits import require_memory
from ....compiled.jit import Array
from ....errors import InputError
from ....graph.arrays import filled_array
from ....graph.block import Graph, dense_rows
from ....graph.pieces import Description
from ....options.kinds import is_frame, is_path
from ....readers import Hints, naming_the_file, read_file, read_frame, trying
from ....readers.lines import fault, shown
from ....readers.questions import Choice, Trial, question
from ....spelling import as_text, spelled
from ...options import Sweep
from ...point import PATTERNS
from ..packets import Traffic
from .port_names import MOST_IDS, Numbering, by_id, by_name

MOST_RATE = 1000  # packets a slot
_AS_LIST = "lines of source, destination and demand", {"format": "edges"}
_WANTED = "a square matrix of rates, or lines of source, destination and demand"


def read_rates(given: Any, sweep: Sweep, ports: int | None) -> Traffic:
    """Read the rate from each input to each output. An absent edge has a rate of 0."""
    name = os.fspath(given) if is_path(given) else "a matrix of rates"
    if is_path(given) and name != "-" and not os.path.exists(name):
        raise InputError(
            f"traffic is one of {', '.join(PATTERNS)} or a file of rates, not {name!r}"
        )
    form = f"For a list of demands, give {spelled('edges', 'SOURCE,DESTINATION,DEMAND')}"

    def outcome(more: dict[str, object]) -> Trial:
        tried = Description()
        traffic, graph = _read(name, given, sweep.for_reading(more), ports, tried)
        return Trial(traffic.in_brief() + graph.one_edge("demand"), tried.left_out)

    with trying(given, outcome, about := Description(wanted=_WANTED), form):
        return _read(name, given, sweep, ports, about)[0]


def _read(
    name: str, given: Any, sweep: Sweep, ports: int | None, about: Description
) -> tuple[Traffic, Graph]:
    """Return the rates, and the table that they come from."""
    hints = replace(Hints(**sweep.hints), undirected=False, holds_demands=True)
    if sweep.matrix:
        hints = replace(hints, format=hints.format or "matrix", totals=bool(hints.totals))
    graph = read_file(Path(name), hints, Communicator(), about) if is_path(given) else None
    with naming_the_file(Path(name)):
        graph = graph or _from_object(given, hints, about)
        notes = list(graph.notes)
        rates = _as_square(graph, about, sweep, ports, notes)
        if ports not in (None, len(rates)):
            raise InputError(f"it has {len(rates)} ports, and the rest of the run {ports}")
        if rates.max() > MOST_RATE and sweep.load is None:
            cause = f"rates of up to {rates.max():g} cannot be packets a slot"
            scaled = "scale them, so that the busiest port has this load", {"load": 0.6}
            raise question(None, cause, scaled)
    is_extreme = sweep.load is not None and not 1e-100 < rates.max() < 1e100 and rates.any()
    if is_extreme:
        rates = rates / rates.max()
    return Traffic(as_text(name), len(rates), rates, notes=tuple(notes)), graph


def _from_object(given: Any, hints: Hints, about: Description) -> Graph:
    if is_frame(given):
        return read_frame(given, hints, about)
    if (matrix := filled_array(given, 0)).ndim != 2:
        raise InputError(f"the rates must be square, not {' x '.join(map(str, matrix.shape))}")
    return Graph((len(matrix), matrix.shape[1]), dense_rows(0, matrix))


def _as_matrix(graph: Graph, about: Description) -> Array:
    require_memory(8 * math.prod(graph.shape), "the matrix of rates")
    rows = graph.rows
    rates = graph.matrix() if graph.rows.dense else np.zeros(graph.shape)
    if not rows.dense:
        rates[np.repeat(rows.held, np.diff(rows.offsets)), rows.columns] = rows.values
    for i, j in np.argwhere(~((rates >= 0) & (rates < np.inf)))[:1]:
        cause = f"a rate is 0 or more, not {rates[i, j]:g}"
        if about.places:
            raise fault(about.places[0][i], cause, about.places[1][j])
        raise InputError(f"{graph.name_of_edge(i, j)}: {cause}")
    return rates


def _as_square(
    graph: Graph, about: Description, sweep: Sweep, ports: int | None, notes: list[str]
) -> Array:
    rates = _as_matrix(graph, about)
    if sweep.matrix:
        return _unflattened(rates, sweep.matrix)
    numbering = _paired(graph, ports, notes) if rates.size else None
    if numbering is None:
        is_bare = not (sweep.hints.get("format") or graph.row_labels or graph.col_labels)
        _require_plain_square(rates, is_bare and bool(about.places), bool(graph.row_labels))
        return rates
    inputs, outputs, size = numbering
    if max(inputs.max(), outputs.max()) >= size:
        raise InputError(
            f"it names port {max(inputs.max(), outputs.max())}, and the run has {size} ports"
        )
    require_memory(8 * size * size, "the matrix of rates")
    square = np.zeros((size, size))
    np.add.at(square, np.ix_(inputs, outputs), rates)
    return square


def _unflattened(lines: Array, wanted: int) -> Array:
    size = math.isqrt(lines.shape[1])
    if not size or size * size != lines.shape[1]:
        cause = f"a line has {lines.shape[1]} numbers, which make no square"
        raise InputError(f"{cause}; {spelled('ignore')} leaves out a column")
    if wanted > len(lines):
        raise InputError(f"it has {len(lines)} matrices, and so no {spelled('matrix', wanted)}")
    return np.array(lines[wanted - 1]).reshape(size, size)


def _require_plain_square(rates: Array, is_bare: bool, has_labels: bool) -> None:
    rows, cols = rates.shape
    if rows != cols or not rows:
        cause = f"the rates must be square, not {rows} x {cols}"
        flat = "each line is a flattened matrix; take the first", {"matrix": 1}
        choices: list[Choice] = []
        if 1 < cols == math.isqrt(cols) ** 2:
            choices.append(flat)
        if cols == 3 and not has_labels:
            choices.append(_AS_LIST)
        raise question(None, cause, *choices) if choices else InputError(cause)
    ends = rates[:, :2]
    demands = rates[:, -1]
    could_be_list = rows == 3 and not (ends % 1).any() and len(np.unique(ends, axis=0)) == 3
    if is_bare and could_be_list and ((demands % 1).any() or demands.min() > ends.max()):
        cause = "three lines of three may be a matrix or a list of demands"
        raise question(None, cause, _AS_LIST, ("a matrix", {"format": "matrix"}))


def _paired(graph: Graph, ports: int | None, notes: list[str]) -> Numbering | None:
    """Number the rows and columns by their labels.

    Return None if only their positions can pair them.
    """
    if not isinstance(graph.row_labels, list) or not isinstance(graph.col_labels, list):
        return None
    rows, cols = ([str(label) for label in side] for side in (graph.row_labels, graph.col_labels))
    are_ids = all(
        label.isdecimal() and len(label) < 10 and int(label) < MOST_IDS for label in rows + cols
    )
    if graph.source.startswith("edge list"):
        if not are_ids:
            return by_name(rows, cols, notes)
        inputs, outputs = np.array(rows, int), np.array(cols, int)
        used = np.union1d(inputs, outputs)
        return by_id(
            inputs, outputs, ports or (len(used) if used[-1] == len(used) else None), notes
        )
    if rows == cols or {*rows}.isdisjoint(cols):
        return None
    if len({*rows}) < len(rows) or len({*cols}) < len(cols):
        raise InputError(
            "rows and columns are paired by their labels, and some label is used twice"
        )
    number = {label: k for k, label in enumerate(dict.fromkeys(rows + cols))}
    if lone := [label for label in number if (label in rows) != (label in cols)]:
        names = ", ".join(map(shown, lone[:5]))
        notes.append(f"Only a row or only a column is called {names}; each is a port.")
    return np.arange(len(rows)), np.array([number[label] for label in cols]), len(number)
