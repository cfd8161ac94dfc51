"""The busiest port's cost against N: the test of the O(log N) claim."""

from collections.abc import Sequence

import numpy as np

from ..graph.generators import generate
from ..network.team import Team
from ..options import Options
from ..protocol.bounds import Limit, is_within, measured, phase_limits
from ..run.loop import run
from .study import Progress, Study, Table

LARGEST_DENSE = 2048
WHOLE_SLOT = "slot"
_LINEAR_SLOPE = 0.25  # messages a slot for each further port; no logarithm climbs like that


def fit_growth(sizes: Sequence[int], values: Sequence[int]) -> dict[str, tuple[float, float]]:
    """The slope and R^2 of `a + b * f(N)` by least squares, for each f."""
    n, y = np.array(sizes, float), np.array(values, float)
    if len(n) < 3 or np.ptp(y) == 0:
        return {}
    shapes = {"log N": np.log2(n), "log^2 N": np.log2(n) ** 2, "N": n}
    return {
        name: (float(np.polyfit(x, y, 1)[0]), float(np.corrcoef(x, y)[0, 1] ** 2))
        for name, x in shapes.items()
    }


def _best_fit(fits: dict[str, tuple[float, float]], values: Sequence[int]) -> str:
    if np.ptp(values) <= 1 or not fits:
        return "flat" if len(values) > 2 else "too few sizes"
    return max(fits, key=lambda name: fits[name][1])


def _judge(lines: Table) -> dict[str, object]:
    sizes, last = [line["n"] for line in lines], lines[-1]
    verdict: dict[str, object] = {
        "phase": last["phase"],
        "messages": last["messages"],
        "limit": last["messages_limit"],
    }
    holds = all(line["within_limits"] for line in lines)
    for quantity in Limit._fields:
        values = [line[quantity] for line in lines]
        fits = fit_growth(sizes, values)
        verdict[f"{quantity}_grow_as"] = best = _best_fit(fits, values)
        holds &= not (best == "N" and fits[best][0] > _LINEAR_SLOPE)
    return verdict | {"O(log N)": holds}


def scaling(
    sizes: Sequence[int],
    family: str,
    degree: int,
    graph_seed: int,
    options: Options,
    team: Team,
    progress: Progress,
) -> Study:
    """Collective. Graphs are complete up to LARGEST_DENSE ports, and have `degree` above it."""
    data: Table = []
    for done, size in enumerate(sizes):
        progress(done, f"N = {size:,}")
        edges = min(degree, size) if size > LARGEST_DENSE else None
        costs = run(generate(size, family, edges, graph_seed, team), team, options).costs or {}
        limits = phase_limits(size, options.accept)
        limits[WHOLE_SLOT] = Limit(*map(sum, zip(*limits.values(), strict=True)))
        for phase, limit in limits.items():
            peak = measured(costs["phases"].get(phase, costs))
            line = {"n": size, "degree": edges or size, "phase": phase, **peak._asdict()}
            line |= {f"{name}_limit": most for name, most in limit._asdict().items()}
            data.append(line | {"within_limits": is_within(peak, limit)})

    by_phase = {phase: [line for line in data if line["phase"] == phase] for phase in limits}
    digest = [_judge(lines) for lines in by_phase.values()]
    failed = [str(line["phase"]) for line in digest[:-1] if not line["O(log N)"]]
    worst = max(line["messages"] / np.log2(line["n"]) for line in by_phase[WHOLE_SLOT])
    conclusion = (
        f"{'FAIL: ' + ', '.join(failed) + ' broke the bound' if failed else 'PASS: every phase kept its bound'} "
        f"from N = {sizes[0]:,} to {sizes[-1]:,}. The busiest port handled up to {worst:,.1f} log2 N "
        f"messages in a slot.{' Try --accept tree.' * ('propose' in failed and options.accept != 'tree')}"
    )
    fits = {
        phase: {
            quantity: {
                name: {"slope": slope, "r2": r2}
                for name, (slope, r2) in fit_growth(
                    sizes, [line[quantity] for line in lines]
                ).items()
            }
            for quantity in Limit._fields
        }
        for phase, lines in by_phase.items()
    }
    settings = {
        "family": family,
        "accept": options.accept,
        "slots": options.slots,
        "seed": options.seed,
    }
    settings |= {"graph_seed": graph_seed, "passed": not failed, "fits": fits}
    return Study("scaling", settings, conclusion, digest, data)
