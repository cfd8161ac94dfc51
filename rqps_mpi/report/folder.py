"""Reading the folder that `--out` writes. docs/outputs.md describes each file."""

import csv
import itertools
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..cluster.communicator import Communicator
from ..compiled.jit import Array
from ..errors import InputError
from ..run.answer_notes import unassigned_rows
from ..run.ownership import is_ours
from ..spelling import from_text_cell
from .overview import Overview, overview_of

FORMAT_VERSION = 1
FILE_NAMES = (
    *("summary.json", "matching.csv", "history.csv", "ports.csv"),
    *("phases.csv", "traffic.csv", "duals.csv", "report.html"),
)


UNPLACED = "unplaced.csv"
MOST_LISTED = 500


class Answer(NamedTuple):
    """The start of a table's answer, in its own labels."""

    pairs: list[tuple[str, str, float]]
    unplaced: list[str]
    unplaced_count: int


@dataclass(frozen=True)
class SavedRun:
    summary: dict[str, Any]
    history: dict[str, Array]
    overview: Overview | None  # if any slot was counted
    label_of: Callable[[int], str]  # a port's; empty for padding
    traffic: dict[str, Array]
    answer: Answer | None  # if the graph was a table, or rows could be left out


def ports_of(summary: dict[str, Any]) -> int:
    return int(summary.get("ports", max(summary["rows"], summary["cols"])))


def phases_of(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each phase's costs. A serial run has none."""
    return summary["costs"]["phases"] if summary["costs"] else {}


def _numeric_columns(path: Path) -> dict[str, Array]:
    with (
        open(path, encoding="utf-8-sig", newline="") as file,
        warnings.catch_warnings(action="ignore"),
    ):
        names = next(csv.reader(file))
        wanted = [k for k, name in enumerate(names) if name not in ("kind", "label")]
        table = np.loadtxt(
            file, delimiter=",", quotechar='"', comments=None, usecols=wanted, ndmin=2
        )
    return {names[k]: table[:, column] for column, k in enumerate(wanted)}


def _first_lines(path: Path) -> list[list[str]]:
    with open(path, encoding="utf-8-sig", newline="") as file:
        lines = itertools.islice(filter(None, csv.reader(file)), 1, 1 + MOST_LISTED)
        return [list(map(from_text_cell, line)) for line in lines]


def load_run(folder: Path) -> SavedRun:
    name = "summary.json"
    try:
        summary = json.loads((folder / name).read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {summary['format_version']}; this release reads up "
                f"to {FORMAT_VERSION}, so upgrade rqps-mpi"
            )
        tables = {}
        for name in ("history.csv", "traffic.csv", "ports.csv"):
            tables[name] = _numeric_columns(folder / name)
            if name == "history.csv" and summary["slots"] not in tables[name]["slot"][-1:]:
                raise ValueError(f"it ends before slot {summary['slots']}")
        with open(folder / name, encoding="utf-8-sig", newline="") as file:
            labels = [from_text_cell(line[-1]) for line in csv.reader(file) if line][1:]
        if summary["costs"] and len(labels) != 2 * ports_of(summary):
            raise ValueError(f"it has {len(labels)} ports")
        size = ports_of(summary)
        counters = {
            key: column.reshape(2, len(column) // 2) for key, column in tables[name].items()
        }
        overview = overview_of(counters, range(size), size, summary, Communicator())
        answer = None
        has_answer = "first_pairs" in summary or "unassigned" in summary
        if has_answer and (folder / (name := "matching.csv")).exists():
            pairs = [(row, col, float(x)) for row, col, x in _first_lines(folder / name)]
            if len(pairs) < min(len(summary["matching"]), MOST_LISTED):
                raise ValueError(f"it has only {len(pairs)} of the pairs")
            is_listed = is_ours(folder / (name := UNPLACED), "unplaced")  # not in early releases
            unplaced = [row for row, _ in _first_lines(folder / name)] if is_listed else []
            left_out = unassigned_rows(summary["rows"], summary["matching"])
            answer = Answer(pairs, unplaced, len(left_out))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{folder} is not a saved run: {name}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, StopIteration, csv.Error) as error:
        raise InputError(f"{folder / name} is damaged or incomplete: {error!r}") from None
    return SavedRun(
        summary,
        tables["history.csv"],
        overview,
        labels.__getitem__,
        tables["traffic.csv"],
        answer,
    )
