"""One figure from results/scaling: what a slot costs the ports with each exact merge."""

import csv
from pathlib import Path

from rqps_mpi.report.figures import COLOURS, figure_bytes, new_figure

from timing import print_table

FOLDER = Path(__file__).resolve().parents[1] / "results/scaling"
RUNS = {
    "the paper's": "uniform",
    "contraction (ours)": "uniform-contraction",
    "doubling (ours)": "uniform-doubling",
}
COSTS = {
    "mean_messages": "all messages, over N",
    "messages": "the busiest port's messages",
    "mean_rounds": "rounds",
    "mean_span": "span, in ops",
}


def slots_of(run: str) -> dict[int, dict[str, float]]:
    """By log2 N."""
    with (FOLDER / run / "scaling.csv").open(newline="") as file:
        lines = [line for line in csv.DictReader(file) if line["phase"] == "slot"]
    return {
        int(line["n"]).bit_length() - 1: {key: float(line[key]) for key in COSTS} for line in lines
    }


if __name__ == "__main__":
    runs = {name: slots_of(run) for name, run in RUNS.items()}
    figure, axes = new_figure(2, 2, width=10, height=7)
    for axis, (key, title) in zip(axes, COSTS.items(), strict=True):
        for (name, slots), colour, mark in zip(runs.items(), COLOURS, "os^", strict=False):
            costs = [slot[key] for slot in slots.values()]
            axis.plot([2**k for k in slots], costs, marker=mark, ms=4, color=colour, label=name)
        axis.set_xscale("log", base=2)
        axis.set(xlabel="N", ylabel=title, ylim=(0, None))
    figure.suptitle("A whole slot with each merge, on uniform weights. A straight line is log N")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    (FOLDER / "merges.png").write_bytes(figure_bytes(figure))
    print("A whole slot. The busiest port's messages are sent + received. All else is a mean.\n")
    print_table(
        [
            {"N": f"2^{k}", "merge": name} | {COSTS[key]: cost for key, cost in slots[k].items()}
            for k in (4, 12, 20, 22)
            for name, slots in runs.items()
        ]
    )
