"""The options that say which graph to use, and how to read its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..choices import DUPLICATES, FAMILIES, FORMATS
from ..errors import InputError
from .declaring import Group, Record, option
from .kinds import COUNT, FLAG, SEED, Kind, one_of

TABLES = Group.TABLES
GRAPH = Group.GRAPH
GOAL = Group.GOAL


@dataclass(frozen=True, kw_only=True)
class TableOptions(Record):
    """What a user may say about a table, where its content leaves room for doubt."""

    format: str | None = option(
        TABLES,
        None,
        "F",
        f"The file's format, if not as detected: {', '.join(FORMATS)}.",
        one_of(*FORMATS),
    )
    header: bool | None = option(
        TABLES, None, "", "Whether a table's first row names its columns.", FLAG
    )
    labels: bool | None = option(
        TABLES, None, "", "Whether a table's first column names its rows.", FLAG
    )
    delimiter: str | None = option(
        TABLES, None, "C", "A table's delimiter: a character, tab or space."
    )
    decimal: str | None = option(TABLES, None, "", "A table's decimal mark.", one_of(".", ","))
    encoding: str | None = option(TABLES, None, "NAME", "A text file's encoding.")
    sheet: str | None = option(
        TABLES, None, "NAME", "A workbook's sheet, a .mat's variable, a zip's file or a JSON key."
    )
    range: str | None = option(TABLES, None, "B3:F9", "The cells that hold the table.")
    edges: str | Sequence[str | int] = option(
        TABLES, (), "ROW,COL[,WEIGHT]", "An edge list's columns, by name or by number."
    )
    ignore: str | Sequence[str] = option(
        TABLES, (), "NAME", "Leave out this row or column.", repeats=True
    )
    absent: str | float | Sequence[str | float] = option(
        TABLES, (), "TEXT", "One more mark for an absent edge.", repeats=True
    )
    totals: bool | None = option(
        TABLES, None, "", "Whether what looks like a total is one, and is left out.", FLAG
    )
    duplicates: str | None = option(
        TABLES,
        None,
        "",
        "How to combine a repeated edge. In a table, last keeps the last line of an edge or a row.",
        one_of(*DUPLICATES),
    )


@dataclass(frozen=True, kw_only=True)
class FileOptions(TableOptions):
    """How to read a graph from a file of any format."""

    absolute: bool = option(TABLES, False, "", "Use absolute values.", FLAG, flag="--abs")
    log: bool = option(TABLES, False, "", "Use natural logarithms. A zero is then absent.", FLAG)
    undirected: bool | None = option(
        TABLES,
        None,
        "",
        "Whether a name at both ends of edges is one node.",
        FLAG,
        flag="--undirected/--directed",
    )
    value: Mapping[str, float] | Sequence[str] = option(
        TABLES, (), "WORD=NUMBER", "What a word weighs. Repeatable.", repeats=True
    )
    weight: str | None = option(
        TABLES, None, "NAME", "In GraphML or GML, the edges' attribute, or none."
    )


@dataclass(frozen=True, kw_only=True)
class ReadOptions(FileOptions):
    """The options of `read_graph` and `rqps inspect`, which also read assignment problems."""

    unlisted: float | None = option(
        GOAL,
        None,
        "COST",
        "The cost of a choice that a line does not list.  [default: forbidden]",
        Kind("a cost", lambda given: given, float),  # the reader checks it
    )
    capacity: Any = option(
        GOAL,
        None,
        "N|FILE|ROW",
        "How many rows each column may take. FILE has lines of a name and a number.",
    )
    row_capacity: Any = option(GOAL, None, "N|FILE|COLUMN", "How many columns each row may take.")


@dataclass(frozen=True, kw_only=True)
class GraphOptions(FileOptions):
    """A command's graph, which is either in a `file` or generated."""

    file: Path | None = None
    random: int | None = option(
        GRAPH, None, "N", "Generate an N x N graph instead of reading FILE.", COUNT
    )
    family: str = option(GRAPH, "uniform", "", "The generated weights.", one_of(*FAMILIES))
    degree: int | None = option(GRAPH, None, "D", "Generate only D edges a row.", COUNT)
    implicit: bool = option(
        GRAPH,
        False,
        "",
        "Compute a complete graph's weights when they are needed, and never store them.",
        FLAG,
    )
    graph_seed: int = option(GRAPH, 0, "S", "The seed of a generated graph.", SEED)

    @property
    def reads_stdin(self) -> bool:
        return str(self.file) == "-"

    def require_one_graph(self) -> None:
        if (self.file is None) == (self.random is None):
            raise InputError("give either a FILE (- for standard input) or --random N")
        describes = self.degree or self.graph_seed or self.implicit or self.family != "uniform"
        if self.file and describes:
            raise InputError(
                "--family, --degree, --implicit and --graph-seed describe a generated graph, not a "
                "FILE"
            )
