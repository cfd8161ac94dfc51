"""`rqps scaling`."""

from typing import Any

import click

from ..options import LOGARITHMIC, Options
from ..ports.script import named
from . import shared


@click.command()
@shared.sizes_option(None, "These sizes, instead of the powers of two from 16.")
@click.option(
    "--max-size",
    type=click.IntRange(min=16),
    default=2**20,
    metavar="N",
    help="The largest power of two.",
)
@click.option(
    "--algorithm",
    metavar="NAME|FILE",
    default="serenade",
    help="The paper's; priced, our variant; or your protocol.",
)
@shared.protocol_options
@shared.family
@click.option(
    "--degree",
    type=shared.COUNT,
    metavar="D",
    help="Edges a row, at every size.  [default: complete graphs, or 16 if a built-in algorithm "
    "is to go past N = 8192]",
)
@shared.graph_seed
@shared.accept
@shared.merge
@click.option("--slots", default="8", metavar="T", help="Slots at each size.")
@shared.seed
@shared.clock_options
@shared.study_outputs("scaling")
def scaling(**given: Any) -> None:
    """Hold the busiest port's cost against N: the O(log N) check."""
    options = Options(
        named(given["algorithm"], LOGARITHMIC, "the algorithm"),
        given["slots"],
        given["seed"],
        given["accept"],
        merge=given["merge"],
        timing=shared.timing_of(given),
    )
    if not options.slots_for(1):
        raise click.BadParameter("a verdict needs at least one slot", param_hint="--slots")
    sizes = given["sizes"] or [2**k for k in range(4, given["max_size"].bit_length())]
    team = shared.start_study(given, "scaling")
    options = options.loaded(given["settings"], given["interpret"], team)
    from ..report.terminal import progress_bar
    from ..studies.scaling import scaling

    with progress_bar("sizes", len(sizes), team.leads) as show:
        study = scaling(
            sizes, given["family"], given["degree"], given["graph_seed"], options, team, show
        )
    shared.publish(study, given, team)
