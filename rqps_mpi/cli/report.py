"""`rqps report`."""

from pathlib import Path

import click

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
    """Draw the report of a run or a sweep saved with --out, or set several runs side by side.

    --figures writes a sweep's plots again, in its folder.
    """
    is_sweep = [  # a folder that holds both kinds stands for its solve
        (each / "switch.json").exists() and (figures or not (each / "summary.json").exists())
        for each in folders
    ]
    if folders[1:] and any(is_sweep):
        raise InputError("a switch's folder is drawn alone; to compare, sweep with lists")
    if figures and not is_sweep[0]:
        raise InputError(f"--figures is for a switch's folder, and {folders[0]} has no switch.json")
    if folders[1:] and not out:
        raise InputError("several runs go on one page: name it with --out PAGE.html")
    if not start(None).is_root:
        return
    if is_sweep[0]:
        from ..report.switch.folder import redraw

        page = redraw(folders[0], out, figures, warn)
    else:
        from ..report.page import write_report

        write_report(folders, page := out or page_in(folders[0], "solve"))
    click.echo(f"Wrote {page}")
