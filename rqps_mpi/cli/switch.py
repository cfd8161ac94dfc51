"""`rqps switch`."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..choices import FORMATS
from ..errors import InputError, RqpsError
from ..option import Option, options_of
from ..options import Replay
from ..spelling import spelled
from ..switch.options import Sweep
from . import shared
from .job import defer_signals, start
from .solve_outputs import check_targets, tracing, warn

if TYPE_CHECKING:
    from ..cluster.team import Team
    from ..switch.jobs import Job

_OPTIONS = options_of(Sweep)
_MOST_COLUMNS = 8  # that fit a terminal


def _flag(option: Option) -> shared.Decorator:
    help = option.help + f"  [default: {option.default}]" * (option.default is not None)
    flag, metavar = f"--{option.name.replace('_', '-')}", f"{option.metavar},..."
    return click.option(flag, metavar=metavar, multiple=True, help=help)


@click.command()
@shared.together(*map(_flag, _OPTIONS.values()))
@shared.protocol_options
@click.option("--seeds", type=shared.COUNT, metavar="K", help="Run each point with K seeds.")
@shared.ranks
@shared.as_json
@click.option(
    "--out", type=shared.PATH, metavar="DIR", help="Write CSV, JSON, plots and report.html."
)
@click.option("--details", is_flag=True, help="With --out: figures for each pair and each flow.")
@shared.figures
@click.option(
    "--checkpoint", type=shared.PATH, metavar="DIR", help="Keep each run, and skip those kept."
)
@click.option(
    "--trace", type=shared.PATH, metavar="FILE", help="Write every message of one run as CSV."
)
@shared.clock
@shared.replay_options
@click.option(
    "--columns",
    metavar="TIME,INPUT,OUTPUT[,SIZE]",
    help="Of --arrivals, by name or number. With a size, each line is a flow. "
    "Of a file for --flows, it is SIZE,SHARE.",
)
@shared.format_option([*(name for name in FORMATS if name != "choices"), "coflow"])
@shared.table_hints
def switch(**given: Any) -> None:
    """Run the ports as a live switch: throughput and delay, and what each port pays for them.

    Lists, with commas, make a sweep of every combination.
    """
    last: Any = given | {name: given[name][-1] if given[name] else None for name in _OPTIONS}
    sweep = Sweep(**{x.name: last[x.name] for x in fields(Sweep) if last.get(x.name) is not None})
    lists, replay = sweep.lists(), Replay.of(sweep.replay, sweep.replay_slots)
    for name in ("details", "figures") if not given["out"] else ():
        if given[name]:
            raise InputError(f"--{name} needs --out to name the folder")
    files = [str(x) for name in ("arrivals", "flows", "traffic", "scheduler") for x in lists[name]]
    team = start(given["ranks"], "-" in files)
    from ..switch.jobs import jobs_of, require_one_on_ports

    with team.together():
        if team.leads:
            _note_repeats(given)
    jobs = jobs_of(sweep, team)
    with team.together():
        if team.leads:
            _check_outputs(given, jobs, list(map(Path, files)))
    if given["trace"]:
        require_one_on_ports(jobs, "trace")
    failures: list[RqpsError] = []
    found = _run(sweep, jobs, team, replay, given["trace"], failures.append)
    with team.together():
        if team.leads:
            _present(found, given)
    if failures:
        raise failures[0]


def _note_repeats(given: dict[str, Any]) -> None:
    lists = [(name, ",".join(given[name])) for name in _OPTIONS if len({*given[name]}) > 1]
    settings = click.get_current_context().meta.get(shared.REPEATED, {})
    for name, values in lists + [("settings", f"{name}={x}") for name, x in settings.items()]:
        warn(
            f"Note: {spelled(name)} was given more than once, and only the last counts. To run "
            f"them all, give {spelled(name, values)}"
        )


def _check_outputs(given: dict[str, Any], jobs: list["Job"], inputs: list[Path]) -> None:
    kind, has_flows = given["figures"] or "png", any(job.has_flows for job in jobs)
    names = ["series.csv", f"switch.{kind}", f"series.{kind}"]
    names += ["flows.csv", f"flows.{kind}"] * has_flows + ["pairs.csv"] * given["details"]
    names += ["each_flow.csv"] * has_flows * given["details"]
    names += ["pooled.csv"] * bool(given["seeds"] or len({job.point.seed for job in jobs}) > 1)
    check_targets(given, ["switch.json", "switch.csv", "report.html", *names], inputs)
    if given["out"]:
        from ..report.switch.folder import require_room_for

        require_room_for(given["out"], names)


def _run(
    sweep: Sweep,
    jobs: list["Job"],
    team: "Team",
    replay: Replay | None,
    trace_file: Path | None,
    on_failure: Callable[[RqpsError], None],
) -> dict[str, Any]:
    from ..network.instruments import Instruments
    from ..report.replay import filming_switch
    from ..report.terminal import progress_bar
    from ..switch.schedulers.base import Venue, class_of
    from ..switch.sweeps.sweep import run_sweep

    point, signalled, count = jobs[0].point, defer_signals(), len(jobs)
    a_slot = point.ports * class_of(jobs[0].scheduler).messages_a_port
    runs = 1 if point.packet_time else int(point.slots * point.speedup / point.hold)  # at the least
    with (
        filming_switch(replay, jobs, team, warn, on_failure) as film,
        tracing(trace_file, a_slot, runs, team) as trace,
        progress_bar("runs", count, team.leads) as show,
    ):
        venue = Venue(team, Instruments(trace, None, film), signalled)
        return run_sweep(sweep, jobs, venue, on_failure, lambda x: show(x * count, f"{x:.0%}"))


def _present(found: dict[str, Any], given: dict[str, Any]) -> None:
    from ..report.tabular import json_bytes
    from ..switch.statistics.details import without_tables

    if given["as_json"]:  # first, so that a full disk does not lose the answer
        click.echo(json_bytes(without_tables(found)), nl=False)
    else:
        _print(found)
    if given["out"]:
        from ..report.switch.folder import write_folder

        page = write_folder(given["out"], found, given["figures"] or "png")
        if not given["as_json"]:
            click.echo(f"Wrote {page}, with the figures beside it.")


def _print(found: dict[str, Any]) -> None:
    from ..report.switch import words
    from ..report.switch.tables import Axes, brief_lines, flow_lines, time_lines
    from ..report.terminal import print_table

    runs, axes = found["runs"], Axes(found)
    lines = brief_lines(found["pooled"] if "seed" in axes.names else runs, axes)
    heading, same = words.heading(found, axes), {"traffic", "load"} - {*axes.names}
    if len(lines[0]) > _MOST_COLUMNS:  # what all lines share then goes above them
        heading += "".join(f"; {name} {lines[0][name]}" for name in sorted(same, reverse=True))
        lines = [{name: x for name, x in line.items() if name not in same} for line in lines]
    click.echo(heading)
    print_table(lines, "\n" if len(lines[0]) > 7 else " ")
    print_table(time_lines(runs, axes))
    print_table(flow_lines(runs, axes), "\n")
    remarks = [words.BEST] * any(line["mean delay"].endswith("*") for line in lines)
    remarks += [text for _, text in words.verdicts(runs)]
    remarks += words.notes(found, axes)
    click.echo("".join(f"{text}\n" for text in remarks + words.missing(found, axes)), nl=False)
