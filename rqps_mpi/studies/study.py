"""What every study is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..cluster.communicator import Communicator
from ..errors import RqpsError
from ..graph.block import Graph
from ..options.declaring import as_json
from ..options.run import Options
from ..ports.program import Program
from ..ports.script import Script
from ..run.loop import Extras, run_in_shares
from ..run.result import Share
from ..spelling import counted

Table = list[dict[str, Any]]


@dataclass(frozen=True)
class Study:
    name: str
    settings: dict[str, Any]
    conclusion: str
    digest: Table
    data: Table  # everything that was measured
    screens: Sequence[Table] = ()  # for a terminal, if the digest is not what fits one
    runs: Table = field(default_factory=list)  # a line for each, if the data are means over them
    missing: Table = field(default_factory=list)  # the runs that failed, each with its `reason`

    def lacking(self, missing: Table) -> "Study":
        """Return the study with these runs listed as missing, in its conclusion too."""
        if not missing:
            return self
        first = "The first is at N = {n:,}: {reason}".format(**missing[0])
        note = f"Missing: {counted(len(missing), 'run')}. {first}"
        return replace(self, conclusion=f"{self.conclusion}\n{note}", missing=missing)


class StudyContext(NamedTuple):
    """Where a study takes place, and who watches. None of it changes the results."""

    comm: Communicator
    checkpoint: Path | None
    must_stop: Callable[[], bool]
    on_failure: Callable[[RqpsError], None]
    progress: Callable[[float, str], None]  # the share that is done, and a remark

    def show_runs_done(self, total: int, done: float) -> None:
        self.progress(done / total, f"{int(done):,} of {total:,} runs")

    def check_for_a_stop(self, players: Communicator) -> None:
        if players.max(self.must_stop()):
            raise RqpsError("interrupted")

    def run(
        self, graph: Graph, players: Communicator, options: Options, extras: Extras | None = None
    ) -> Share:
        """Make one whole run, or raise an error if a signal cuts it short."""
        extras = replace(extras or Extras(), signalled=self.must_stop)
        share = run_in_shares(graph, players, options, extras=extras)
        if share.stopped == "signal":
            raise RqpsError("interrupted")
        return share


def identity_of(algorithm: str | Script, ports: int) -> Any:
    """Return what a kept run knows an algorithm by: its name, or its code and settings."""
    if isinstance(algorithm, str):
        return algorithm
    return Program(algorithm, ports).identity, algorithm.interprets


def columns_of(table: Table, names: Sequence[str]) -> Table:
    return [{name: line[name] for name in names} for line in table]


def settings_of(algorithms: Sequence[str | Script]) -> dict[str, Any]:
    """Return the entry `set` for a study's own settings, if any of its protocols was given some."""
    scripts = [each for each in algorithms if isinstance(each, Script)]
    given = {name: value for each in scripts for name, value in each.settings.items()}
    return {"set": as_json(given)} if given else {}
