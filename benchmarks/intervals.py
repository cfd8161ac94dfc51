"""The switch's verdicts and 95% intervals, held against cases whose answer is known."""

from collections import Counter
from typing import Any

import numpy as np

import rqps_mpi

from timing import print_table

RUNS = 100
SEEDS_A_POINT = 4
LOADS = 0.6, 0.8, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99
GIANT, GIANT_SHARE = 2000, 0.0002
RARE_GIANTS = [[1, 0], [1, 1 - GIANT_SHARE], [GIANT, 1 - GIANT_SHARE], [GIANT, 1]]


def tallied(case: str, delay: float | None, runs: int = RUNS, **options: Any) -> list[dict]:
    """Return a line for single runs, and a line for the same runs pooled as points."""
    sweeps = [
        rqps_mpi.simulate_switch(**options, seed=5000 + first, seeds=SEEDS_A_POINT)
        for first in range(0, runs, SEEDS_A_POINT)
    ]
    lines = []
    for key, noun in (("runs", "runs"), ("pooled", "points")):
        found = [line for sweep in sweeps for line in sweep[key]]
        verdicts = Counter(line["verdict"] for line in found)
        covering = None
        if delay is not None:
            given = [line for line in found if line["mean_delay_ci95"] is not None]
            covering = sum(abs(x["mean_delay"] - delay) <= x["mean_delay_ci95"] for x in given)
        lines.append(
            {
                "case": case,
                "slots": options["slots"],
                "of": f"{len(found)} {noun}",
                "settled": verdicts["settled"],
                "that cover": covering,
                "unsettled": verdicts["unsettled"],
                "unstable": verdicts["unstable"],
            }
        )
    return lines


def ideal_switch() -> list[dict]:
    """`output-queued` has the delay of Karol, Hluchyj and Morgan, 1987."""
    lines = []
    for ports, slots in ((64, 100_000), (8, 20_000)):
        for load in LOADS:
            delay = (ports - 1) / ports * load / (2 * (1 - load))
            options = {"scheduler": "output-queued", "ports": ports, "load": load, "slots": slots}
            lines += tallied(f"{ports} ports at {load}", delay, **options)
    return lines


def rare_giants() -> list[dict]:
    """One flow in 5,000 has 2,000 packets. The delay is that of a queue with Poisson batches."""
    load = 0.5
    mean, square = (1 - GIANT_SHARE + GIANT_SHARE * GIANT**power for power in (1, 2))
    delay = (square / mean + load - 1) / (2 * (1 - load))
    options = {"scheduler": "output-queued", "ports": 2, "load": load, "flows": RARE_GIANTS}
    lines = []
    for slots in (1500, 30_000, 3_000_000):
        lines += tallied("rare giant flows", delay, **options, slots=slots)
    return lines


def long_holds() -> list[dict]:
    """The rotor's delay is taken from one long run, of a whole number of its cycles."""
    lines = []
    for hold in (30, 1000):
        options = {"scheduler": "rotor", "ports": 8, "load": 0.5, "hold": hold}
        (long,) = rqps_mpi.simulate_switch(**options, slots=24_240_000, warmup=240_000)["runs"]
        for slots in (100_000, 1_000_000):
            lines += tallied(f"rotor, hold {hold}", long["mean_delay"], **options, slots=slots)
    return lines


def never_settled() -> list[dict]:
    """None of these has a mean delay, so none may be settled."""
    rates = np.full((8, 8), 0.3 / 8)
    rates[0, 1] = 1.05 / 8
    lines = []
    for slots in (1000, 2000, 30_000):
        lines += tallied("a pair 5% over", None, scheduler="rotor", traffic=rates, slots=slots)
    lines += tallied("no packets", None, scheduler="rotor", ports=8, load=1e-9, slots=2000)
    options = {"scheduler": "islip", "traffic": "diagonal", "load": 0.87}
    for slots in (3000, 10_000):
        lines += tallied("iSLIP, diagonal at 0.87", None, 20, **options, slots=slots)
    return lines


def still_filling() -> list[dict]:
    """These schedulers are provably stable, so none may be unstable."""
    cases = [
        ("qps-serena", 128, "quasi-diagonal", 0.8, 1000),
        ("qps-serena", 128, "quasi-diagonal", 0.8, 3000),
        ("qps-serena", 128, "quasi-diagonal", 0.99, 10_000),
        ("serena", 128, "uniform", 0.95, 10_000),
        ("serena", 64, "diagonal", 0.99, 10_000),
    ]
    lines = []
    for scheduler, ports, traffic, load, slots in cases:
        options = {"scheduler": scheduler, "ports": ports, "traffic": traffic, "load": load}
        case = f"{scheduler}, {ports} ports, {traffic} at {load}"
        lines += tallied(case, None, 40, **options, slots=slots)
    return lines


if __name__ == "__main__":
    print(f"A point pools {SEEDS_A_POINT} of the runs. Only what is settled has an interval.\n")
    for part in (ideal_switch, rare_giants, long_holds, never_settled, still_filling):
        print(f"{part.__doc__}\n")
        print_table(part())
