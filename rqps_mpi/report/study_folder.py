"""The files of a study: its JSON, its CSV tables, its plot and its page."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..choices import FIGURES, STUDIES
from ..errors import InputError
from ..ports.script import with_settings
from ..run.files import require_writable, write_all
from ..run.ownership import (
    is_ours,
    page_in,
    require_our_folder,
    require_ours,
    require_room_for_page,
)
from ..spelling import as_text_cell
from ..studies.study import Study, Table
from .tabular import json_bytes, records_csv

FORMAT_VERSION = 1
_USERS_TEXT = ("algorithm", "curve", "settings", "outages", "reason")


def require_room_for_study(folder: Path, name: str, figures: str) -> None:
    """Refuse a folder that cannot be written, or in which a user's file would be replaced."""
    require_writable(folder, "--out")
    require_our_folder(folder, [name + end for end in (".json", ".csv", ".png", "-summary.csv")])
    if name == "convergence":
        require_ours(folder / f"{name}-runs.csv", "runs")
    if figures != "png":
        require_ours(folder / f"{name}.{figures}", "figure")


def study_json(study: Study) -> bytes:
    fields = {name: part for name, part in asdict(study).items() if name != "screens"}
    return json_bytes({"format_version": FORMAT_VERSION} | fields)


def _plot_of(study: Study) -> Any:
    from .study_plots import PLOTS  # only rank 0 pays for Matplotlib

    figure = PLOTS[study.name](study.data, study.settings)
    if study.missing:
        figure.text(0, 0, f"Missing runs: {len(study.missing):,}", size=9, va="bottom")
    return figure


def write_study(study: Study, folder: Path, figures: str) -> list[str]:
    """Write the study's files, with its plot in the format `figures`. Return their names."""
    from .figures import figure_bytes

    files = {
        f"{study.name}.json": study_json(study),
        f"{study.name}.csv": _as_csv(study.data),
        f"{study.name}.{figures}": figure_bytes(_plot_of(study), figures),
    }
    if study.digest is not study.data:
        files[f"{study.name}-summary.csv"] = _as_csv(study.digest)
    if study.runs:  # a missing one has only its options and its reason
        blank = dict.fromkeys([*study.runs[0], "reason"])
        files[f"{study.name}-runs.csv"] = _as_csv([blank | x for x in study.runs + study.missing])
    write_all(folder, {name: [data] for name, data in files.items()})
    for other in set(FIGURES) - {figures}:
        if is_ours(stale := folder / f"{study.name}.{other}", "figure"):
            stale.unlink()
    if is_ours(page_in(folder, "study"), "study"):  # it would show the earlier study
        redraw_studies(folder, None, None)
    return list(files)


def _with_settings_as_text(line: dict[str, Any]) -> dict[str, Any]:
    if "settings" not in line:
        return line
    return line | {"settings": with_settings("", line["settings"]).strip()}


def _as_csv(table: Table) -> bytes:
    """Return a table's file, in which a spreadsheet will run none of the user's own text."""
    return records_csv(
        [
            {
                as_text_cell(name): as_text_cell(cell) if name in _USERS_TEXT and cell else cell
                for name, cell in line.items()
            }
            for line in map(_with_settings_as_text, table)
        ]
    )


def _read_study(path: Path) -> Study:
    saved = json.loads(path.read_bytes())
    if (version := saved["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, so upgrade rqps-mpi")
    parts = {name: saved[name] for name in ("name", "settings", "conclusion", "digest", "data")}
    return Study(**parts, missing=saved.get("missing", []))


def _for_the_page(table: Table) -> Table:
    """Return a table with each curve's name first, and without the columns that are empty."""
    lines = [{"curve": None} | _with_settings_as_text(line) for line in table]
    used = {name for line in lines for name, cell in line.items() if cell not in (None, "")}
    return [{name: cell for name, cell in line.items() if name in used} for line in lines]


def redraw_studies(folder: Path, page: Path | None, figures: str | None) -> Path:
    """Write a page for the studies in a folder, and draw their plots again. Return its path.

    With no `figures`, only a plot that is absent is written, as PNG.
    """
    from .figures import figure_bytes
    from .templates import filled, inline_image

    page = page or page_in(folder, "study")
    require_room_for_page(page, "study")
    sections = []
    files = {}
    for name in (name for name in STUDIES if is_ours(folder / f"{name}.json", "summary")):
        path = folder / f"{name}.json"
        try:
            study = _read_study(path)
            plot = _plot_of(study)
            tables = {
                "digest": _for_the_page(study.digest),
                "missing": _for_the_page(study.missing),
            }
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is damaged or incomplete: {error!r}") from None
        sections.append(vars(study) | tables | {"plot": inline_image(figure_bytes(plot))})
        if figures or not any((folder / f"{name}.{kind}").exists() for kind in FIGURES):
            kind = figures or "png"
            if kind != "png":  # the JSON vouches for that one, which had no mark of ours at first
                require_ours(folder / f"{name}.{kind}", "figure")
            files[f"{name}.{kind}"] = [figure_bytes(plot, kind)]
    if not sections:
        raise InputError(f"{folder} has no study that rqps wrote")
    require_writable(page.parent, "--out")
    write_all(page.parent, {page.name: [filled("study.html", studies=sections)]})
    if files:
        write_all(folder, files)
    return page
