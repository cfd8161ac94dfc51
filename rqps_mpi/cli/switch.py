"""`rqps switch`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import gallery
from ..errors import InputError, RqpsError
from ..online.settings import LOAD, PATTERNS, PORTS, SCHEDULERS, SERIAL, SLOTS, Sweep
from ..run.files import write_all
from . import shared
from .job import defer_signals, start
from .solve_outputs import check_targets, tracing

if TYPE_CHECKING:
    from ..cluster.team import Team
    from ..online.sweep import Agenda

_FILES = ("switch.json", "switch.csv", "switch.png", "report.html")


@click.command()
@click.option("--ports", type=int, metavar="N", help=f"[default: {PORTS}, or as your file has]")
@click.option(
    "--scheduler",
    default="qps-serenade",
    metavar="S,...",
    help=f"{', '.join([*SCHEDULERS, *gallery.FILES])}, or your protocol's file.",
)
@shared.protocol_options
@shared.merge
@click.option(
    "--traffic",
    metavar="T,...",
    help=f"{', '.join(PATTERNS)}, or a file of rates.  [default: uniform]",
)
@click.option(
    "--load", metavar="L,...", help=f"Packets a slot at the busiest port.  [default: {LOAD}]"
)
@click.option(
    "--burst", type=float, metavar="B", help="Send packets in bursts of this mean length."
)
@click.option("--arrivals", metavar="FILE", help="Your own packets, as lines of slot,input,output.")
@click.option("--slots", type=int, metavar="T", help=f"With the warm-up.  [default: {SLOTS}]")
@click.option(
    "--warmup", type=int, metavar="W", help="Slots that the statistics leave out.  [default: T/3]"
)
@shared.seed
@shared.ranks
@shared.as_json
@click.option(
    "--out", type=shared.PATH, metavar="DIR", help="Write CSV, JSON, a plot and report.html."
)
@click.option(
    "--trace", type=shared.PATH, metavar="FILE", help="Write every message of one run as CSV."
)
def switch(**given: Any) -> None:
    """Run the ports as a live switch: throughput and delay, and what each port pays for them."""
    sweep = Sweep(**{field.name: given[field.name] for field in fields(Sweep)})
    files = [sweep.arrivals or "", *sweep.traffic]
    team = start(given["ranks"], "-" in files)
    from ..online.sweep import agenda_of

    with team.together():
        if team.leads:
            check_targets(given, _FILES, [Path(str(each)) for each in files + sweep.scheduler])
    points = (agenda := agenda_of(sweep, team)).points
    if given["trace"] and (len(points) > 1 or points[0].scheduler in SERIAL):
        raise InputError("--trace takes one run, of a scheduler that sends messages")
    found = _run(agenda, team, given)
    with team.together():
        if team.leads and found["runs"]:
            _present(found, given)
    if len(found["runs"]) < len(points):
        raise RqpsError(f"interrupted, with {len(found['runs'])} of {len(points)} runs finished")


def _run(agenda: "Agenda", team: "Team", given: dict[str, Any]) -> dict[str, Any]:
    from ..online.sweep import run_sweep
    from ..report.terminal import progress_bar

    a_slot = agenda.ports * (
        10 if agenda.points[0].scheduler in ("serenade", "qps-serenade") else 1
    )
    signalled, count = defer_signals(), len(agenda.points)
    with (
        tracing(given["trace"], a_slot, agenda.slots, team) as trace,
        progress_bar("runs", count, team.leads) as show,
    ):

        def progress(share: float) -> bool:
            show(share * count, f"{share:.0%}")
            return signalled()

        return run_sweep(agenda, team, trace, progress, signalled)


def _present(found: dict[str, Any], given: dict[str, Any]) -> None:
    from ..report.switch_tables import brief_lines, flat_lines, heading, remarks
    from ..report.tabular import json_bytes, records_csv
    from ..report.terminal import print_table

    if given["as_json"]:  # first, so that a full disk does not lose the answer
        click.echo(json_bytes(found), nl=False)
    else:
        click.echo(heading(found))
        print_table(brief_lines(found["runs"]))
        click.echo("".join(f"{remark}\n" for remark in remarks(found["runs"])), nl=False)
    if given["out"]:
        from ..report.switch_page import plot_and_page

        contents = json_bytes(found), records_csv(flat_lines(found["runs"])), *plot_and_page(found)
        write_all(given["out"], {name: [data] for name, data in zip(_FILES, contents, strict=True)})
        if not given["as_json"]:
            click.echo(f"Wrote {given['out'] / 'report.html'}, with the figures beside it.")
