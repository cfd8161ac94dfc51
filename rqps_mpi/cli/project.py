"""`rqps project`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..options import Options
from . import shared

if TYPE_CHECKING:
    from ..studies.calibration import Calibration

_POSITIVE = click.FloatRange(0, 1e30, min_open=True)


@click.command()
@shared.graph_source
@click.option("--slots", default="32", metavar="T", help="Slots in the run to be projected.")
@shared.seed
@shared.accept
@click.option(
    "--latency", type=_POSITIVE, metavar="SECONDS", help="[default: measured, on 2 ranks or more]"
)
@click.option("--bandwidth", type=_POSITIVE, metavar="BYTES/S", help="[default: measured likewise]")
@click.option("--simgrid", is_flag=True, help="Also replay a few slots' real traffic with SimGrid.")
@click.option(
    "--max-ranks",
    type=click.IntRange(2, 4096),
    default=256,
    metavar="P",
    help="Replay up to P ranks.",
)
@click.option("--ranks-per-host", type=shared.COUNT, default=16, metavar="K", help="In the replay.")
@click.option(
    "--overhead",
    type=click.FloatRange(0, 1),
    default=2e-7,
    metavar="SECONDS",
    help="To send an MPI message, or to receive one, in the replay.",
)
@click.option(
    "--platform", type=shared.PATH, metavar="FILE", help="SimGrid's XML, in place of a fat tree."
)
@shared.study_outputs("projection")
@shared.file_hints
def project(**given: Any) -> None:
    """Model the time of serenade on up to one port a rank, and check it on the ranks at hand."""
    options = Options("serenade", given["slots"], given["seed"], given["accept"])
    shared.require_one_graph(given)
    if str(given["file"]) == "-":
        raise InputError(
            "a projection reads its graph several times, so it cannot use standard input"
        )
    team = shared.start_study(given, "projection")
    from ..studies.calibration import calibrate
    from ..studies.projection import projection
    from ..studies.simgrid import host_names, require_simgrid
    from ..studies.time_model import Link

    link, simulates = (
        Link(given["latency"], given["bandwidth"]),
        given["simgrid"] or given["platform"],
    )
    if None in link and team.size == 1:
        raise InputError("give --latency and --bandwidth, or --ranks 2 to measure them")
    with team.together():
        if simulates and team.leads:
            require_simgrid(min(given["max_ranks"], given["random"] or given["max_ranks"]))
            if given["platform"]:
                host_names(given["platform"])
    found, simulated = (
        calibrate(lambda part: shared.load_graph(given, part), options, link, team),
        {},
    )
    with team.together():
        if simulates and team.leads:
            simulated = _simulate(found, options, given)
    shared.publish(projection(found, options.accept, simulated), given, team)


def _simulate(found: "Calibration", options: Options, given: dict[str, Any]) -> dict[int, float]:
    """Seconds for the whole run, by ranks: its first slots are replayed, and scaled up."""
    from ..cluster.team import Team
    from ..paper.serenade import batch_for
    from ..report.terminal import progress_bar
    from ..studies.rank_traffic import Round, rounds_on
    from ..studies.simgrid import Cluster, replay

    work, pace, link, _ = found
    most = min(given["max_ranks"], work.ports)
    counts = sorted({most, *(2**k for k in range(4, most.bit_length()))})
    slots = min(work.slots, max(2, batch_for(work.ports, most)))
    cluster = Cluster(given["ranks_per_host"], link, given["overhead"], given["platform"])
    graph, simulated = shared.load_graph(given, Team()), {}
    traffic = rounds_on(graph, replace(options, slots=slots), counts, cluster.places)
    with progress_bar("replays", len(counts), True) as show:
        for done, (ranks, rounds) in enumerate(traffic.items()):
            show(done, f"{ranks} ranks")
            computing, scale = pace.computing(work, ranks), work.slots / slots
            # Rounds that turn out to be empty cost a swap of cells all the same.
            empty = Round(*(0 * part for part in rounds[0]))
            rounds += [empty] * round(work.exchanges_on(ranks) / scale - len(rounds))
            folder = given["out"] / "simgrid" / str(ranks)
            simulated[ranks] = scale * replay(rounds, computing / scale, cluster, folder)
    return simulated
