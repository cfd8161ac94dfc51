"""`rqps solve`."""

import contextlib
import shlex
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import click

from ..choices import require_one_capacity
from ..errors import RqpsError
from ..options import MOST_SLOTS, Options, Replay, chosen_algorithm
from . import shared
from .job import defer_signals, start
from .solve_outputs import check_outputs, present, tracing, warn

if TYPE_CHECKING:
    from ..cluster.team import Team
    from ..run.placing import Placing
    from ..run.result import Result

_NO_OPTIMUM = (
    "SciPy's rounding gave it only {:.12g}, which this matching beats, so no optimum is shown."
)


@click.command()
@shared.graph_source
@click.option(
    "--algorithm",
    metavar="NAME|FILE",
    help="serenade is the paper's, and serena its serial form. priced is our O(log N) variant, "
    "which reaches 0.99; auction comes closer still. Or a protocol: see `rqps new --list`.  "
    "[default: serenade, or auction with choices, capacities or --partial]",
)
@shared.protocol_options
@click.option("--slots", metavar="T", help="A count or a multiple of N: 500, 10N.  [default: 1N]")
@shared.seed
@shared.accept
@shared.merge
@click.option("--minimize", is_flag=True, help="Assign the whole smaller side at the least cost.")
@click.option("--full", is_flag=True, help="Assign the whole smaller side at the greatest weight.")
@click.option(
    "--partial",
    is_flag=True,
    help="If no full assignment exists, assign as many rows as possible, as well as possible.",
)
@click.option(
    "--gap",
    type=float,
    metavar="G",
    help="Stop at this proven gap.  [priced: 0.01; auction: as small as can be proven]",
)
@click.option("--time-limit", type=float, metavar="S", help="Stop after S seconds.")
@click.option(
    "--exact", is_flag=True, help="Also find the optimum with SciPy, and print the ratio."
)
@shared.ranks
@click.option(
    "--out",
    type=shared.PATH,
    metavar="DIR",
    help="Write the matching, the counters and report.html.",
)
@shared.as_json
@click.option("--trace", type=shared.PATH, metavar="FILE", help="Write every message as CSV.")
@shared.clock_options
@shared.replay_options
@click.option(
    "--checkpoint", type=shared.PATH, metavar="DIR", help="Save progress there, and resume from it."
)
@click.option(
    "--checkpoint-interval",
    type=click.FloatRange(min=0),
    metavar="S",
    help="Seconds between saves.  [default: 5, or more to keep saving under 5% of the run]",
)
@shared.assignment_options
@shared.file_hints
def solve(**given: Any) -> None:
    """Find a matching in FILE (- for standard input), and account for its cost.

    MPICH's mpiexec passes on only 64 KB of standard input; --ranks has no such limit.
    """
    require_one_capacity(*(capacities := (given["capacity"], given["row_capacity"])))
    given["minimize"] |= given["format"] == "choices"
    wants_the_answer = (
        given["format"] == "choices" or capacities != (None, None) or given["partial"]
    )
    given["algorithm"], notes = chosen_algorithm(given["algorithm"], wants_the_answer)
    own = {field.name: given[field.name] for field in fields(Options) if field.name != "timing"}
    options = Options(**own, timing=shared.timing_of(given))
    replay = Replay.of(given["replay"], given["replay_slots"])
    replay = replay and replay._replace(may_be_resumed=bool(given["checkpoint"]))
    shared.require_one_graph(given)
    for name in ("trace", "replay"):
        if given[name]:
            options.require_ports(f"--{name}")
    team = start(given["ranks"], str(given["file"]) == "-")
    from ..run.engines import refuse_bad_team
    from ..run.optimum import optimum, require_room_for_optimum
    from ..run.placing import Placing
    from ..run.rehearsal import sharing_the_compilation
    from ..run.result import require_true_bound

    refuse_bad_team(options.algorithm, team.size)
    team.require_agreement(
        (options, given["minimize"], given["full"], given["partial"], given["exact"]), "options"
    )
    options = options.loaded(given["settings"], given["interpret"], team)
    with team.together():
        if team.leads:
            check_outputs(given)
    unsaved: list[RqpsError] = []
    # Helpers can start compiling while the graph is read. Ranks could not: they are reading it.
    is_early = team.size == 1 and options.traits.on_ports
    with sharing_the_compilation(team, options.merge) if is_early else contextlib.nullcontext():
        graph = shared.load_graph(given, team)
        placing = Placing(graph, team, not given["minimize"], given["full"], given["partial"])
        if given["exact"]:
            require_room_for_optimum(placing.graph, team)
        result = _run(placing, team, options, replay, given, unsaved.append)
        result = replace(result, notes=notes + result.notes)
    interrupted, best = result.stopped == "signal", None
    if given["exact"] and not interrupted:
        best = optimum(placing.graph, team, placing.maximize, placing.full)
        require_true_bound(result.bound, best, placing.maximize)
        if (result.weight - best if placing.maximize else best - result.weight) > 1e-12 * abs(best):
            result, best = replace(result, notes=(*result.notes, _NO_OPTIMUM.format(best))), None
    present(placing, options, result, best, team, given)
    if unsaved:
        raise unsaved[0]
    if interrupted:
        raise RqpsError(
            f"interrupted at slot {result.slots}, with the best matching so far. "
            f"{_how_to_go_on(given)}"
        )


def _run(
    placing: "Placing",
    team: "Team",
    options: Options,
    replay: Replay | None,
    given: dict[str, Any],
    on_failure: Callable[[RqpsError], None],
) -> "Result":
    from ..algorithms.registry import engine_of
    from ..report.replay import filming_solve
    from ..report.terminal import progress_bar
    from ..run.loop import Extras, run

    graph = placing.graph
    total, size = options.slots_for(max(graph.shape)), (0, 0)
    if given["trace"]:
        size = engine_of(options.algorithm).fewest_messages(max(graph.shape), options)
    with (
        filming_solve(replay, placing, options, team, warn, on_failure) as film,
        tracing(given["trace"], *size, team) as trace,
        progress_bar("slots", total if total < MOST_SLOTS else None, team.leads) as show,
    ):
        extras = Extras(
            trace=trace,
            film=film,
            finish=placing.in_users_terms,
            checkpoint=given["checkpoint"],
            checkpoint_interval=given["checkpoint_interval"],
            signalled=defer_signals(),
            progress=lambda slots, gap: show(slots, f"gap {gap:.3g}"),
            keeps_shares=True,
            on_failure=on_failure,
        )
        return run(graph, team, options, placing.maximize, placing.full, extras)


def _how_to_go_on(given: dict[str, Any]) -> str:
    if given["checkpoint"]:
        return f"To continue, run the same command again: rqps {shlex.join(sys.argv[1:])}"
    return "To be able to continue a run, give it --checkpoint DIR"
