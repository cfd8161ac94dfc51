"""The files of a study: its JSON, its CSV tables and its plot."""

from dataclasses import asdict
from pathlib import Path

from ..choices import FIGURES
from ..run.files import require_writable, write_all
from ..run.ownership import is_ours, require_our_folder, require_ours
from ..spelling import as_text_cell
from ..studies.study import Study, Table
from .tabular import json_bytes, records_csv

FORMAT_VERSION = 1


def require_room_for_study(folder: Path, name: str, figures: str) -> None:
    """Refuse a folder that cannot be written, or in which a user's file would be replaced."""
    require_writable(folder, "--out")
    require_our_folder(folder, [name + end for end in (".json", ".csv", ".png", "-summary.csv")])
    if figures != "png":
        require_ours(folder / f"{name}.{figures}", "figure")


def study_json(study: Study) -> bytes:
    fields = {name: part for name, part in asdict(study).items() if name != "screens"}
    return json_bytes({"format_version": FORMAT_VERSION} | fields)


def write_study(study: Study, folder: Path, figures: str) -> list[str]:
    """Write the study's files, with its plot in the format `figures`. Return their names."""
    from .figures import figure_bytes  # only rank 0 pays for Matplotlib
    from .study_plots import PLOTS

    plot = PLOTS[study.name](study.data, study.settings)
    files = {
        f"{study.name}.json": study_json(study),
        f"{study.name}.csv": records_csv(_with_names_as_text(study.data)),
        f"{study.name}.{figures}": figure_bytes(plot, figures),
    }
    if study.digest is not study.data:
        files[f"{study.name}-summary.csv"] = records_csv(_with_names_as_text(study.digest))
    write_all(folder, {name: [data] for name, data in files.items()})
    for other in set(FIGURES) - {figures}:
        if is_ours(stale := folder / f"{study.name}.{other}", "figure"):
            stale.unlink()
    return list(files)


def _with_names_as_text(table: Table) -> Table:
    """Keep a spreadsheet from running a protocol's name, which is its user's own text."""
    return [
        {
            as_text_cell(name): as_text_cell(cell) if name == "algorithm" else cell
            for name, cell in line.items()
        }
        for line in table
    ]
