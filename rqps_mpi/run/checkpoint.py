"""Checkpoints: one file for the whole run, so that any number of ranks can take it up.

Its header has the format version, the problem's fingerprint and the slot. The newest two are kept.
"""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..algorithms.engine import Engine, Start
from ..choices import FAMILIES
from ..cluster.communicator import Communicator
from ..cluster.spread import Sliceable, deal_rows, spread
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
from .checkpoint_file import SavedArray, arrays_in, header_of, is_sound, write_file
from .files import require_writable
from .history import History
from .migrations import upgrade

FORMAT_VERSION = 5
_SHORTEST_INTERVAL = 5.0  # seconds
_SHARE_OF_RUN = 0.04  # that saving may take, which leaves a margin under 5%
_FIRST_GUESS = 1e-6  # seconds to save a port, until a save has been timed
_EDGES = "edges"
_NAME = re.compile(r"checkpoint-(\d+)\.rqps")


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


def _failures_of(options: Options) -> dict[str, Any]:
    failures = options.failures
    return {
        "loss": failures and failures.loss,
        "share of time down": failures and failures.down,
        "length of an outage": failures and failures.outage,
        "list of outages": failures and failures.outages and failures.outages.digest,
    }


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
        **_failures_of(options),
    } | engine.settings()


class Checkpoints:
    """A run's folder of checkpoints.

    Rank 0 alone touches it, and every method but `is_due` is collective.
    """

    def __init__(
        self,
        folder: Path,
        engine: Engine,
        options: Options,
        start: Start | None,
        interval: float | None,
    ) -> None:
        problem = engine.problem
        self.folder = folder
        self._comm = problem.comm
        self._interval = interval
        self._partition = Partition.of(problem.ports, problem.comm.size)
        self._fingerprint = fingerprint(engine, options) | {"start": start and start.digest}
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
        with spread(mine, self._comm) as arrays:
            if self._comm.is_root:
                header = {"format_version": FORMAT_VERSION, "fingerprint": self._fingerprint}
                header |= {"slot": slot, "state": shared}
                self._write(header, {"history": history.to_array(), **arrays})
        self._saved_at = clock()
        self._seconds_a_save = self._saved_at - started

    def _write(self, header: dict[str, Any], arrays: Mapping[str, Sliceable]) -> None:
        path = self.folder / f"checkpoint-{header['slot']:012d}.rqps"
        for unfinished in self.folder.glob(".checkpoint-*"):  # a killed run's, which takes room
            unfinished.unlink(missing_ok=True)
        write_file(path, header, arrays)
        if path != self._previous:
            for stale in set(self._files()) - {path, self._previous}:
                stale.unlink(missing_ok=True)
            self._previous = path

    def _files(self) -> list[Path]:
        """Return the checkpoints in the folder, the newest first."""
        found = [path for path in self.folder.glob("checkpoint-*") if _NAME.fullmatch(path.name)]
        return sorted(found, key=lambda path: -int(path.stem.partition("-")[2]))

    def resume(self, engine: Engine, history: History) -> int:
        """Load the newest sound checkpoint, if there is one. Return the slots already done."""
        header: dict[str, Any] | None = None
        arrays: dict[str, SavedArray] = {}
        lines = None
        with self._comm.together():
            if self._comm.is_root:
                header, arrays = self._open_newest()
                require_writable(self.folder, spelled("checkpoint"))
                lines = arrays.pop("history")[:] if header else None
        header, lines, names, self.notes = self._comm.broadcast(
            (header, lines, list(arrays), self.notes)
        )
        if header is None or lines is None:
            return 0
        mine = {name: self._own_rows(name, arrays.get(name)) for name in names}
        upgrade(header, mine, self._comm)
        views = engine.port_state()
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
                "by an earlier release that charged the phase discover for scans it does not need."
            )
        return int(header["slot"])

    def _own_rows(self, name: str, saved: SavedArray | None) -> Array:
        """Return this rank's part of a saved array, which only rank 0 has open."""
        firsts = np.array(self._partition.boundaries())

        def cuts_of(piece: Array, start: int) -> Array:
            return np.searchsorted(piece["row"], firsts) if name == _EDGES else firsts - start

        return deal_rows(saved, cuts_of, self._comm)

    def _open_newest(self) -> tuple[dict[str, Any] | None, dict[str, SavedArray]]:
        files = self._files()
        for path in files:
            if not is_sound(path):
                self.notes.append(f"{path.name} is damaged, so an earlier checkpoint was used.")
                continue
            header = header_of(path)
            if self._is_ambiguous(header):
                self.notes.append(
                    f"{path.name} is from a release that could not tell apart two helpers of the "
                    "same name, and they may have traded places, so the run started again."
                )
                return None, {}
            self._refuse_if_foreign(header)
            self._previous = path
            return header, arrays_in(path)
        if files:
            raise InputError(
                f"every checkpoint in {self.folder} is damaged; remove them, or name another "
                "folder, to start again"
            )
        return None, {}

    def _is_ambiguous(self, header: dict[str, Any]) -> bool:
        """Tell whether the file is of this problem, but perhaps of other code."""
        ours = self._fingerprint | {"code": self._ambiguous_code}
        is_same = all(header["fingerprint"].get(key) == value for key, value in ours.items())
        return self._ambiguous_code is not None and is_same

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
