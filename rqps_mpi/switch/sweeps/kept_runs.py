"""A sweep's checkpoint: a file for each finished run, named for all that decides its result."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...choices import CHEAPER_MERGES
from ...errors import InputError
from ...network.net import FAILURE_COUNTS
from ...ports.program import Program
from ...ports.script import Script
from ...run.files import written_whole
from ..jobs import Job
from ..point import SCHEDULERS, Point
from ..statistics.details import COLUMNS, TABLES
from ..statistics.verdict import STILL_GROWING, throughput_to_drain

FORMAT_VERSION = 1
Run = dict[str, Any]


def paths_of(jobs: Sequence[Job], folder: Path, clock: bool) -> Iterator[Path]:
    """Yield the file of each job.

    Defaults are left out of its name, so that a new option does not change it.
    """
    defaults = Point().record()
    digests = dict[object, Any]()
    for point, chosen, traffic, sizes, drains, _ in jobs:
        data = traffic.rates, traffic.packets, sizes
        if (source := tuple(map(id, data))) not in digests:
            digests[source] = _digest(data[0], *(data[1] or ()), *(sizes or ())[1:])
        if isinstance(chosen, Script) and (id(chosen), point.ports) not in digests:
            code = Program(chosen, point.ports).identity["code"]
            digests[id(chosen), point.ports] = code, chosen.interprets
        own = {name: value for name, value in point.record().items() if value != defaults[name]}
        if point.outages:
            own["outages"] = point.outages.name, point.outages.digest
        facts = own, digests[source], digests.get((id(chosen), point.ports)), drains, bool(clock)
        yield folder / f"run-{_digest(json.dumps(facts, sort_keys=True).encode())}.npz"


def _digest(*parts: Any) -> str:
    found = hashlib.sha256()
    for part in (part for part in parts if part is not None):
        found.update(np.ascontiguousarray(part).data)
    return found.hexdigest()[:24]


def keep(run: Run, path: Path) -> None:
    arrays: Any = {f"{name}.{key}": x for name in TABLES for key, x in run.get(name, {}).items()}
    text = json.dumps({name: value for name, value in run.items() if name not in TABLES})
    with written_whole(path) as file:
        np.savez(file, format_version=FORMAT_VERSION, run=np.bytes_(text), **arrays)


def kept(path: Path, details: bool) -> Run | None:
    """Return the run that is kept in `path`, or None if it must be run.

    It must if the file is absent or damaged, or lacks the details that are wanted.
    """
    try:
        with open(path, "rb") as file, np.load(file) as saved:
            # Only reading an array checks its name and its checksum, so all of them are read.
            arrays = dict(saved)
        version = int(arrays.pop("format_version"))
    except MemoryError:
        raise
    except Exception:  # a damaged archive can fail in the zip, decompression or .npy code
        return None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, so upgrade rqps-mpi")
    if "run" not in arrays:
        return None

    run: Run = json.loads(arrays.pop("run").item())
    wanted = ["series"]
    if details:
        wanted += ["pairs", "each_flow"] if run["flows"] else ["pairs"]
    for table in wanted:
        names = {column: f"{table}.{column}" for column in COLUMNS[table]}
        if not arrays.keys() >= set(names.values()):
            return None
        run[table] = {column: arrays[name] for column, name in names.items()}
    if "loss" not in run:  # it was kept before anything could fail
        run |= dict.fromkeys(("loss", "down", "outage", "outages"))
        run["costs"] = run["costs"] and run["costs"] | dict.fromkeys(FAILURE_COUNTS, 0)
    if "throughput_to_drain" not in run:  # it was kept before that key, and today's verdicts
        if _was_misjudged(run):
            return None
        run["throughput_to_drain"] = throughput_to_drain(run)
    return run


def _was_misjudged(run: Run) -> bool:
    """Tell whether an earlier release gave this run a verdict that is known to be wrong."""
    if run["verdict"] == "settled":
        return not (run["arrived"] or run["sent"])
    is_provably_stable = (
        run["scheduler"] in SCHEDULERS
        and run["merge"] not in CHEAPER_MERGES
        and run["load"] < 1
        and not run["reconfigure"]
    )
    return is_provably_stable and STILL_GROWING in run["notes"]
