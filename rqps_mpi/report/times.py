"""A clocked run's spans and seconds, in words and as columns."""

import math
from typing import Any

Costs = dict[str, Any]
TIME_COLUMNS = ("span", "max_span_per_slot", "seconds_per_slot")
_PREFIXES = ((1, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"), (1e-12, "ps"))


def time_columns(costs: Costs | None) -> list[str]:
    return [name for name in TIME_COLUMNS if name in (costs or ())]


def duration(seconds: float) -> str:
    unit, name = next((each for each in _PREFIXES if seconds >= 0.9995 * each[0]), _PREFIXES[0])
    return f"{seconds / unit:.3g} {name}"


def longest_slot(costs: Costs) -> str:
    """Return a bound on a slot's time: the slot with most rounds need not have the longest span."""
    rounds, span = costs["max_rounds_per_slot"], costs["max_span_per_slot"]
    return duration(rounds * costs["hop_time"] + span * costs["op_time"])


def time_facts(costs: Costs, slots: int, ports: int) -> list[tuple[str, str]]:
    if not (slots and "span" in costs):
        return []
    mean = costs["span"] / slots
    most = costs["max_span_per_slot"]
    in_logs = mean / math.log2(max(ports, 2))
    facts = [("span", f"{mean:,.1f} ops a slot = {in_logs:.1f} log2 N, and at most {most:,}")]
    if "seconds_per_slot" in costs:
        usual = duration(costs["seconds_per_slot"])
        facts.append(("a slot takes", f"{usual} on average, and at most {longest_slot(costs)}"))
    if stopping := costs.get("stopping"):
        rounds, messages, span = (stopping[key] // slots for key in ("rounds", "messages", "span"))
        text = f"{rounds} rounds, {messages:,} messages and a span of {span}"
        if "seconds_per_slot" in stopping:
            text += f" ({duration(stopping['seconds_per_slot'])})"
        facts.append(("stopping", f"{text} more a slot, for the ports to add up their gap"))
    return facts


def time_cells(costs: Costs | None, slots: int) -> dict[str, Any]:
    """Return the cells on time for one line of a table, which is a phase's or a whole run's."""
    if not (costs and slots and "span" in costs):
        return {}
    cells = {f"mean {key}": costs[key] / slots for key in ("rounds", "span")}
    cells["longest span"] = costs["max_span_per_slot"]
    if "seconds_per_slot" in costs:
        cells["mean time"] = duration(costs["seconds_per_slot"])
    return cells
