"""The folder of `rqps switch --out`: writing it without harm to other files, and reading it."""

import contextlib
import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...choices import FIGURES, SIDES
from ...errors import InputError
from ...run.files import require_writable, write_all
from ...run.ownership import (
    SWITCH_PORTS,
    is_ours,
    page_in,
    port_costs_in,
    require_our_folder,
    require_ours,
    require_room_for_page,
)
from ...switch.statistics.details import PORT_COSTS, TABLES, without_tables
from ...switch.sweeps.sweep import FORMAT_VERSION
from ..tabular import columns_csv, csv_bytes, json_bytes, records_csv
from .page import PLOTS, figures_and_page
from .tables import DEFAULTS, Axes, flat_lines, size_lines

_KINDS = {f"{name}.csv": name for name in (*TABLES, "pooled", "flows")}  # as ownership.py has them
_KINDS |= {f"{plot}.{kind}": "figure" for plot in PLOTS for kind in FIGURES}
_KINDS |= dict.fromkeys(("ports.csv", SWITCH_PORTS), PORT_COSTS)
_OF_FLOWS = ("flows.csv", "flows.png")  # those of version 1 bear no mark of ours


def _unmarked(folder: Path) -> set[str]:
    """Return the files that switch.json vouches for. Any other flows.csv is the user's own."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        runs = json.loads((folder / "switch.json").read_bytes())["runs"]
        has_flows = any(run["flows"] and run["flows"]["count"] for run in runs)
        return {"switch.png", *_OF_FLOWS} if has_flows else {"switch.png"}
    return set()


def require_room_for(folder: Path, names: list[str]) -> None:
    """Refuse a folder in which switch.json, switch.csv, the page or one of `names` is not ours."""
    require_our_folder(folder, ["switch.json", "switch.csv"], "switch")
    require_ours(port_costs_in(folder), PORT_COSTS)
    for name in sorted({*names} - _unmarked(folder)):
        require_ours(folder / name, _KINDS[name])


def _table_csv(runs: list[dict[str, Any]], name: str) -> list[bytes]:
    tables = {k: run[name] for k, run in enumerate(runs) if name in run}
    chunks = [csv_bytes(["run", *table], ()) for table in [*tables.values()][:1]]
    for k, table in tables.items():
        columns = [_whole_or_blank(x) if x.dtype.kind == "f" else x for x in table.values()]
        chunks += columns_csv([np.full(len(columns[0]), k), *columns])
    return chunks


def _ports_csv(runs: list[dict[str, Any]]) -> list[bytes]:
    """Return each port's counters in each run on ports. A phase that a run lacks is blank."""
    tables = {k: run[PORT_COSTS] for k, run in enumerate(runs) if PORT_COSTS in run}
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    chunks = [csv_bytes(["run", "port", "kind", *names, "label"], ())] if tables else []
    for k, table in tables.items():
        ports = runs[k]["ports"]
        kinds = np.repeat(SIDES, ports).tolist()
        counters = [table.get(name, "") for name in names]
        chunks += columns_csv([np.full(2 * ports, k), np.arange(2 * ports), kinds, *counters, ""])
    return chunks


def _whole_or_blank(numbers: Any) -> list[str]:
    return ["" if x != x else str(int(x)) for x in numbers.tolist()]


def write_folder(folder: Path, found: dict[str, Any], kind: str) -> Path:
    """Return the page's path."""
    plain = without_tables(found)
    page = page_in(folder, "switch")
    figures, html = figures_and_page(found, kind)
    absent = [{"verdict": "missing"} | line for line in found["missing"]]
    lines = {
        "switch.csv": [run | {"run": k} for k, run in enumerate(plain["runs"])] + absent,
        "pooled.csv": found["pooled"],
    }
    files = {"switch.json": [json_bytes(plain)], page.name: [html]}
    files |= {name: [records_csv(flat_lines(x))] for name, x in lines.items() if x}
    if by_size := size_lines(found["runs"], Axes(found)):
        files["flows.csv"] = [records_csv(by_size)]
    files |= {name: [image] for name, image in figures.items()}
    files |= {f"{x}.csv": chunks for x in TABLES if (chunks := _table_csv(found["runs"], x))}
    if chunks := _ports_csv(found["runs"]):
        files[port_costs_in(folder).name] = chunks
    earlier = _unmarked(folder) | {x for x in _KINDS if is_ours(folder / x, _KINDS[x])}
    write_all(folder, files)
    for name in earlier - {*files}:  # they would mislead
        (folder / name).unlink(missing_ok=True)
    return page


def read_folder(folder: Path) -> dict[str, Any]:
    """Return a saved sweep as today's version has it, with each run's series if there is one."""
    name = "switch.json"
    try:
        found: dict[str, Any] = json.loads((folder / name).read_bytes())
        if (version := found["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{folder / name} has format version {version}, so upgrade rqps-mpi")
        found = {"missing": [], "pooled": [], "options": {}} | found
        given = DEFAULTS | found["options"] | found | {"settings": {}}
        shared = {name: given[name] for name in DEFAULTS}
        for key in ("runs", "missing", "pooled"):
            blank = {x: y for x, y in shared.items() if (key, x) != ("pooled", "seed")}
            found[key] = [blank | each for each in found[key]]
        if version == 1:
            _upgrade_version_1(found["runs"])
        elif (folder / (name := "series.csv")).exists():
            found["damage"] = _add_series(found["runs"], folder / name)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{folder / name}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, OverflowError, csv.Error) as error:
        remedy = "; move it away to draw the rest" if name == "series.csv" else ""
        raise InputError(f"{folder / name} is not as it was written: {error!r}{remedy}") from None
    return found


def _upgrade_version_1(runs: list[dict[str, Any]]) -> None:
    for run in runs:
        run["verdict"] = "settled" if run["stable"] else "unstable"
        run["scheduler_runs"] = run["slots"]
        for name in ("flows", "drained_at", "empty_share", "dark_share"):
            run.setdefault(name, None)


def _add_series(runs: list[dict[str, Any]], path: Path) -> list[str]:
    """Give each run its series from the file. Return a note if any of them ends too soon."""
    with open(path, encoding="utf-8-sig", newline="") as file:
        for line in csv.DictReader(file):
            if line["sent"] is None:  # the file ends within this line
                continue
            series = runs[int(line["run"])].setdefault("series", {"slot": [], "backlog": []})
            for name, column in series.items():
                column.append(int(line[name]))
    ends = [run["series"]["slot"][-1] if "series" in run else 0 for run in runs]
    short = sum(end < run["slots"] for end, run in zip(ends, runs, strict=True))
    if not short:
        return []
    return [
        f"{path.name} has been cut short, so the backlog over time is incomplete or missing for "
        f"{short:,} of {len(runs):,} runs. Run the sweep again to restore it."
    ]


def redraw(folder: Path, page: Path | None, kind: str | None, warn: Callable[[str], None]) -> Path:
    """Draw the page again, and with a `kind` the figures too. Return the page's path."""
    found = read_folder(folder)
    page = page or page_in(folder, "switch")
    require_room_for_page(page, "switch")
    try:
        figures, html = figures_and_page(found, kind or "png")
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise InputError(f"the sweep in {folder} is damaged or incomplete: {error!r}") from None
    if kind:
        require_room_for(folder, list(figures))
        write_all(folder, {name: [image] for name, image in figures.items()})
    require_writable(page.parent, "--out")
    write_all(page.parent, {page.name: [html]})
    for note in found.get("damage", ()):
        warn(f"Note: {note}")
    return page
