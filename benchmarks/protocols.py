"""A written protocol against plain Python, Mesa, the built-in algorithm and `import numba`."""

import gc
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import rqps_mpi
from rqps_mpi.graph.generators import generate
from rqps_mpi.ports import start

from gossip import ROUNDS, protocol
from timing import fastest, print_table, ratio_of, run_parts, solve_command

REPEATS = 5


def gossip_in_lists(size: int, slots: int) -> None:
    best, inboxes = [0] * size, [[] for _ in range(size)]
    for _ in range(slots * ROUNDS):
        read, inboxes = inboxes, [[] for _ in range(size)]
        for port in range(size):
            for _sender, value in read[port]:
                best[port] = max(best[port], value)
            inboxes[random.randrange(size)].append((port, max(best[port], port)))


def gossip_in_mesa(size: int) -> Callable[[int], None]:
    import mesa

    class Port(mesa.Agent):
        def __init__(self, model):
            super().__init__(model)
            self.best, self.inbox, self.arriving = 0, [], []

        def step(self):
            for _sender, value in self.inbox:
                self.best = max(self.best, value)
            note = self.unique_id, max(self.best, self.unique_id)
            ports[self.random.randrange(size)].arriving.append(note)

        def advance(self):
            self.inbox, self.arriving = self.arriving, []

    model = mesa.Model()
    ports = [Port(model) for _ in range(size)]

    def run(slots: int) -> None:
        for _ in range(slots * ROUNDS):
            model.agents.do("step")
            model.agents.do("advance")

    return run


def report(case: str, target: str, pair: Callable[[], tuple[float, float]], unit: str) -> dict:
    """`pair` times both sides in turn, so that a slow spell of the machine hits them alike."""
    above, below = zip(*(pair() for _ in range(REPEATS)), strict=True)
    measured = f"{statistics.median(above):,.4g} / {statistics.median(below):,.4g} {unit}"
    return {"case": case, "measured": measured} | ratio_of(above, below) | {"target": target}


def against_python() -> None:
    size = 10_000
    graph, scale, mesa = generate(size, degree=1), 1e9 / (size * ROUNDS), gossip_in_mesa(size)
    gc.freeze()  # or the rivals' collections would walk all that Numba has loaded
    rivals = {"lists": lambda: gossip_in_lists(size, 2), "Mesa": lambda: mesa(2)}

    def pair(rival: Callable[[], None]) -> tuple[float, float]:
        return scale * fastest(rival, 1)[0] / 2, scale * rqps_mpi.solve(
            graph, protocol, 200
        ).seconds / 200

    print_table(
        [
            report(
                f"gossip at N = 10^4: {name} / ours",
                "30 or more",
                lambda rival=rival: pair(rival),
                "ns a message",
            )
            for name, rival in rivals.items()
        ]
    )


def against_serenade() -> None:
    graph = generate(4096)

    def pair() -> tuple[float, float]:
        return rqps_mpi.solve(graph, start.protocol).seconds, rqps_mpi.solve(graph).seconds

    print_table([report("the paper's at N = 4096: written / built in", "1.3 or less", pair, "s")])


def after_an_edit() -> None:
    def seconds(*command: object) -> float:
        return fastest(lambda: subprocess.run(command, check=True, capture_output=True), 1)[0]

    with tempfile.TemporaryDirectory() as folder:
        file, text = Path(folder, "mine.py"), Path(start.__file__).read_text()

        def pair() -> tuple[float, float]:
            edit = (
                f"(port):\n    edit = {time.time_ns()}\n"  # in every step, which is the worst case
            )
            file.write_text(text.replace("(port):\n", edit))
            return seconds(*solve_command("--random", 50, "--algorithm", file)), seconds(
                sys.executable, "-c", "import numba"
            )

        pair()
        print_table([report("from an edit to its result / import numba", "15 or less", pair, "s")])


def on_two_ranks() -> None:
    def seconds(ranks: int) -> float:
        options = "--random", 2**20, "--degree", 1, "--slots", 8, "--ranks", ranks
        return json.loads(
            subprocess.check_output(
                solve_command(*options, "--algorithm", protocol.__code__.co_filename)
            )
        )["seconds"]

    print_table(
        [
            report(
                "gossip at N = 2^20: 1 rank / 2",
                "1.3 or more",
                lambda: (seconds(1), seconds(2)),
                "s",
            )
        ]
    )


if __name__ == "__main__":
    run_parts(__doc__, against_python, against_serenade, after_an_edit, on_two_ranks)
