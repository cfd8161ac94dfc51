"""Writing a run folder. Each rank formats its own lines, and rank 0 alone touches the disk."""

import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..graph.block import Graph
from ..network.counts import narrowed
from ..network.partition import Partition
from ..run.answer_notes import unassigned_rows
from ..run.checkpoint import digest_of
from ..run.files import write_all
from ..run.ownership import is_free_for, is_ours, page_in
from ..run.placing import Placing
from ..run.result import Result
from ..run.versions import versions
from .folder import (
    FILE_NAMES,
    FORMAT_VERSION,
    MOST_LISTED,
    UNPLACED,
    Answer,
    SavedRun,
    phases_of,
)
from .tabular import Column, as_text_cell, columns_csv, csv_bytes, json_bytes
from .times import time_columns

MOST_TRAFFIC_GROUPS = 64  # more ranks than this are grouped, so that traffic.csv stays small
_PORT_COLUMNS = ("rank", "sent", "received", "words", "ops")
_PHASE_COLUMNS = (
    *("messages", "words", "ops", "rounds"),
    *("max_rounds_per_slot", "max_port_messages_per_slot", "max_port_ops_per_slot"),
)
_TRAFFIC_COLUMNS = ("src_rank", "dst_rank", "messages", "bytes")

Table = dict[str, Array]


def _labels_at(positions: Array, labels: Sequence[object] | None, comm: Communicator) -> Column:
    """Return the labels at these positions. Only rank 0 is sure to have them. Collective."""
    named: Any = range(0) if labels is None else labels
    if (numbers := comm.broadcast(named if isinstance(named, range) else None)) is not None:
        return np.asarray(numbers.start + numbers.step * positions)
    return comm.ask_root(positions, lambda asked: [as_text_cell(named[k]) for k in asked.tolist()])


def _own_labels(graph: Graph, comm: Communicator) -> tuple[Array, Column, Column]:
    """Return this rank's block, and the labels of its real rows and columns."""
    block = np.arange(*Partition.of(max(graph.shape), comm.size).boundaries()[comm.rank :][:2])
    rows, cols = (
        _labels_at(block[block < real], labels, comm)
        for real, labels in zip(graph.shape, (graph.row_labels, graph.col_labels), strict=True)
    )
    return block, rows, cols


def _own_lines(
    placing: Placing, share: Result, ports: Table, comm: Communicator
) -> dict[str, list[Any]]:
    """Return each file's sections.

    A section is a list of columns, of which every rank has a part.
    """
    graph = placing.users
    size = max(placing.graph.shape)
    block, rows, cols = _own_labels(placing.graph, comm)
    matched_rows = _labels_at(share.row_ind, graph.row_labels, comm)
    matched_cols = _labels_at(share.col_ind, graph.col_labels, comm)
    sections: dict[str, list[Any]] = {
        "matching.csv": [[matched_rows, matched_cols, share.weights]],
        "ports.csv": [],
    }
    sides = enumerate((("input", rows), ("output", cols))) if share.ports is not None else ()
    for side, (kind, labels) in sides:
        for part, label in (np.s_[: len(labels)], labels), (np.s_[len(labels) :], ""):  # padding
            counters = [column[side, part] for column in ports.values()]
            sections["ports.csv"].append([side * size + block[part], kind, *counters, label])
    if share.prices is not None:
        priced = _own_labels(graph, comm)[2] if graph.capacities else cols
        sections["duals.csv"] = [[priced, share.prices]]
    return sections


def _traffic(share: Result, group: int, comm: Communicator) -> Table:
    """Return the traffic between groups of consecutive ranks, each named by its first.

    Collective.
    """
    firsts = np.arange(0, comm.size, group)
    table = np.zeros((len(firsts), len(firsts), 2), np.int64)
    if share.traffic is not None:
        table[comm.rank // group] = np.add.reduceat(share.traffic[0], firsts)
    table = comm.sum(table)
    senders, receivers = np.nonzero(table[..., 0])
    columns = firsts[senders], firsts[receivers], *table[senders, receivers].T
    return dict(zip(_TRAFFIC_COLUMNS, columns, strict=True))


def _small_files(run: SavedRun, options: dict[str, Any]) -> dict[str, list[Any]]:
    head = {"format_version": FORMAT_VERSION, "versions": versions(), "options": options}
    phases = phases_of(run.summary)
    columns = *_PHASE_COLUMNS, *time_columns(run.summary["costs"])
    lines = ((name, *(phase[key] for key in columns)) for name, phase in phases.items())
    return {
        "summary.json": [json_bytes(head | run.summary)],
        "phases.csv": [csv_bytes(("phase", *columns), lines)],
        "history.csv": [csv_bytes(list(run.history), ()), *columns_csv(list(run.history.values()))],
        "traffic.csv": [csv_bytes(list(run.traffic), ()), *columns_csv(list(run.traffic.values()))],
    }


def _labels_of(graph: Graph, side: int) -> Sequence[object]:
    return (graph.row_labels, graph.col_labels)[side] or range(graph.shape[side])


def _label_of(graph: Graph, port: int) -> str:
    side, position = divmod(port, max(graph.shape))
    return str(_labels_of(graph, side)[position]) if position < graph.shape[side] else ""


def _answer(
    summary: dict[str, Any], graph: Graph, weights: Array
) -> tuple[Answer | None, list[tuple[str, int]]]:
    """Return a table's answer for the page, and the lines of unplaced.csv."""
    if not graph.is_table:
        return None, []
    rows, cols = _labels_of(graph, 0), _labels_of(graph, 1)
    first = zip(summary["matching"][:MOST_LISTED].tolist(), weights.tolist(), strict=False)
    left = unassigned_rows(graph.shape[0], summary["matching"]).tolist()
    answer = Answer(
        [(str(rows[i]), str(cols[j]), weight) for (i, j), weight in first],
        [str(rows[i]) for i in left[:MOST_LISTED]],
    )
    return answer, [(as_text_cell(rows[i]), i) for i in left]


def save_run(
    folder: Path,
    summary: dict[str, Any],
    options: dict[str, Any],
    placing: Placing,
    share: Result,
    comm: Communicator,
) -> None:
    """Write the run's folder. Collective."""
    records = share.ports
    if records is None:
        records = np.zeros(0, [(name, "i8") for name in _PORT_COLUMNS])
    ports = _as_columns(records)
    sections = _own_lines(placing, share, ports, comm)
    group = -(-comm.size // MOST_TRAFFIC_GROUPS)
    traffic = _traffic(share, group, comm)
    everyones = comm.gather(ports)
    weights = comm.concatenate_on_root(share.weights[:MOST_LISTED])
    summary = summary | {"graph_digest": digest_of(placing.users, comm)}
    # The writer and the disk need no GIL, so rank 0 draws the page meanwhile.
    with ThreadPoolExecutor(1) as pool:
        if comm.is_root:
            answer, unplaced = _answer(summary, placing.users, weights)
            run = SavedRun(
                summary | {"ranks_in_a_traffic_group": group},
                {name: share.history[name] for name in share.history.dtype.names or ()},
                {name: np.hstack([each[name] for each in everyones]).ravel() for name in ports},
                partial(_label_of, placing.graph),
                traffic,
                answer,
            )
            page = pool.submit(_page, run)
        with comm.together():
            mine = {name: list(map(columns_csv, parts)) for name, parts in sections.items()}
        texts = comm.gather(mine)
        with comm.together():
            if comm.is_root:
                files = _small_files(run, options) | _joined(texts, list(ports))
                if unplaced and is_free_for(folder / UNPLACED, "unplaced"):
                    files[UNPLACED] = [csv_bytes(("row", "position"), unplaced)]
                write_all(folder, files)
                if UNPLACED not in files and is_ours(folder / UNPLACED, "unplaced"):
                    (folder / UNPLACED).unlink()
                for name in set(FILE_NAMES[:-1]) - set(files):  # an earlier run's would mislead
                    (folder / name).unlink(missing_ok=True)
                write_all(folder, {page_in(folder, "solve").name: [page.result()]})


def _as_columns(records: Array) -> Table:
    """Return each counter as an array by [side, position]."""
    names = records.dtype.names or ()
    table = narrowed(records.view(np.int64).reshape(len(records), len(names))).T.copy()
    return dict(zip(names, table.reshape(len(names), 2, len(records) // 2), strict=True))


def _joined(texts: list[dict[str, list[Any]]], counters: list[str]) -> dict[str, list[Any]]:
    headers = {
        "matching.csv": ("row", "col", "weight"),
        "ports.csv": ("port", "kind", *counters, "label"),
        "duals.csv": ("col", "price"),
    }
    files = {name: [csv_bytes(headers[name], ())] for name in texts[0]}
    for name, chunks in files.items():
        for section in zip(*(each[name] for each in texts), strict=True):
            chunks += itertools.chain.from_iterable(section)
    return files


def _page(run: SavedRun) -> bytes:
    from .page import render  # only rank 0 pays for Matplotlib

    return render(run)
