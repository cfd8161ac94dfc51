"""`rqps compare`."""

from typing import Any

import click

from ..options import Options
from . import shared


@click.command()
@shared.sizes_option("32,64,128,256,512", "Sizes of the complete graphs.")
@click.option(
    "--ratio",
    "ratios",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    multiple=True,
    default=(0.8, 0.9, 0.95, 0.99),
    metavar="R",
    help="A ratio to reach; may be repeated.",
)
@shared.family
@click.option("--runs", type=shared.COUNT, default=3, metavar="R", help="Graphs at each size.")
@shared.seed
@shared.study_outputs("compare")
def compare(**given: Any) -> None:
    """Count the work a port needs to reach a ratio, for each algorithm."""
    Options(seed=given["seed"])
    team = shared.start_study(given)
    from ..report.terminal import progress_bar
    from ..studies.compare import compare

    sizes, ratios = given["sizes"], sorted(set(given["ratios"]))
    with progress_bar("graphs", len(sizes) * given["runs"], team.leads) as show:
        study = compare(sizes, ratios, given["family"], given["runs"], given["seed"], team, show)
    shared.publish(study, given, team)
