"""report.html: one page with everything inside it. Users' labels appear only as escaped text."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..paper.phases import measured
from ..run.files import require_writable, write_all
from ..run.ownership import require_room_for_page
from .figures import figure_bytes
from .folder import FILE_NAMES, SavedRun, load_run, phases_of, ports_of
from .overview import Overview
from .run_plots import heat_map, load_spread, rank_traffic, weight_plot
from .side_by_side import render_together, short_names
from .summary import headline, remarks, time_table
from .templates import filled, inline_image
from .verdict import limits_of, verdict_on

_PEAKS = ("busiest port's messages", "busiest port's ops", "most rounds")


def _busiest_ports(run: SavedRun, overview: Overview) -> list[dict[str, Any]]:
    return [
        {
            "name": run.label_of(busy.port) or "(padding)",
            "kind": "input" if busy.port < ports_of(run.summary) else "output",
            "mostly in": busy.phase,
            "port": busy.port,
            "rank": busy.rank,
            "messages a slot": busy.messages,
            "ops a slot": busy.ops,
        }
        for busy in overview.busiest
    ]


def _answer_of(run: SavedRun) -> dict[str, Any] | None:
    if run.answer is None:
        return None
    summary = run.summary
    pairs, unplaced, unplaced_count = run.answer
    value = "weight" if summary["maximize"] else "cost"
    value = "choice" if "choices" in summary and not summary["choices"]["unlisted"] else value
    return {
        "lines": [{"who": row, "where": col, value: f"{x:.12g}"} for row, col, x in pairs],
        "pairs": len(summary["matching"]),
        "unplaced": unplaced,
        "unplaced_count": unplaced_count,
        "choices": dict(headline(summary)).get("choices"),
    }


def _phases_against_limits(summary: dict[str, Any]) -> list[dict[str, Any]]:
    limits = limits_of(summary)
    lines = []
    for name, phase in phases_of(summary).items():
        line = {"phase": name, "messages": phase["messages"], "ops": phase["ops"]}
        for k, (title, peak) in enumerate(zip(_PEAKS, measured(phase), strict=True)):
            line[title] = f"{peak:,}"
            if limits:
                line[title] += f" of {limits[name][k]:,}"
                if peak > limits[name][k]:
                    line[title] += " (over)"
        lines.append(line)
    return lines


def render(run: SavedRun) -> bytes:
    summary = run.summary
    plots = {"weight": weight_plot(run)}
    if overview := run.overview:
        plots["heat"] = heat_map(overview, list(phases_of(summary)))
        plots["spread"] = load_spread(overview)
    if len(run.traffic["messages"]):
        plots["traffic"] = rank_traffic(run)
    return filled(
        "run.html",
        summary=summary,
        verdict=verdict_on(summary),
        remarks=remarks(summary),
        facts=[fact for fact in headline(summary) if not (run.answer and fact[0] == "first pairs")],
        answer=_answer_of(run),
        phases=_phases_against_limits(summary),
        times=time_table(summary),
        busiest=_busiest_ports(run, overview) if overview else [],
        plots={name: inline_image(figure_bytes(figure)) for name, figure in plots.items()},
    )


def write_report(folders: Sequence[Path], page: Path) -> None:
    runs = {
        name: load_run(folder) for name, folder in zip(short_names(folders), folders, strict=True)
    }
    saved = {(folder / name).resolve() for folder in folders for name in FILE_NAMES[:-1]}
    if page.resolve() in saved:
        raise InputError(f"the page would overwrite {page}, which is part of a run")
    require_room_for_page(page, "solve")
    try:
        content = render_together(runs) if len(runs) > 1 else render(*runs.values())
    except (KeyError, IndexError, TypeError) as error:
        which = " or ".join(map(str, folders))
        raise InputError(f"the run in {which} is damaged or incomplete: {error!r}") from None
    require_writable(page.parent, "--out")
    write_all(page.parent, {page.name: [content]})
