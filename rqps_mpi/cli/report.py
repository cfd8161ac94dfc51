"""`rqps report`."""

from pathlib import Path

import click

from . import shared
from .job import start


@click.command()
@click.argument("folder", type=shared.PATH, metavar="DIR")
def report(folder: Path) -> None:
    """Draw DIR/report.html from a run saved with --out."""
    if start(None).leads:
        from ..report.page import write_report

        click.echo(f"Wrote {write_report(folder)}")
