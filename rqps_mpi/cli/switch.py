"""`rqps switch`."""

from typing import Any

import click
import cloup

from ..errors import InputError
from ..options.declaring import axes_of
from ..options.outputs import CommandOptions
from ..spelling import spelled
from ..switch.options import Sweep
from .flags import REPEATED_SETTINGS, flags_of
from .job import at_the_terminal, start, warn

_MOST_COLUMNS = 8  # that fit a terminal


@cloup.command()
@flags_of(Sweep, CommandOptions)
def switch(ranks: int | None, as_json: bool, **given: Any) -> None:
    """Run the ports as a live switch: throughput and delay, and what each port pays for them.

    Lists, with commas, make a sweep of every combination.
    """
    command = CommandOptions(ranks=ranks, as_json=as_json)
    uses = {name: given.pop(name) for name in axes_of(Sweep)}
    keywords = {name: value for name, value in given.items() if value is not None}
    sweep = Sweep(**keywords, **{name: texts[-1] for name, texts in uses.items() if texts})
    if sweep.details and not sweep.out:
        raise InputError("--details needs --out to name the folder")
    comm = start(command.ranks, "-" in map(str, sweep.files()))
    from ..drivers.switch import run_switch

    with comm.together():
        if comm.is_root:
            _note_repeats(uses)
    show = _print_json if as_json else _print_tables
    closing = "" if as_json else "Wrote {}, with the figures beside it."
    with at_the_terminal(show, closing) as caller:
        run_switch(sweep, comm, caller)


def _note_repeats(uses: dict[str, tuple[str, ...]]) -> None:
    repeated = [(name, ",".join(texts)) for name, texts in uses.items() if len(set(texts)) > 1]
    for name, texts in click.get_current_context().meta[REPEATED_SETTINGS].items():
        repeated.append(("settings", f"{name}={','.join(texts)}"))
    for name, as_one_list in repeated:
        warn(
            f"Note: {spelled(name)} was given more than once, and only the last counts. To run "
            f"them all, give {spelled(name, as_one_list)}"
        )


def _print_json(found: dict[str, Any]) -> None:
    from ..report.tabular import json_bytes
    from ..switch.statistics.details import without_tables

    click.echo(json_bytes(without_tables(found)), nl=False)


def _print_tables(found: dict[str, Any]) -> None:
    from ..report.switch import words
    from ..report.switch.tables import Axes, brief_lines, flow_lines, time_lines
    from ..report.terminal import print_table

    runs = found["runs"]
    axes = Axes(found)
    heading = words.heading(found, axes)
    lines = brief_lines(found["pooled"] if "seed" in axes.names else runs, axes)
    if len(lines[0]) > _MOST_COLUMNS:  # what all lines share then goes above them
        shared = [name for name in ("traffic", "load") if name not in axes.names]
        heading += "".join(f"; {name} {lines[0][name]}" for name in shared)
        lines = [{name: line[name] for name in line if name not in shared} for line in lines]
    click.echo(heading)
    print_table(lines, "\n" if len(lines[0]) >= _MOST_COLUMNS else " ")
    print_table(time_lines(runs, axes))
    print_table(flow_lines(runs, axes), "\n")
    if any(line["mean delay"].endswith("*") for line in lines):
        click.echo(words.BEST)
    verdicts = [verdict.text for verdict in words.verdicts(runs)]
    for remark in (*verdicts, *words.notes(found, axes), *words.missing(found, axes)):
        click.echo(remark)
