"""What it costs to lose messages: the time of a message with --loss 0.01, against none."""

import statistics

from rqps_mpi import random_graph, simulate_switch, solve

from timing import print_table, ratio_of

REPEATS = 7
# With the second, every message is tested and none is lost, so the protocol does the same work.
FAILURES = {
    "--loss 0.01": {"loss": 0.01},
    "--loss 1e-12": {"loss": 1e-12},
    "--down 0.01": {"down": 0.01},
}


def in_a_switch(name: str, load: float, slots: int):
    def a_message(**failures: float) -> float:
        (run,) = simulate_switch(scheduler=name, load=load, slots=slots, **failures)["runs"]
        return run["seconds"] / run["costs"]["messages"]

    return f"{name}, a switch of 64 at load {load}", a_message


def in_a_solve(name: str, size: int, degree: int | None, slots: int):
    graph = random_graph(size, degree=degree)

    def a_message(**failures: float) -> float:
        result = solve(graph, name, slots, **failures)
        return result.seconds / result.costs["messages"]

    return f"{name}, a solve of {size:,}", a_message


if __name__ == "__main__":
    cases = (
        in_a_switch("islip", 0.9999, 4000),
        in_a_switch("qps-1", 0.9999, 30_000),
        in_a_switch("qps-keep", 0.9999, 30_000),
        in_a_switch("resilient", 0.9999, 5000),
        in_a_solve("belief", 256, None, 150),
        in_a_solve("qps-3", 65_536, 8, 30),
    )
    lines = []
    for name, a_message in cases:
        a_message()  # which compiles
        kinds = {"none": {}} | FAILURES
        times = {kind: [] for kind in kinds}
        for _ in range(REPEATS):
            for kind, failures in kinds.items():
                times[kind].append(a_message(**failures))
        line = {"run": name, "a message, ns": 1e9 * statistics.median(times["none"])}
        line |= ratio_of(times["--loss 0.01"], times["none"], "with --loss 0.01")
        for kind in ("--loss 1e-12", "--down 0.01"):
            line[f"with {kind}"] = ratio_of(times[kind], times["none"])["ratio"]
        lines.append(line)
    print("The whole run's time over its messages, and its ratio to that with no failures.\n")
    print_table(lines)
