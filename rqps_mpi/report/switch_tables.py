"""The runs of a switch as lines of a table, and in words."""

from collections.abc import Sequence
from typing import Any

from ..ports.script import with_settings
from .tabular import as_text_cell
from .terminal import cell_text

Run = dict[str, Any]
_COSTS = ("max_port_messages_per_slot", "max_port_ops_per_slot", "max_rounds_per_slot", "messages")


def name_of(run: Run) -> str:
    return with_settings(run["scheduler"], run["settings"]) + f" ({run['merge']})" * (
        run["merge"] != "exact"
    )


def heading(found: dict[str, Any]) -> str:
    bursts = f", in bursts of {found['burst']:g}" if found["burst"] else ""
    slots = f"{found['slots']:,} slots, the first {found['warmup']:,} left out"
    return f"{found['ports']:,} ports; {slots}{bursts}; seed {found['seed']}"


def _delay_text(run: Run) -> str:
    if run["mean_delay"] is None:
        return "-" if run["stable"] else "unstable"
    error = run["mean_delay_ci95"]
    return cell_text(run["mean_delay"]) + (f" ±{error / run['mean_delay']:.1%}" if error else "")


def brief_lines(runs: Sequence[Run]) -> list[dict[str, Any]]:
    return [
        {
            "scheduler": name_of(run),
            "traffic": run["traffic"],
            "load": f"{run['load']:.4g}",
            "throughput": f"{run['throughput']:.3f}",
            "mean delay": _delay_text(run),
            "p99": run["p99_delay"],
            "busiest": run["costs"] and run["costs"]["max_port_messages_per_slot"],
        }
        for run in runs
    ]


def flat_lines(runs: Sequence[Run]) -> list[dict[str, Any]]:
    return [
        {name: value for name, value in run.items() if name not in ("costs", "settings")}
        | {"scheduler": as_text_cell(run["scheduler"])}
        | {"traffic": as_text_cell(run["traffic"]), "notes": " ".join(run["notes"])}
        | {"over_limit": " ".join(run["over_limit"] or ())}
        | {name: run["costs"] and run["costs"][name] for name in _COSTS}
        | {"settings": as_text_cell(with_settings("", run["settings"]).strip())}
        for run in runs
    ]


def verdicts(runs: Sequence[Run]) -> list[tuple[bool, str]]:
    """For each scheduler on ports: whether every phase of every run kept to its limit."""
    found = []
    for name in dict.fromkeys(name_of(run) for run in runs if run["costs"]):
        own = [run for run in runs if name_of(run) == name]
        over = [run for run in own if run["over_limit"]]
        most = max(run["costs"]["max_port_messages_per_slot"] for run in own)
        text = f"{name} stayed within its O(log N) limits"
        if over:
            phases = ", ".join(dict.fromkeys(phase for run in over for phase in run["over_limit"]))
            least = min(run["load"] for run in over)
            text = f"{name} went beyond its O(log N) limit in {phases}, from load {least:.4g}"
        found.append((not over, f"{text}; its busiest port had {most:,} messages in a slot."))
    return found


def notes(runs: Sequence[Run]) -> list[str]:
    found = list(dict.fromkeys(note for run in runs for note in run["notes"]))
    if not all(run["stable"] for run in runs):
        found.append(
            "Unstable: the backlog was still growing at the end. A longer run may yet settle."
        )
    return found


def remarks(runs: Sequence[Run]) -> list[str]:
    return [text for _, text in verdicts(runs)] + notes(runs)
