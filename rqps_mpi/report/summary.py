"""The summary of a run: the object that `--json` prints, and its headline facts in words."""

import math
from typing import Any

from ..choices import merge_label
from ..errors import InputError
from ..gallery import with_credit
from ..graph.families import LOOSE_BOUND, LOOSELY_BOUNDED
from ..options.run import Options
from ..paper.phases import measured
from ..ports.script import Script, plain_settings, with_settings
from ..run.placing import Placing
from ..run.result import Result
from ..spelling import counted
from .folder import phases_of, ports_of
from .pairs import facts_of_pairs
from .times import time_cells, time_facts
from .verdict import limits_of, verdict_on

_FAR_FROM_BOUND = 0.05
_ADVICE = {
    True: "The weight is far from the bound. For 0.99 of the optimum, try --algorithm priced, "
    "our O(log N) variant.",
    False: "The cost is far from the bound. Try --algorithm auction, or our O(log N) variant, "
    "--algorithm priced, which does less well on costs.",
}


def summarise(placing: Placing, options: Options, result: Result, ranks: int) -> dict[str, Any]:
    """Return the summary without its `matching`, which stays spread over the ranks."""
    maximize = placing.maximize
    optimum = result.optimum
    if not math.isfinite(result.weight):
        raise InputError("the matched weights add up past the largest float; scale them down")
    graph = placing.users
    summary: dict[str, Any] = {
        "algorithm": str(options.algorithm),
        "accept": options.accept,
        "merge": options.merge,
        "maximize": maximize,
        "full": placing.full,
        "source": graph.source,
        "rows": graph.shape[0],
        "cols": graph.shape[1],
        "ranks": ranks,
        "seed": options.seed,
        "slots": result.slots,
        "stopped": result.stopped,
        "weight": result.weight,
        "bound": result.bound if math.isfinite(result.bound) else None,
        "gap": result.gap,
        "seconds": result.seconds,
        "notes": [*graph.notes, *result.notes],
        "costs": result.costs,
        "overhead": result.overhead,
    }
    if graph.capacities:
        side = "rows" if graph.capacities.are_of_rows else "columns"
        summary["capacities"] = {"of": side, "places": placing.graph.shape[1] - placing.left_over}
    if placing.graph is not graph:
        summary["ports"] = max(placing.graph.shape)
    if isinstance(options.algorithm, Script):
        summary["settings"] = plain_settings(options.algorithm.settings)
    if failures := options.failures:
        summary["failures"] = vars(failures) | {
            "outages": failures.outages and failures.outages.name
        }
    if optimum is not None and math.isfinite(optimum):
        ratio = result.weight / optimum if optimum else 1.0 if result.weight == 0 else math.inf
        summary |= {"optimum": optimum, "ratio": ratio if math.isfinite(ratio) else None}
    summary["verdict"] = verdict_on(summary).text
    is_far = options.algorithm in ("serenade", "serena") and result.gap > _FAR_FROM_BOUND
    if is_far and graph.recipe.family in LOOSELY_BOUNDED:
        summary["advice"] = LOOSE_BOUND
    elif is_far and not graph.is_implicit:  # on which neither of the others can run
        summary["advice"] = _ADVICE[maximize]
    return summary


def remarks(summary: dict[str, Any]) -> list[str]:
    return [*summary["notes"], *filter(None, [summary.get("advice")])]


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the run's facts as names and values, for the terminal and for the page."""
    side, total = ("upper", "weight") if summary["maximize"] else ("lower", "cost")
    bound = "past the float range" if summary["bound"] is None else f"{summary['bound']:.12g}"
    facts = [("graph", f"{summary['rows']:,} x {summary['cols']:,} ({summary['source']})")]
    if capacities := summary.get("capacities"):
        facts.append(("capacities", "the {of} play {places:,} ports".format(**capacities)))
    facts += [
        ("run", _what_ran(summary)),
        (total, f"{summary['weight']:.12g} on {len(summary['matching']):,} edges"),
        ("bound", f"{bound} (proven {side}), gap {summary['gap']:.3g}"),
    ]
    if "optimum" in summary:
        ratio = "" if summary["ratio"] is None else f", ratio {summary['ratio']:.4f}"
        facts.append(("optimum", f"{summary['optimum']:.12g} (SciPy){ratio}"))
    facts += facts_of_pairs(summary)
    if summary["costs"]:
        facts += _facts_of_costs(summary)
    return facts


def _what_ran(summary: dict[str, Any]) -> str:
    name = with_settings(summary["algorithm"], summary.get("settings"))
    parts = [with_credit(summary["algorithm"], name)]
    if summary["accept"] != "direct":
        parts.append(f"accept {summary['accept']}")
    if merge := merge_label(summary.get("merge", "exact")):
        parts.append(merge)
    parts.append(f"{summary['slots']:,} slots")
    parts.append(counted(summary["ranks"], "rank"))
    parts.append(f"{summary['seconds']:.3g} s")
    return ", ".join(parts)


def _facts_of_costs(summary: dict[str, Any]) -> list[tuple[str, str]]:
    costs = summary["costs"]
    ports = ports_of(summary)
    messages = f"{costs['messages']:,}"
    if costs["dropped"]:
        messages += f", {costs['dropped']:,} dropped"
    most = costs["max_port_messages_per_slot"]
    busiest = f"{most:,} messages in a slot"
    if limits_of(summary):
        busiest += f" = {most / math.log2(max(ports, 2)):.1f} log2 N"
    return [
        ("rounds", f"{costs['rounds']:,}, at most {costs['max_rounds_per_slot']:,} a slot"),
        ("messages", f"{messages}; set-up took {costs['setup_ops']:,} operations"),
        *_facts_of_failures(summary),
        ("busiest port", busiest),
        *time_facts(costs, summary["slots"], ports),
    ]


def _facts_of_failures(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not (failures := summary.get("failures")):
        return []
    causes = [f"loss {failures['loss']:g}"]
    if failures["down"]:
        causes.append("down {down:g} in outages of {outage:,} slots".format(**failures))
    if failures["outages"]:
        causes.append(f"outages from {failures['outages']}")
    lost = counted(summary["costs"]["lost_messages"], "message")
    collisions = counted(summary["costs"]["collisions"], "collision")
    return [("failures", f"{', '.join(causes)}: {lost} lost, {collisions}")]


def phase_table(summary: dict[str, Any]) -> list[dict[str, Any]]:
    limits = limits_of(summary)
    table = []
    for name, phase in phases_of(summary).items():
        peak = measured(phase)
        line = {"phase": name, "messages": phase["messages"], "ops": phase["ops"]}
        line |= {"rounds a slot": peak.rounds, "busiest port": peak.messages}
        if limits:
            line["limit"] = limits[name].messages
        if "max_message_words" in phase:  # a folder from an earlier release has none
            line["most words"] = phase["max_message_words"]
        table.append(line)
    return table


def time_table(summary: dict[str, Any]) -> list[dict[str, Any]]:
    phases = phases_of(summary)
    cells = {name: time_cells(phase, summary["slots"]) for name, phase in phases.items()}
    return [{"phase": name} | line for name, line in cells.items() if line]
