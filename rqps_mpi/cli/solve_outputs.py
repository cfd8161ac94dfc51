"""What `rqps solve` writes: checked before the run, traced during it, and presented after."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..options import Options
from ..run.files import require_writable, written_whole
from ..run.ownership import page_in, require_our_folder, require_ours

if TYPE_CHECKING:
    from ..cluster.team import Team
    from ..network.trace import Trace
    from ..run.placing import Placing
    from ..run.result import Result


def check_outputs(given: dict[str, Any]) -> None:
    names: Sequence[str] = ()
    if given["out"]:
        from ..report.folder import FILE_NAMES

        names = FILE_NAMES
    inputs = (given[name] for name in ("file", "algorithm", "capacity", "row_capacity"))
    check_targets(given, names, [Path(each) for each in inputs if each])
    if given["out"]:
        require_our_folder(given["out"], names, "solve")


def check_targets(given: dict[str, Any], names: Sequence[str], inputs: list[Path]) -> None:
    """`names` are the files that --out will hold."""
    out, trace = given["out"], given["trace"]
    targets = [path for path in (trace, given["replay"]) if path]
    if out:
        require_writable(out, "--out")
        targets += [out / name for name in names]
    if trace and (trace.is_file() or not trace.exists()):
        require_writable(trace.parent, "--trace")
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder, but an output file must go there")
        if target.resolve() in [file.resolve() for file in inputs]:
            raise InputError(f"an output would overwrite the input, {target}")
    if trace:
        require_ours(trace, "trace")
    for name in ("trace", "replay"):
        if given[name] and [each.resolve() for each in targets].count(given[name].resolve()) > 1:
            raise InputError(f"another output is {given[name]} too; give the {name} another name")


def warn(remark: str) -> None:
    click.echo(remark, err=True)


@contextlib.contextmanager
def tracing(path: Path | None, a_slot: int, slots: int, team: "Team") -> Iterator["Trace | None"]:
    """For a run of at least so many slots, with about `a_slot` messages in each."""
    from ..network.trace import Trace, refuse_huge_trace

    if path is None:
        yield None
        return
    refuse_huge_trace(a_slot, slots)
    with written_whole(path) if team.leads else contextlib.nullcontext() as file:
        yield Trace(team, file)


def present(
    placing: "Placing",
    options: Options,
    share: "Result",
    best: float | None,
    team: "Team",
    given: dict[str, Any],
) -> None:
    """Collective. `share` holds this rank's part of the result."""
    import numpy as np

    from ..report.pairs import PAIRS_SHOWN, add_own_terms
    from ..report.summary import summarise
    from ..run.answer_notes import notes_on, unassigned_rows

    matching = team.concatenate_on_leader(np.column_stack([share.row_ind, share.col_ind]))
    weights = team.concatenate_on_leader(share.weights[:PAIRS_SHOWN])
    with team.together():
        summary = summarise(placing, options, share, team.size, not given["minimize"], best)
        if team.leads and placing.partial:
            summary["unassigned"] = unassigned_rows(placing.users, matching).tolist()
        if team.leads:
            add_own_terms(summary, placing.users, matching, weights)
    summary["matching"] = matching
    summary["notes"] += notes_on(placing, options, matching, team)
    try:
        if given["out"]:
            from ..report.saving import save_run

            plain = {
                name: str(value) if isinstance(value, Path) or value == float("inf") else value
                for name, value in given.items()
            }
            plain["settings"] = summary.get("settings", {})
            save_run(given["out"], summary, plain, placing, share, team)
    except BaseException:  # even on a full disk, the answer is not lost
        if team.leads:
            _print_summary(summary, given["as_json"])
        raise
    with team.together():  # the others wait here asleep, which they might not in MPI_Finalize
        if team.leads:
            _print_summary(summary, given["as_json"])
            if given["out"] and not given["as_json"]:
                page = page_in(given["out"], "solve")
                click.echo(f"Wrote {page}, with the matching and the counters beside it.")


def _print_summary(summary: dict[str, Any], as_json: bool) -> None:
    from ..report.summary import headline, phase_table, remarks, time_table
    from ..report.tabular import json_bytes
    from ..report.terminal import print_facts, print_table

    if as_json:
        click.echo(json_bytes(summary), nl=False)
    else:
        print_facts(headline(summary))
        print_table(phase_table(summary))
        print_table(time_table(summary))
        click.echo("\n".join([summary["verdict"], *remarks(summary)]))
