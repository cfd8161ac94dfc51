"""`rqps switch`."""

from typing import Any

import click
import cloup

from ..errors import InputError
from ..options.outputs import CommandOptions
from ..switch.options import Sweep
from .flags import flags_of, with_last_lists
from .job import at_the_terminal, start, warn

_MOST_COLUMNS = 8  # that fit a terminal


@cloup.command()
@flags_of(Sweep, CommandOptions)
def switch(ranks: int | None, as_json: bool, **given: Any) -> None:
    """Run the ports as a live switch: throughput and delay, and what each port pays for them.

    Lists, with commas, make a sweep of every combination.
    """
    command = CommandOptions(ranks=ranks, as_json=as_json)
    keywords, notes = with_last_lists(Sweep, given)
    sweep = Sweep(**keywords)
    if sweep.details and not sweep.out:
        raise InputError("--details needs --out to name the folder")
    comm = start(command.ranks, "-" in map(str, sweep.files()))
    from ..drivers.switch import run_switch

    with comm.together():
        for note in notes if comm.is_root else ():
            warn(note)
    show = _print_json if as_json else _print_tables
    closing = "" if as_json else "Wrote {}, with the figures beside it."
    with at_the_terminal(show, closing) as caller:
        run_switch(sweep, comm, caller)


def _print_json(found: dict[str, Any]) -> None:
    from ..report.tabular import json_bytes
    from ..switch.statistics.details import without_tables

    click.echo(json_bytes(without_tables(found)), nl=False)


def _print_tables(found: dict[str, Any]) -> None:
    from ..report.switch import words
    from ..report.switch.tables import Axes, brief_lines, flow_lines, points_of, time_lines
    from ..report.terminal import print_table

    runs = found["runs"]
    axes = Axes(found)
    heading = words.heading(found, axes)
    points = points_of(found, axes)
    lines = brief_lines(points, axes)
    if len(lines[0]) > _MOST_COLUMNS or "mean slowdown" in lines[0]:
        # The table would be too wide, so what all its lines share goes above them.
        shared = [
            name
            for name in ("traffic", "load", "seeds")
            if name in lines[0] and len({line[name] for line in lines}) == 1
        ]
        heading += "".join(f"; {name} {lines[0][name]}" for name in shared)
        lines = [{name: line[name] for name in line if name not in shared} for line in lines]
    click.echo(heading)
    print_table(lines, "\n" if len(lines[0]) >= _MOST_COLUMNS else " ")
    print_table(time_lines(runs, axes))
    print_table(flow_lines(points, axes), "\n")
    if stars := words.stars(lines):
        click.echo(stars)
    verdicts = [verdict.text for verdict in words.verdicts(runs)]
    for remark in (*verdicts, *words.notes(found, axes), *words.missing(found, axes)):
        click.echo(remark)
