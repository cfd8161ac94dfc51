"""Writing a run folder. Each rank formats its own lines, and rank 0 writes them in pieces."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..cluster.spread import Spread, pieces_of, spread
from ..compiled.jit import Array
from ..graph.block import Graph
from ..network.partition import Partition
from ..run.answer_notes import unassigned_rows
from ..run.checkpoint import digest_of
from ..run.files import write_all
from ..run.ownership import SWITCH_PORTS, is_free_for, is_ours, page_in, require_ours
from ..run.placing import Placing
from ..run.result import Share
from ..run.versions import versions
from ..spelling import as_text_cell
from .folder import (
    FILE_NAMES,
    FORMAT_VERSION,
    MOST_LISTED,
    UNPLACED,
    Answer,
    SavedRun,
    phases_of,
)
from .overview import overview_of
from .tabular import Column, columns_csv, csv_bytes, json_chunks
from .times import time_columns

MOST_TRAFFIC_GROUPS = 64  # more ranks than this are grouped, so that traffic.csv stays small
_PORT_COLUMNS = ("rank", "sent", "received", "words", "ops")
_PHASE_COLUMNS = (
    *("messages", "words", "ops", "rounds"),
    *("max_rounds_per_slot", "max_port_messages_per_slot", "max_port_ops_per_slot"),
)
_LAST_PHASE_COLUMN = "max_message_words"  # after the times, which scripts may read by position
_TRAFFIC_COLUMNS = ("src_rank", "dst_rank", "messages", "bytes")

Table = dict[str, Array]


class Section(NamedTuple):
    """Consecutive lines of a file, of which each rank has some."""

    file: str
    columns: list[Any]

    def as_bytes(self) -> Array:
        return np.frombuffer(b"".join(columns_csv(self.columns)), np.uint8)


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


def _own_lines(placing: Placing, share: Share, comm: Communicator) -> dict[str, Section]:
    """Return this rank's part of each file that has a line for every port or pair. Collective."""
    graph = placing.users
    size = max(placing.graph.shape)
    block, rows, cols = _own_labels(placing.graph, comm)
    matched_rows = _labels_at(share.row_ind, graph.row_labels, comm)
    matched_cols = _labels_at(share.col_ind, graph.col_labels, comm)
    sections = {"pairs": Section("matching.csv", [matched_rows, matched_cols, share.weights])}
    if share.counters is not None:
        for side, (kind, labels) in enumerate((("input", rows), ("output", cols))):
            real = np.s_[: len(labels)]
            padding = np.s_[len(labels) :]
            for name, part, label in (kind, real, labels), (f"padding {kind}", padding, ""):
                counters = [column[side, part] for column in share.counters.values()]
                columns = [side * size + block[part], kind, *counters, label]
                sections[name] = Section("ports.csv", columns)
    if share.prices is not None:
        priced = _own_labels(graph, comm)[2] if graph.capacities else cols
        sections["prices"] = Section("duals.csv", [priced, share.prices])
    return sections


def _traffic(share: Share, group: int, comm: Communicator) -> Table:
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


def _files_of_rank_0(run: SavedRun, options: dict[str, Any]) -> dict[str, Iterable[Any]]:
    head = {"format_version": FORMAT_VERSION, "versions": versions(), "options": options}
    phases = phases_of(run.summary)
    columns = *_PHASE_COLUMNS, *time_columns(run.summary["costs"]), _LAST_PHASE_COLUMN
    lines = ((name, *(phase[key] for key in columns)) for name, phase in phases.items())
    return {
        "summary.json": json_chunks(head | run.summary),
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
    placing: Placing, matching: Spread, weights: Spread
) -> tuple[Answer | None, list[tuple[str, int]]]:
    """Return the answer for the page and the lines of unplaced.csv, for a table or `partial`."""
    graph = placing.users
    if not (graph.is_table or placing.partial):
        return None, []
    rows, cols = _labels_of(graph, 0), _labels_of(graph, 1)
    first = zip(matching[:MOST_LISTED].tolist(), weights[:MOST_LISTED].tolist(), strict=True)
    left = unassigned_rows(graph.shape[0], matching[:]).tolist()
    answer = Answer(
        [(str(rows[i]), str(cols[j]), weight) for (i, j), weight in first],
        [str(rows[i]) for i in left[:MOST_LISTED]],
        len(left),
    )
    return answer, [(as_text_cell(rows[i]), i) for i in left]


def save_run(
    folder: Path,
    summary: dict[str, Any],
    options: dict[str, Any],
    placing: Placing,
    share: Share,
    comm: Communicator,
) -> None:
    """Write the run's folder. Collective."""
    size = max(placing.graph.shape)
    block = Partition.of(size, comm.size).block(comm.rank)
    overview = overview_of(share.counters or {}, block, size, summary, comm)
    sections = _own_lines(placing, share, comm)
    group = -(-comm.size // MOST_TRAFFIC_GROUPS)
    traffic = _traffic(share, group, comm)
    facts = {"graph_digest": digest_of(placing.users, comm), "ranks_in_a_traffic_group": group}
    with comm.together():
        texts = {name: section.as_bytes() for name, section in sections.items()}
    with spread(texts | {"matching": share.pairs, "weights": share.weights}, comm) as whole:
        if not comm.is_root:
            return
        answer, unplaced = _answer(placing, whole["matching"], whole["weights"])
        run = SavedRun(
            summary | {"matching": whole["matching"]} | facts,
            {name: share.history[name] for name in share.history.dtype.names or ()},
            overview,
            partial(_label_of, placing.graph),
            traffic,
            answer,
        )
        files = _files_of_rank_0(run, options)
        headers = {
            "matching.csv": ("row", "col", "weight"),
            "ports.csv": ("port", "kind", *(share.counters or _PORT_COLUMNS), "label"),
        }
        if share.prices is not None:
            headers["duals.csv"] = ("col", "price")
        for file, header in headers.items():
            parts = [whole[name] for name, section in sections.items() if section.file == file]
            files[file] = _joined(header, parts)
        if unplaced and is_free_for(folder / UNPLACED, "unplaced"):
            files[UNPLACED] = [csv_bytes(("row", "position"), unplaced)]
        _replace_files(folder, files, run)


def _joined(header: Sequence[str], sections: list[Spread]) -> Iterator[Any]:
    yield csv_bytes(header, ())
    for section in sections:
        yield from pieces_of(section)


def _replace_files(folder: Path, files: dict[str, Iterable[Any]], run: SavedRun) -> None:
    # MPI and the disk need no GIL, so the page is drawn meanwhile.
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(_page, run)
        if is_ours(folder / "ports.csv", "port_costs"):
            require_ours(folder / SWITCH_PORTS, "port_costs")
            (folder / "ports.csv").replace(folder / SWITCH_PORTS)
        write_all(folder, files)
        if UNPLACED not in files and is_ours(folder / UNPLACED, "unplaced"):
            (folder / UNPLACED).unlink()
        for name in set(FILE_NAMES[:-1]) - set(files):  # an earlier run's would mislead
            (folder / name).unlink(missing_ok=True)
        write_all(folder, {page_in(folder, "solve").name: [page.result()]})


def _page(run: SavedRun) -> bytes:
    from .page import render  # only rank 0 pays for Matplotlib

    return render(run)
