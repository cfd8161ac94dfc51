"""`rqps report`."""

from pathlib import Path

import click

from ..choices import STUDIES
from ..errors import InputError
from ..options.declaring import options_of
from ..options.studies import StudyOptions
from ..run.ownership import page_in
from .flags import PATH, flag_for
from .job import start, warn


@click.command()
@click.argument("folders", type=PATH, metavar="DIR...", nargs=-1, required=True)
@click.option("--out", type=PATH, metavar="PAGE", help="The page.  [default: DIR/report.html]")
@flag_for(options_of(StudyOptions)["figures"])
def report(folders: tuple[Path, ...], out: Path | None, figures: str | None) -> None:
    """Draw the report of a saved run, sweep or study, or set several runs side by side.

    --figures writes the plots of a sweep or a study again, in its folder.
    """
    kinds = [_kind_of(folder, bool(figures)) for folder in folders]
    if folders[1:] and set(kinds) != {"solve"}:
        whose = "a switch's" if "switch" in kinds else "a study's"
        raise InputError(f"{whose} folder is drawn alone; to compare, sweep with lists")
    if figures and kinds[0] == "solve":
        raise InputError(
            f"--figures is for the folder of a switch or a study, and {folders[0]} has no "
            "switch.json and no study"
        )
    if folders[1:] and not out:
        raise InputError("several runs go on one page: name it with --out PAGE.html")
    if not start(None).is_root:
        return
    if kinds[0] == "switch":
        from ..report.switch.folder import redraw

        page = redraw(folders[0], out, figures, warn)
    elif kinds[0] == "study":
        from ..report.study_folder import redraw_studies

        page = redraw_studies(folders[0], out, figures)
    else:
        from ..report.page import write_report

        write_report(folders, page := out or page_in(folders[0], "solve"))
    click.echo(f"Wrote {page}")


def _kind_of(folder: Path, wants_figures: bool) -> str:
    """Say what a folder holds. One that holds several kinds stands for its solve, if it can."""
    if (folder / "summary.json").exists() and not wants_figures:
        return "solve"
    if (folder / "switch.json").exists():
        return "switch"
    return "study" if any((folder / f"{name}.json").exists() for name in STUDIES) else "solve"
