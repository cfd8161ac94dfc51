"""One figure from results/switch: what each scheduler buys for what its busiest port pays."""

from matplotlib.ticker import FuncFormatter, NullFormatter

from rqps_mpi.report.figures import BLUE, GREY, ORANGE, figure_bytes, new_figure

from published import FOLDER, FULL, saved_runs
from timing import print_table

# With where each one's name goes, in points from its dot.
SCHEDULERS = {
    "qps-serenade": (-30, -14),
    "qps-fill": (24, -3),
    "qps-keep": (0, -13),
    "qps-1": (0, 7),
    "sw-qps": (0, 7),
    "sb-qps": (0, -13),
    "islip": (0, -13),
    "pim": (-17, -3),
    "ilqf": (17, -3),
}
COLOURS = {"qps-serenade": BLUE, "qps-fill": ORANGE, "qps-keep": ORANGE}
REFERENCES = {"mwm": "--", "output-queued": ":"}
GAINS = {0.6: "mean delay at load 0.6, in slots", FULL: "throughput at full load"}
COSTS = {
    "max_port_messages_per_slot": "busiest port's messages in a slot",
    "max_rounds_per_slot": "rounds in a slot",
}


def worst(runs: list[dict], load: float, key: str | None = None) -> float:
    """Return the worst cost over the four patterns, or with no `key` the worst gain."""
    here = [run for run in runs if run["load"] == load]
    if key:
        return max(run["costs"][key] for run in here)
    return (
        min(run["throughput"] for run in here)
        if load == FULL
        else max(run["mean_delay"] for run in here)
    )


def draw(axis, by_name: dict[str, list[dict]], load: float, key: str) -> None:
    for name, offset in SCHEDULERS.items():
        point = worst(by_name[name], load, key), worst(by_name[name], load)
        colour = COLOURS.get(name, "black")
        axis.plot(*point, "o", color=colour)
        shift = (0, 7) if name == "qps-fill" and load != FULL else offset  # iLQF is beside it
        axis.annotate(name, point, shift, textcoords="offset points", ha="center", color=colour)
    for name, style in REFERENCES.items():
        axis.axhline(
            worst(by_name[name], load), color=GREY, linestyle=style, linewidth=1, label=name
        )
    axis.set(
        xscale="log",
        yscale="linear" if load == FULL else "log",
        xlabel=COSTS[key],
        ylabel=GAINS[load],
    )
    axis.margins(0.18, 0.12)
    for ticks in (axis.xaxis, axis.yaxis):
        ticks.set(
            major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
            minor_formatter=NullFormatter(),
        )


if __name__ == "__main__":
    by_name = {
        name: [run for key, run in saved_runs().items() if key[0] == name]
        for name in SCHEDULERS | REFERENCES
    }
    figure, axes = new_figure(2, 2, width=10, height=7)
    for axis, (load, key) in zip(
        axes, ((load, key) for load in GAINS for key in COSTS), strict=True
    ):
        draw(axis, by_name, load, key)
    figure.suptitle(
        "What a scheduler buys: N = 64, the worst of four traffic patterns. Blue is the paper's, "
        "and orange is ours"
    )
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    (FOLDER / "tradeoffs.png").write_bytes(figure_bytes(figure))
    print_table(
        [
            {"scheduler": name}
            | {GAINS[load]: worst(by_name[name], load) for load in GAINS}
            | {
                f"{COSTS[key]}, load {load}": worst(by_name[name], load, key)
                for key in COSTS
                for load in GAINS
            }
            for name in SCHEDULERS
        ]
    )
