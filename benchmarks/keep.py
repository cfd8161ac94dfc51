"""A search for traffic on which our qps-keep loses to the paper's scheduler, or to SW-QPS."""

import numpy as np

from rqps_mpi import simulate_switch

from timing import print_table

SCHEDULERS = ("qps-keep", "qps-serena", "sw-qps")  # the second sends the paper's packets
MATRICES = 120
SHOWN = 5


def random_rates(rng: np.random.Generator) -> tuple[str, np.ndarray]:
    """Return a sum of a few permutations with unequal weights, which loads every port fully."""
    ports = int(rng.choice([3, 4, 8, 16, 32]))
    count = int(rng.choice([2, 3, 4, 8, ports, 4 * ports]))
    weights = rng.dirichlet(np.full(count, rng.choice([0.3, 1, 10])))
    rates = sum(weight * np.eye(ports)[rng.permutation(ports)] for weight in weights)
    return f"N = {ports}, {count} permutations", rates


def figures(key: str, **options: object) -> dict[str, object]:
    runs = simulate_switch(scheduler=SCHEDULERS, **options)["runs"]
    if key == "throughput":
        return {run["scheduler"]: run[key] for run in runs}
    return {run["scheduler"]: delay_text(run) for run in runs}


def delay_text(run: dict) -> str:
    if run["mean_delay"] is None:
        return "unstable"
    doubt = ", unsettled" if run["verdict"] == "unsettled" else ""
    return f"{run['mean_delay']:,.1f} (99%: {run['p99_delay']:,}{doubt})"


def search() -> None:
    rng = np.random.default_rng(0)
    tried = []
    for number in range(MATRICES):
        name, rates = random_rates(rng)
        found = figures("throughput", traffic=rates, load=0.9999, slots=30_000)
        tried.append((found["qps-keep"] - found["qps-serena"], f"{number}: {name}", rates))
    tried.sort(key=lambda each: each[0])
    print(
        f"Of {MATRICES} random matrices at full load, qps-keep is over 0.01 behind the paper's on "
        f"{sum(lead < -0.01 for lead, *_ in tried)}. The worst were run again, for 300,000 slots.\n"
    )
    worst = [(name, {"traffic": rates, "slots": 300_000}) for _, name, rates in tried[:SHOWN]]
    print_table(
        [{"throughput": name} | figures("throughput", load=0.9999, **x) for name, x in worst]
    )
    print_table(
        [{"delay at load 0.97": name} | figures("delay", load=0.97, **x) for name, x in worst]
    )


def patterns() -> None:
    cases = {
        "uniform, load 0.3": {"load": 0.3},
        "uniform, load 0.9": {"load": 0.9},
        "uniform, load 0.98": {"load": 0.98},
        "uniform, load 0.9, N = 256": {"load": 0.9, "ports": 256},
        "quasi-diagonal, load 0.9": {"load": 0.9, "traffic": "quasi-diagonal"},
        "diagonal, load 0.9": {"load": 0.9, "traffic": "diagonal"},
        "uniform, load 0.8, bursts of 32": {"load": 0.8, "burst": 32},
        "diagonal, load 0.8, bursts of 32": {"load": 0.8, "burst": 32, "traffic": "diagonal"},
    }
    print("The usual patterns, at N = 64 unless another is named, for 100,000 slots.\n")
    print_table([{"mean delay": name} | figures("delay", **case) for name, case in cases.items()])


if __name__ == "__main__":
    search()
    patterns()
