"""`rqps solve`."""

import shlex
import sys
from typing import Any

import click
import cloup

from ..errors import RqpsError
from ..options.solve import SolveOptions
from .flags import PATH, flags_of
from .job import at_the_terminal, start


@cloup.command()
@click.argument("file", type=PATH, required=False)
@flags_of(SolveOptions)
def solve(**given: Any) -> None:
    """Find a matching in FILE (- for standard input), and account for its cost.

    MPICH's mpiexec passes on only 64 KB of standard input; --ranks has no such limit.
    """
    options = SolveOptions(**given)
    options.require_one_graph()
    if options.dry_run:
        _dry_run(options)
        return
    comm = start(options.ranks, options.reads_stdin)
    from ..drivers.solve import run_solve
    from ..readers.graphs import load_graph

    show = _print_json if options.as_json else _print_summary
    closing = "" if options.as_json else "Wrote {}, with the matching and the counters beside it."
    with at_the_terminal(show, closing) as caller:
        result = run_solve(options, lambda: load_graph(options, comm), comm, caller).share
    if result.stopped == "signal":
        raise RqpsError(
            f"interrupted at slot {result.slots}, with the best matching so far. "
            f"{_how_to_go_on(options)}"
        )


def _dry_run(options: SolveOptions) -> None:
    comm = start(None, options.reads_stdin)
    from ..drivers.dry_run import dry_run

    show = _print_json if options.as_json else _print_needs
    with comm.together():
        if comm.is_root:
            show(dry_run(options, options.ranks or comm.size))


def _print_needs(needs: dict[str, Any]) -> None:
    from ..report.needs import advice_on, facts_of
    from ..report.terminal import print_facts

    print_facts(facts_of(needs))
    click.echo(advice_on(needs))


def _print_json(summary: dict[str, Any]) -> None:
    from ..report.tabular import json_chunks

    for chunk in json_chunks(summary):
        click.echo(chunk, nl=False)


def _print_summary(summary: dict[str, Any]) -> None:
    from ..report.summary import headline, phase_table, remarks, time_table
    from ..report.terminal import print_facts, print_table

    print_facts(headline(summary))
    print_table(phase_table(summary))
    print_table(time_table(summary))
    click.echo("\n".join([summary["verdict"], *remarks(summary)]))


def _how_to_go_on(options: SolveOptions) -> str:
    if options.checkpoint:
        return f"To continue, run the same command again: rqps {shlex.join(sys.argv[1:])}"
    return "To be able to continue a run, give it --checkpoint DIR"
