"""Options and steps that several commands have in common."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..choices import DUPLICATES, FAMILIES, FIGURES, FORMATS, MERGE_HELP, MERGES, Timing
from ..errors import InputError
from ..ports.script import parse_setting
from ..run.files import require_writable, write_all
from ..run.ownership import is_ours, require_our_folder, require_ours
from .job import start

if TYPE_CHECKING:
    from ..cluster.team import Team
    from ..graph.block import Graph
    from ..graph.pieces import Description
    from ..studies.study import Study

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)
REPEATED = "rqps.repeated"  # in a context's `meta`: settings that were given more than once
COUNT = click.IntRange(min=1)


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def sizes_option(default: str | None, help: str) -> Decorator:
    def parse(context: click.Context, option: click.Parameter, text: str | None) -> list[int]:
        size: click.ParamType = click.IntRange(min=2)
        return sorted(
            {size.convert(part, option, context) for part in text.split(",")} if text else ()
        )

    return click.option("--sizes", default=default, metavar="N,N,...", callback=parse, help=help)


ranks = click.option("--ranks", type=COUNT, metavar="P", help="Start P ranks on this host.")
seed = click.option("--seed", type=int, default=0, metavar="S", help="Seed of the ports' choices.")
accept = click.option(
    "--accept", default="direct", metavar="RULE", help="direct, tree or knockout:B."
)
merge = click.option("--merge", type=click.Choice(MERGES), default="exact", help=MERGE_HELP)
family = click.option(
    "--family", type=click.Choice(FAMILIES), default="uniform", help="Generated weights."
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)
figures = click.option(
    "--figures", type=click.Choice(FIGURES), help="The format of the plots.  [default: png]"
)
graph_seed = click.option(
    "--graph-seed", type=int, default=0, metavar="S", help="Seed of a generated graph."
)


def _settings(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, Any]:
    settings = {}
    for name, sign, text in (each.partition("=") for each in given):
        if not (sign and name.isidentifier()):
            raise click.BadParameter(f"it is like window=8, not {name + sign + text!r}")
        values = list(map(parse_setting, text.split(",")))
        if values[1:] and context.command.name != "switch":
            raise click.BadParameter(f"only `rqps switch` takes a list of values, as {name} has")
        if name in settings and context.command.name == "switch":
            context.meta.setdefault(REPEATED, {})[name] = ",".join(
                each.partition("=")[2] for each in given if each.startswith(f"{name}=")
            )
        settings[name] = values if values[1:] else values[0]
    return settings


protocol_options = together(
    click.option(
        "--set",
        "settings",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_settings,
        help="A setting of your protocol. Repeatable.",
    ),
    click.option(
        "--interpret", is_flag=True, help="Run your protocol as plain Python, to print or to debug."
    ),
)

clock = click.option(
    "--clock", is_flag=True, help="Measure spans: each round lasts its busiest port's ops."
)
clock_options = together(
    clock,
    click.option(
        "--hop-time", type=float, metavar="S", help="Seconds that a round's messages take to cross."
    ),
    click.option("--op-time", type=float, metavar="S", help="Seconds that a port takes for an op."),
)
replay_options = together(
    click.option(
        "--replay", type=PATH, metavar="PAGE", help="Write a page that plays it round by round."
    ),
    click.option(
        "--replay-slots",
        metavar="A:B",
        help="Play slots A to B - 1.  [default: 0:3, or to a mistake]",
    ),
)


def timing_of(given: dict[str, Any]) -> Timing | None:
    return Timing.of(given["clock"], given["hop_time"], given["op_time"])


absolute = together(
    click.option("--abs", "absolute", is_flag=True, help="Use absolute values."),
    click.option("--log", is_flag=True, help="Use natural logarithms. A zero is then absent."),
)

graph_source = together(
    click.argument("file", type=PATH, required=False),
    click.option(
        "--random", type=COUNT, metavar="N", help="Generate an N x N graph instead of reading FILE."
    ),
    family,
    click.option("--degree", type=COUNT, metavar="D", help="Generate only D edges a row."),
    graph_seed,
    absolute,
)


def format_option(formats: Sequence[str]) -> Decorator:
    help = f"The file's format, if not as detected: {', '.join(formats)}."
    return click.option("--format", type=click.Choice(formats), metavar="F", help=help)


table_hints = together(
    click.option(
        "--header/--no-header", default=None, help="Whether a table's first row names its columns."
    ),
    click.option(
        "--labels/--no-labels", default=None, help="Whether a table's first column names its rows."
    ),
    click.option(
        "--delimiter", metavar="C", help="A table's delimiter: a character, tab or space."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark."),
    click.option("--encoding", metavar="NAME", help="A text file's encoding."),
    click.option(
        "--sheet",
        metavar="NAME",
        help="A workbook's sheet, a .mat's variable, a zip's file or a JSON key.",
    ),
    click.option("--range", metavar="B3:F9", help="The cells that hold the table."),
    click.option(
        "--edges", metavar="ROW,COL[,WEIGHT]", help="An edge list's columns, by name or by number."
    ),
    click.option("--ignore", metavar="NAME", multiple=True, help="Leave out this row or column."),
    click.option(
        "--absent", metavar="TEXT", multiple=True, help="One more mark for an absent edge."
    ),
    click.option(
        "--totals/--no-totals",
        default=None,
        help="Whether what looks like a total is one, and is left out.",
    ),
    click.option(
        "--duplicates",
        type=click.Choice(DUPLICATES),
        help="How to combine a repeated edge. In a table, last "
        " keeps the last line of an edge or a row.",
    ),
)
file_hints = together(
    format_option(FORMATS),
    table_hints,
    click.option(
        "--undirected/--directed",
        default=None,
        help="Whether a name at both ends of edges is one node.",
    ),
    click.option(
        "--value", metavar="WORD=NUMBER", multiple=True, help="What a word weighs. Repeatable."
    ),
    click.option(
        "--weight", metavar="NAME", help="In GraphML or GML, the edges' attribute, or none."
    ),
)
assignment_options = together(
    click.option(
        "--unlisted",
        type=float,
        metavar="COST",
        help="Of a choice that a line does not list.  [default: forbidden]",
    ),
    click.option(
        "--capacity",
        metavar="N|FILE|ROW",
        help="How many rows each column may take. FILE has lines of a name and a number.",
    ),
    click.option(
        "--row-capacity", metavar="N|FILE|COLUMN", help="How many columns each row may take."
    ),
)


def study_outputs(name: str) -> Decorator:
    out = click.option(
        "--out",
        type=PATH,
        default=f"rqps-{name}",
        metavar="DIR",
        help="Where the CSV, JSON and plot go.",
    )
    return together(ranks, out, figures, as_json)


def require_one_graph(given: dict[str, Any]) -> None:
    if (given["file"] is None) == (given["random"] is None):
        raise InputError("give either a FILE (- for standard input) or --random N")
    if given["file"] and (given["degree"] or given["graph_seed"] or given["family"] != "uniform"):
        raise InputError(
            "--family, --degree and --graph-seed describe a generated graph, not a FILE"
        )


def load_graph(given: dict[str, Any], team: "Team", about: "Description | None" = None) -> "Graph":
    """This rank's rows of the graph that the `graph_source` and `file_hints` options name."""
    if given["file"] is None:
        from ..graph.generators import generate
        from ..graph.logarithms import logarithms_of

        graph = generate(
            given["random"], given["family"], given["degree"], given["graph_seed"], team
        )
        graph = logarithms_of(graph, team) if given["log"] else graph
        if (capacities := (given.get("capacity"), given.get("row_capacity"))) == (None, None):
            return graph
        from ..readers.capacities import with_capacities

        return with_capacities(graph, *capacities, team)
    from ..readers.capacities import read_with_capacities

    return read_with_capacities(given["file"], given, team, about)


def start_study(given: dict[str, Any], name: str) -> "Team":
    team = start(given["ranks"], str(given.get("file")) == "-")
    with team.together():
        if team.leads:
            require_writable(given["out"], "--out")
            endings = ".json", ".csv", ".png", "-summary.csv"
            require_our_folder(given["out"], [name + ending for ending in endings])
            if given["figures"] not in (None, "png"):
                require_ours(given["out"] / f"{name}.{given['figures']}", "figure")
    return team


def publish(study: "Study", given: dict[str, Any], team: "Team") -> None:
    with team.together():
        if team.leads:
            _write_study(study, given)


def _as_text(table: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A protocol's name is its user's own text."""
    from ..report.tabular import as_text_cell

    return [
        {
            as_text_cell(name): as_text_cell(cell) if name == "algorithm" else cell
            for name, cell in line.items()
        }
        for line in table
    ]


def _write_study(study: "Study", given: dict[str, Any]) -> None:
    from ..report.figures import figure_bytes
    from ..report.study_plots import PLOTS
    from ..report.tabular import json_bytes, records_csv
    from ..report.terminal import print_table

    kind = given["figures"] or "png"
    text = json_bytes(
        {"format_version": 1}
        | {name: part for name, part in asdict(study).items() if name != "screens"}
    )
    files = {
        f"{study.name}.json": text,
        f"{study.name}.csv": records_csv(_as_text(study.data)),
        f"{study.name}.{kind}": figure_bytes(PLOTS[study.name](study.data, study.settings), kind),
    }
    if study.digest is not study.data:
        files[f"{study.name}-summary.csv"] = records_csv(_as_text(study.digest))
    write_all(given["out"], {name: [data] for name, data in files.items()})
    for stale in (given["out"] / f"{study.name}.{other}" for other in FIGURES if other != kind):
        if is_ours(stale, "figure"):
            stale.unlink()
    if given["as_json"]:
        click.echo(text, nl=False)
    else:
        for table in study.screens or [study.digest]:
            print_table(table)
        click.echo(f"{study.conclusion}\nWrote {', '.join(files)} in {given['out']}")
