"""What a slot of the live switch costs, at N = 64, against the same work offline or serial."""

import json
import statistics
import subprocess
import tempfile

import rqps_mpi
from rqps_mpi.graph.generators import generate

from engines import BASELINE
from timing import print_table, ratio_of

PORTS, REPEATS = 64, 7


def live(scheduler: str, slots: int, load: float) -> float:
    found = rqps_mpi.simulate_switch(scheduler=scheduler, load=load, slots=slots)
    return found["runs"][0]["seconds"] / slots


def offline(slots: int) -> float:
    return rqps_mpi.solve(generate(PORTS), slots=slots).seconds / slots


def in_c(program: str, slots: int) -> float:
    return json.loads(subprocess.check_output([program, str(PORTS), str(slots)]))["seconds"] / slots


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        program, lines = f"{folder}/baseline", []
        subprocess.run(["cc", "-O3", "-march=native", BASELINE, "-o", program], check=True)
        for scheduler, load, slots, name, baseline in (
            ("qps-serena", 0.9, 200_000, "serena.c", lambda slots: in_c(program, slots)),
            ("qps-serenade", 0.9, 30_000, "offline serenade", offline),
            *(
                (name, 0.6, 100_000, "qps-serena", lambda slots: live("qps-serena", slots, 0.6))
                for name in ("sb-qps", "sw-qps", "islip")
            ),
        ):
            pairs = [(live(scheduler, slots, load), baseline(slots)) for _ in range(REPEATS)]
            ours, theirs = zip(*pairs, strict=True)
            line = {"scheduler": scheduler, "load": load}
            line |= {"ns a port-slot": 1e9 * statistics.median(ours) / PORTS, "against": name}
            lines.append(line | ratio_of(ours, theirs))
    print_table(lines)
