"""The shared phases, and the most that a port may do in each. docs/costs.md derives the limits."""

from typing import Any, NamedTuple

from ..network.partition import levels

# Rows of the run counters. An algorithm numbers its own phases from FIRST_OWN. No file stores a
# number.
PROPOSE, ACCEPT, RANK, BROKER, LINK, DISCOVER, SEARCH, ANNOUNCE, COMMIT, FIRST_OWN = range(10)
# A run has only one merge, so ours reuse the rows of the paper's.
CONTRACT = DISCOVER
DOUBLE = SEARCH
EXPAND = ANNOUNCE

QPS = {"propose": PROPOSE, "accept": ACCEPT}
POPULATE = {"rank": RANK, "broker": BROKER}
_DECIDING = {
    "exact": {"discover": DISCOVER, "search": SEARCH, "announce": ANNOUNCE},
    "contraction": {"contract": CONTRACT, "double": DOUBLE, "expand": EXPAND},
    "doubling": {"double": DOUBLE},
}


def populate_and_merge_phases(merge: str) -> dict[str, int]:
    return POPULATE | {"link": LINK} | _DECIDING.get(merge, _DECIDING["exact"]) | {"commit": COMMIT}


def contractions(ports: int, merge: str) -> int:
    """Return R, the rounds of contraction that leave fewer than N / K inputs, in the mean."""
    return 2 * levels(levels(ports)) if merge == "contraction" else 0


class Limit(NamedTuple):
    messages: int  # sent + received
    ops: int
    rounds: int


def largest_crowd(ports: int) -> int:
    """Return a count that independent coins with a mean sum of at most K almost never pass."""
    return 3 * levels(ports) + 10


def qps_limits(ports: int, accept: str) -> dict[str, Limit]:
    """Return the limits of `propose` and `accept`. The first rests on chance."""
    crowd = largest_crowd(ports)
    load, rounds = (3 * crowd + 2, max(levels(ports), 1)) if accept == "tree" else (crowd, 1)
    return {"propose": Limit(load, load, rounds), "accept": Limit(1, 1, 1)}


def populate_and_merge_limits(ports: int, merge: str) -> dict[str, Limit]:
    """Return the limits of the phases from `rank` to `commit`. They hold in the worst case."""
    k = levels(ports)
    r = contractions(ports, merge)
    limits = {
        "rank": Limit(2 * k, 2 * k, max(2 * k - 1, 0)),
        "broker": Limit(5, 6 + k, 3),
        "link": Limit(3, 4, 2),
        "discover": Limit(4 * k, 4 * k + 4 * (k + 1) + 1, k),
        "search": Limit(2, 3 + k, k),
        "announce": Limit(k, k + (merge == "opportunistic"), k),  # its leader looks at a walk
        "contract": Limit(2 * r, 5 * r, r),
        "double": Limit(4 * (k + 1), 4 * (k + 1), k + 1),
        "expand": Limit(r, r, r),
        "commit": Limit(1, 1, 1),
    }
    return {name: limits[name] for name in populate_and_merge_phases(merge)}


def whole_slot(limits: dict[str, Limit]) -> Limit:
    return Limit(*map(sum, zip(*limits.values(), strict=True)))


def written_limits(ports: int, phases: list[str], merge: str) -> dict[str, Limit]:
    """Return each phase's allowance. A written step claims no limit, so it gets a whole slot's."""
    papers = whole_slot(qps_limits(ports, "direct") | populate_and_merge_limits(ports, "exact"))
    allowance = papers._replace(ops=22 * levels(ports) + 35)  # fixed: users' verdicts rest on it
    ending = populate_and_merge_limits(ports, merge)
    merges = ending.keys() <= {*phases}
    return dict.fromkeys(phases, allowance) | (ending if merges else {})


def most_steps(ports: int) -> int:
    """Return the steps that a written slot is allowed, which are the rounds of the paper's."""
    return 5 * levels(ports) + 7


def measured(costs: dict[str, int]) -> Limit:
    """Return the peaks in a `costs` object, or in one of its phases."""
    keys = "max_port_messages_per_slot", "max_port_ops_per_slot", "max_rounds_per_slot"
    return Limit(*(costs[key] for key in keys))


def is_within(peaks: Limit, limit: Limit) -> bool:
    return all(peak <= most for peak, most in zip(peaks, limit, strict=True))


def phases_over(costs: dict[str, Any], limits: dict[str, Limit]) -> list[str]:
    """Return the phases of a `costs` object whose peaks pass their limits."""
    phases = costs["phases"]
    return [name for name, limit in limits.items() if not is_within(measured(phases[name]), limit)]
