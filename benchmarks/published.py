"""The runs in results/switch beside the values that they should reproduce, at N = 64.

Those of islip, qps-1 and mwm are from Table 1 and Figure 3 of Meng, Gong and Xu, "Sliding-Window
QPS (SW-QPS)", Performance Evaluation Review 48(3), 2020. output-queued has a formula. The rest are
from separate serial models.
"""

import json
from pathlib import Path

from rqps_mpi.report.switch.tables import name_of
from rqps_mpi.switch.point import PATTERNS

from timing import print_table

FOLDER = Path(__file__).parents[1] / "results/switch"
UNSTABLE, FULL = "unstable", 0.9999
EXPECTED = {  # by pattern: the throughput at full load, and otherwise the mean delay
    ("islip", FULL): (0.996, 0.804, 0.832, 0.830),
    ("qps-1", FULL): (0.635, 0.666, 0.688, 0.752),
    ("islip", 0.6): (1.23, 0.994, 0.865, 0.534),
    ("qps-1", 0.6): (6.27, 2.72, 1.70, 0.717),
    ("mwm", 0.6): (0.914, 0.727, 0.666, 0.461),
    ("qps-serenade", 0.6): (4.37, 2.03, 1.14, 0.562),
    ("serenade", 0.6): (544, 295, None, 1.27),
    ("sb-qps", FULL): (0.870, 0.872, 0.875, 0.865),
    ("sw-qps", FULL): (0.927, 0.918, 0.914, 0.877),
    ("pim iterations=1", FULL): (0.635, 0.645, 0.682, 0.751),
    ("pim", FULL): (0.995, 0.851, 0.870, 0.853),
    ("ilqf", FULL): (0.997, 0.998, 0.972, 0.881),
    ("output-queued", FULL): (1, 1, 1, 1),
    ("sb-qps", 0.6): (13.9, 13.9, 13.8, 13.8),
    ("sw-qps", 0.6): (1.38, 1.01, 0.880, 0.541),
    ("pim iterations=1", 0.6): (7.37, 2.72, 1.93, 0.783),
    ("pim", 0.6): (1.21, 0.938, 0.839, 0.543),
    ("ilqf", 0.6): (1.21, 0.904, 0.789, 0.513),
    ("output-queued", 0.6): (0.738, 0.560, 0.500, 0.333),
    ("serenade (conservative)", 0.6): (807, None, None, 3.87),
    ("serenade (opportunistic)", 0.6): (558, None, None, 1.28),
    ("islip", 0.9): (9.61, UNSTABLE, UNSTABLE, UNSTABLE),
    ("qps-1", 0.9): (UNSTABLE,) * 4,
    ("mwm", 0.9): (4.62, 3.82, 4.24, 3.81),
    ("qps-fill", 0.6): (1.29, 0.951, 0.806, 0.512),
    ("qps-fill", 0.9): (52, 73, 12.2, 12.3),
    ("qps-fill", FULL): (0.997, 0.984, 0.999, 0.997),
    ("qps-keep", 0.6): (5.5, 2.0, 1.33, 0.63),
    ("qps-keep", FULL): (0.968, 0.971, 0.989, 0.997),
    ("qps-serenade", 0.9): (373, 1920, 25.2, 18.3),
}


def compared(run: dict, expected: float | str) -> dict[str, object]:
    is_delay, merges = run["load"] != FULL, run["scheduler"].endswith(("serenade", "fill", "keep"))
    found = run["throughput"] if not is_delay else run["mean_delay"] or UNSTABLE
    off, agrees = "-", found == expected
    if UNSTABLE not in (found, expected):
        error = found / expected - 1 if is_delay else found - expected
        allowed = 0.01 if not is_delay else 0.1 if merges else 0.05
        off, agrees = f"{error:+.1%}" if is_delay else f"{error:+.3f}", abs(error) <= allowed
    line = {"scheduler": name_of(run), "traffic": run["traffic"], "load": str(run["load"])}
    line |= {"figure": "mean delay" if is_delay else "throughput", "expected": expected}
    return line | {"found": found, "off by": off, "agrees": agrees, "verdict": run["verdict"]}


def saved_runs() -> dict[tuple[str, float, str], dict]:
    """Return the runs with independent packets, which the published values are for."""
    saved = (json.loads(path.read_text()) for path in FOLDER.rglob("switch.json"))
    runs = (run for part in saved if not part.get("flow_sizes") for run in part["runs"])
    return {(name_of(run), run["load"], run["traffic"]): run for run in runs}


if __name__ == "__main__":
    runs = saved_runs()
    print_table(
        [
            compared(runs[*key, pattern], expected)
            for key, values in EXPECTED.items()
            for pattern, expected in zip(PATTERNS, values, strict=True)
            if expected
        ]
    )
