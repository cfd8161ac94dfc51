"""A start from the last matching against a cold one, after the weights have changed a little."""

import numpy as np

from rqps_mpi import solve

from timing import print_table

SIZE, GRAPHS = 256, 8


def ratios_on(seed: int, change: float) -> list[float]:
    rng = np.random.default_rng(seed)
    weights = rng.uniform(10, 100, (SIZE, SIZE))
    last = solve(weights, "serena", "10N", seed)
    changed = weights * rng.uniform(1 - change, 1 + change, weights.shape)
    cold = solve(changed, "serena", seed=seed + GRAPHS, exact=True)
    warm = solve(changed, "serena", seed=seed + GRAPHS, start=last)
    return [x / cold.optimum for x in (cold.weight, warm.history["weight"][0], warm.weight)]


if __name__ == "__main__":
    headings = "cold, after N slots", "warm, at the start", "warm, after N slots"
    lines = []
    for change in (0.01, 0.05, 0.2):
        means = np.mean([ratios_on(seed, change) for seed in range(GRAPHS)], axis=0)
        lines.append(
            {"each weight changes by up to": f"{change:.0%}"}
            | dict(zip(headings, means, strict=True))
        )
    print(
        f"Ratios to the optimum at N = {SIZE}, over {GRAPHS} graphs. "
        "The last matching took 10N slots.\n"
    )
    print_table(lines)
