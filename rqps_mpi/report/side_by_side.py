"""Several saved runs on one page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..spelling import as_text
from .figures import COLOURS, as_label, figure_bytes, new_figure
from .folder import SavedRun
from .run_plots import drawable, fit_to_weights
from .summary import headline, remarks
from .templates import filled, inline_image
from .verdict import verdict_on

Runs = dict[str, SavedRun]  # by a short name
_MEASURES = {
    "messages": "messages a slot",
    "max_port_ops_per_slot": "busiest port's ops, at most",
    "rounds": "rounds a slot",
    "span": "span a slot",
}


def short_names(folders: Sequence[Path]) -> list[str]:
    """Return each folder's name, with as much of its path as tells them apart."""
    paths = [os.path.abspath(folder) for folder in folders]
    common = os.path.commonpath([os.path.dirname(path) for path in paths])
    return [as_text(os.path.relpath(path, common)) for path in paths]


def _colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def _weight_plot(runs: Runs) -> Figure:
    figure, (axis,) = new_figure(height=3.8)
    for k, (name, run) in enumerate(runs.items()):
        slots = run.history["slot"]
        style = ("-", "--", "-.")[k // len(COLOURS) % 3]
        width = 1.5 + min(2.5, 8 / len(runs)) * (len(runs) - 1 - k)  # so that none hides another
        shared: dict[str, Any] = {"where": "post", "color": _colour(k)}
        weights, bounds = (drawable(run.history[key]) for key in ("weight", "bound"))
        end = {"marker": "o", "markevery": [-1], "markersize": 4 + width, "label": as_label(name)}
        axis.step(slots, weights, style, linewidth=width, **end, **shared)
        axis.step(slots, bounds, ":", linewidth=0.4 + width / 2, **shared)
    fit_to_weights(axis, list(runs.values()))
    lengths = [run.summary["slots"] for run in runs.values()]
    if max(lengths) > 20 * max(1, min(lengths)):
        axis.set_xscale("symlog", linthresh=1)
        axis.set_xlim(left=0)
    else:
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    totals = {"weight" if run.summary["maximize"] else "cost" for run in runs.values()}
    axis.set(xlabel="slots", ylabel=" or ".join(sorted(totals)))
    axis.legend()
    return figure


def _phase_costs(run: SavedRun, key: str) -> dict[str, float]:
    costs, slots = run.summary["costs"], run.summary["slots"]
    if not (costs and slots and key in costs):
        return {}
    parts = costs["phases"] | {"whole slot": costs}
    return {name: part[key] if "max" in key else part[key] / slots for name, part in parts.items()}


def _phase_tables(runs: Runs) -> dict[str, dict[str, dict[str, float | None]]]:
    """Return the costs by measure, then by phase and then by run."""
    tables = {}
    for key, title in _MEASURES.items():
        costs = {name: _phase_costs(run, key) for name, run in runs.items()}
        phases = dict.fromkeys(phase for each in costs.values() for phase in each)
        if phases:
            tables[title] = {
                phase: {name: each.get(phase) for name, each in costs.items()}
                for phase in sorted(phases, key="whole slot".__eq__)
            }
    return tables


def _phase_plot(tables: dict[str, dict[str, dict[str, float | None]]], names: list[str]) -> Figure:
    phases = list(next(iter(tables.values())))[:-1]
    height = 1.4 + len(phases) * (0.12 + 0.08 * len(names))
    figure, axes = new_figure(cols=len(tables), width=9, height=min(height, 20))
    for axis, (title, table) in zip(axes, tables.items(), strict=True):
        costs = np.array([[table.get(p, {}).get(name) for p in phases] for name in names], float)
        for k, name in enumerate(names):
            places = np.arange(len(phases)) + 0.8 * k / len(names)
            thickness = 0.8 / len(names)
            axis.barh(
                places - 0.4,
                costs[k],
                thickness,
                align="edge",
                color=_colour(k),
                label=as_label(name),
            )
        drawn = costs[costs > 0]
        is_skewed = len(drawn) and drawn.max() > 20 * np.median(drawn)
        labels = [as_label(phase) if axis is axes[0] else "" for phase in phases]
        axis.set_yticks(range(len(phases)), labels)
        axis.set(
            xlabel=title, xscale="log" if is_skewed else "linear", ylim=(len(phases) - 0.5, -0.5)
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _file_of(summary: dict[str, Any]) -> str:
    options = summary["options"]
    return options.get("file") or f"generated, with graph seed {options.get('graph_seed', 0)}"


def _facts(summary: dict[str, Any]) -> dict[str, str]:
    own = {"file": _file_of(summary), "seed": str(summary["seed"])}
    verdict = verdict_on(summary)
    word = {True: "Yes.", False: "No.", None: "Not tested."}[verdict.holds]
    return own | dict(headline(summary)) | {"O(log N) a port": f"{word} {verdict.text}"}


def _are_alike(summaries: list[dict[str, Any]]) -> bool:
    """Tell whether the runs are of one problem.

    Early releases saved no digest, so for their runs only the file's name can tell.
    """
    has_digests = all("graph_digest" in each for each in summaries)
    problems = {
        (
            each["graph_digest"] if has_digests else _file_of(each) + each["source"],
            *(str(each.get(name)) for name in ("rows", "cols", "maximize", "capacities")),
            each.get("full", not each["maximize"]),
        )
        for each in summaries
    }
    return len(problems) == 1


def render_together(runs: Runs) -> bytes:
    facts = {name: _facts(run.summary) for name, run in runs.items()}
    tables = _phase_tables(runs)
    plots = {"weight": _weight_plot(runs)}
    if tables:
        plots["phases"] = _phase_plot(tables, list(runs))
    return filled(
        "runs.html",
        names=list(runs),
        are_alike=_are_alike([run.summary for run in runs.values()]),
        facts={
            fact: {name: each.get(fact) for name, each in facts.items()}
            for fact in dict.fromkeys(fact for each in facts.values() for fact in each)
        },
        remarks=[(name, note) for name, run in runs.items() for note in remarks(run.summary)],
        tables=tables,
        plots={name: inline_image(figure_bytes(figure)) for name, figure in plots.items()},
    )
