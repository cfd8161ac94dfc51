"""Checkpoints: one file for the whole run, so that any number of ranks can take it up.

A file is a line of JSON (format version, fingerprint, slot), a NumPy .npz archive, and the SHA-256
of both. The newest two are kept.
"""

import hashlib
import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithms.engine import Engine
from ..choices import FAMILIES
from ..cluster.communicator import Communicator
from ..cluster.limits import require_memory
from ..compiled.compiling import clock
from ..compiled.intrinsics import bits_of
from ..compiled.jit import Array, kernel
from ..compiled.randomness import scramble
from ..errors import InputError
from ..graph.block import Graph
from ..network.counts import narrowed
from ..network.partition import Partition
from ..options.run import Options
from ..spelling import spelled
from .files import require_writable, written_whole
from .history import History
from .migrations import upgrade

FORMAT_VERSION = 4
_SHORTEST_INTERVAL = 5.0  # seconds
_SHARE_OF_RUN = 0.04  # that saving may take, which leaves a margin under 5%
_FIRST_GUESS = 1e-6  # seconds to save a port, until a save has been timed
_EDGES = "edges"
_NAME = re.compile(r"checkpoint-(\d+)\.rqps")
_DIGEST_BYTES = hashlib.sha256().digest_size


@kernel
def _hash_rows(first: int, offsets: Array, columns: Array, values: Array) -> np.uint64:
    """Return a sum of hashes of entries, so that ranks can add theirs in any order."""
    total = np.uint64(0)
    for position in range(len(offsets) - 1):
        row = scramble(np.uint64(0), first + position)
        start = offsets[position]
        for entry in range(start, offsets[position + 1]):
            col = columns[entry] if len(columns) else entry - start
            total += scramble(scramble(row, col), bits_of(values[entry]))
    return total


def _capacities_of(graph: Graph) -> str | None:
    side = "rows" if graph.is_turned else "columns"
    return (
        f"{side} {hashlib.sha256(graph.places.first.data).hexdigest()[:16]}"
        if graph.has_places
        else None
    )


def digest_of(graph: Graph, comm: Communicator) -> str:
    """Return a digest of the graph's weights, which is the same on any number of ranks.

    Collective.
    """
    if graph.is_implicit:
        return f"implicit {FAMILIES[graph.recipe.family]} {graph.recipe.seed}"
    own = int(_hash_rows(graph.rows.first, *graph.rows[2:]))
    high, low = comm.sum(divmod(own, 2**32)).tolist()
    return f"{((high << 32) + low) % 2**64:016x}"


def fingerprint(engine: Engine, options: Options) -> dict[str, Any]:
    """Return all that must be the same for a run to go on. Collective."""
    problem = engine.problem
    goal = "minimize"
    if problem.edges.sign > 0:
        goal = "maximize (full)" if problem.edges.full else "maximize"
    is_built_in = isinstance(options.algorithm, str)
    return {
        "shape": list(problem.graph.shape),
        "graph": digest_of(problem.graph, problem.comm),
        "goal": goal,
        "algorithm": options.algorithm if is_built_in else "a written protocol",
        "seed": options.seed,
        "accept rule": options.accept,
        "merge": options.merge,
        "capacities": _capacities_of(problem.graph),
    } | engine.settings()


class Checkpoints:
    """A run's folder of checkpoints.

    Rank 0 alone touches it, and every method but `is_due` is collective.
    """

    def __init__(
        self, folder: Path, engine: Engine, options: Options, interval: float | None
    ) -> None:
        problem = engine.problem
        self.folder = folder
        self._comm = problem.comm
        self._interval = interval
        self._partition = Partition.of(problem.ports, problem.comm.size)
        self._fingerprint = fingerprint(engine, options)
        self._earlier_codes = engine.earlier_codes
        self._ambiguous_code = engine.ambiguous_code()
        self._previous: Path | None = None
        self.notes: list[str] = []
        self._saved_at = clock()
        self._seconds_a_save = _FIRST_GUESS * problem.ports

    def is_due(self) -> bool:
        """Tell whether it is time to save.

        This goes by one rank's clock, so the ranks may disagree.
        """
        adapted = max(_SHORTEST_INTERVAL, self._seconds_a_save / _SHARE_OF_RUN)
        return clock() - self._saved_at >= (adapted if self._interval is None else self._interval)

    def save(self, engine: Engine, history: History, slot: int) -> None:
        started = clock()
        shared = engine.shared_state()
        mine = {name: narrowed(view) for name, view in engine.port_state().items()}
        if (records := engine.edge_state()) is not None:
            mine[_EDGES] = records
        size = int(self._comm.sum(sum(array.nbytes for array in mine.values())))
        with self._comm.together():
            if self._comm.is_root:  # it holds the shares, their joining and the archive
                require_memory(3 * size, f"saving the checkpoint at slot {slot}")
        shares = self._comm.gather(mine)
        with self._comm.together():
            if self._comm.is_root:
                arrays = {"history": history.to_array()}
                for name in list(shares[0]):
                    arrays[name] = np.concatenate([share.pop(name) for share in shares])
                header = {"format_version": FORMAT_VERSION, "fingerprint": self._fingerprint}
                self._write(header | {"slot": slot, "state": shared}, arrays)
        self._saved_at = clock()
        self._seconds_a_save = self._saved_at - started

    def _write(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        archive = io.BytesIO()
        line = json.dumps(header).encode() + b"\n"
        np.savez(archive, **arrays)
        digest = hashlib.sha256(line)
        digest.update(archive.getbuffer())
        path = self.folder / f"checkpoint-{header['slot']:012d}.rqps"
        with written_whole(path) as file:
            file.writelines([line, archive.getbuffer(), digest.digest()])
        if path != self._previous:
            for stale in {*self._files(), *self.folder.glob(".checkpoint-*")} - {
                path,
                self._previous,
            }:
                stale.unlink(missing_ok=True)
            self._previous = path

    def _files(self) -> list[Path]:
        """Return the checkpoints in the folder, the newest first."""
        found = [path for path in self.folder.glob("checkpoint-*") if _NAME.fullmatch(path.name)]
        return sorted(found, key=lambda path: -int(path.stem.partition("-")[2]))

    def resume(self, engine: Engine, history: History) -> int:
        """Load the newest sound checkpoint, if there is one. Return the slots already done."""
        header: dict[str, Any] | None = None
        arrays: dict[str, Array] = {}
        with self._comm.together():
            if self._comm.is_root:
                header, arrays = self._read_newest()
                require_writable(self.folder, spelled("checkpoint"))
        header, lines, self.notes = self._comm.broadcast(
            (header, arrays.get("history"), self.notes)
        )
        if header is None or lines is None:
            return 0
        views = engine.port_state()
        mine = self._comm.scatter(self._shares(arrays, list(views)) if arrays else None)
        for name in views.keys() & mine.keys():  # an earlier version may have saved fewer
            views[name][...] = mine[name]
        if _EDGES in mine:
            engine.restore_edges(mine[_EDGES])
        engine.resume(header["state"])
        history.restore(lines, engine.bound)
        self.notes.append(f"Resumed from the checkpoint at slot {header['slot']}.")
        if engine.filter_slots:
            self.notes.append(
                f"The ops and spans before slot {engine.filter_slots:,} were counted the old way, "
                "which charged discover for scans that it does not need."
            )
        return int(header["slot"])

    def _shares(self, arrays: dict[str, Array], by_port: list[str]) -> list[dict[str, Array]]:
        firsts = self._partition.boundaries()[1:-1]
        parts = {name: np.split(arrays[name], firsts) for name in by_port if name in arrays}
        if _EDGES in arrays:
            parts[_EDGES] = np.split(arrays[_EDGES], np.searchsorted(arrays[_EDGES]["row"], firsts))
        return [dict(zip(parts, share, strict=True)) for share in zip(*parts.values(), strict=True)]

    def _read_newest(self) -> tuple[dict[str, Any] | None, dict[str, Array]]:
        files = self._files()
        for path in files:
            data = path.read_bytes()
            if hashlib.sha256(memoryview(data)[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
                self.notes.append(f"{path.name} is damaged, so an earlier checkpoint was used.")
                continue
            line_end = data.index(b"\n") + 1
            header = json.loads(data[:line_end])
            if self._is_ambiguous(header):
                self.notes.append(
                    f"{path.name} is from a release that could not tell apart two helpers of the "
                    "same name, and they may have traded places, so the run started again."
                )
                return None, {}
            self._refuse_if_foreign(header)
            self._previous = path
            with np.load(io.BytesIO(data[line_end:-_DIGEST_BYTES]), allow_pickle=False) as archive:
                upgrade(header, arrays := dict(archive))
            return header, arrays
        if files:
            raise InputError(
                f"every checkpoint in {self.folder} is damaged; remove them, or name another "
                "folder, to start again"
            )
        return None, {}

    def _is_ambiguous(self, header: dict[str, Any]) -> bool:
        """Tell whether the file is of this problem, but perhaps of other code."""
        ours = self._fingerprint | {"code": self._ambiguous_code}
        return self._ambiguous_code is not None and header["fingerprint"] == ours

    def _refuse_if_foreign(self, header: dict[str, Any]) -> None:
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"the checkpoint in {self.folder} has format version {header['format_version']}; "
                f"this release reads up to {FORMAT_VERSION}, so upgrade rqps-mpi"
            )
        saved = {"merge": "exact"} | header["fingerprint"]
        if header["format_version"] < 4 and saved.get("code") in self._earlier_codes():
            saved["code"] = self._fingerprint["code"]
        for key, ours in self._fingerprint.items():
            if (theirs := saved.get(key)) != ours:
                raise InputError(
                    f"the checkpoint in {self.folder} is from another problem: its {key} is "
                    f"{theirs}, not {ours}. It was left as it is; name another folder"
                )
