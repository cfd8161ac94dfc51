"""`rqps scaling`, `rqps convergence`, `rqps compare` and `rqps project`."""

from collections.abc import Sequence
from typing import Any

import click
import cloup

from ..options.graphs import GraphOptions
from ..options.studies import (
    CompareOptions,
    ConvergenceOptions,
    ProjectOptions,
    ScalingOptions,
    StudyOptions,
)
from .flags import PATH, flags_of, with_last_lists
from .job import at_the_terminal, start, warn


@cloup.command()
@flags_of(ScalingOptions)
def scaling(**given: Any) -> None:
    """Hold the busiest port's cost against N: the O(log N) check."""
    _run(ScalingOptions(**given))


@cloup.command()
@click.argument("file", type=PATH, required=False)
@flags_of(ConvergenceOptions)
def convergence(**given: Any) -> None:
    """Draw the paper's Figure 1, on generated graphs or on FILE.

    Lists, with commas, make a curve of every combination.
    """
    keywords, notes = with_last_lists(ConvergenceOptions, given)
    _run(ConvergenceOptions(**keywords), notes)


@cloup.command()
@flags_of(CompareOptions)
def compare(**given: Any) -> None:
    """Count the work a port needs to reach a ratio, for each algorithm."""
    _run(CompareOptions(**given))


@cloup.command()
@click.argument("file", type=PATH, required=False)
@flags_of(ProjectOptions)
def project(**given: Any) -> None:
    """Model the time of serenade on up to one port a rank, and check it on the ranks at hand."""
    _run(ProjectOptions(**given))


def _run(options: StudyOptions, notes: Sequence[str] = ()) -> None:
    comm = start(options.ranks, isinstance(options, GraphOptions) and options.reads_stdin)
    from ..drivers.studies import run_study
    from ..report.study_folder import study_json
    from ..report.terminal import print_table

    for note in notes if comm.is_root else ():
        warn(note)
    with at_the_terminal() as caller:
        study, names = run_study(options, comm, caller)
        with comm.together():
            if study and options.as_json:
                click.echo(study_json(study), nl=False)
            elif study:
                for table in study.screens or [study.digest]:
                    print_table(table)
                click.echo(f"{study.conclusion}\nWrote {', '.join(names)} in {options.out}")
