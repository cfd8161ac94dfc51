"""Two figures from results/crossbar: who wins as rounds get slower, and as reconfiguring does."""

import csv
import itertools
from pathlib import Path

from matplotlib.ticker import FuncFormatter, NullLocator

from rqps_mpi.gallery import with_credit
from rqps_mpi.report.figures import BLUE, COLOURS, GREY, ORANGE, figure_bytes, new_figure

from timing import print_table

FOLDER = Path(__file__).parents[1] / "results/crossbar"
STYLES = {
    "qps-serenade": {"color": BLUE, "marker": "o", "linewidth": 3},
    "qps-serenade, doubling": {"color": BLUE, "marker": "s", "linestyle": "--"},
    "qps-fill": {"color": ORANGE, "marker": "o"},
    "qps-fill, doubling": {"color": ORANGE, "marker": "s", "linestyle": "--"},
    "qps-keep": {"color": "#8c2d04", "marker": "*", "linewidth": 2},
    **{
        name: {"color": colour, "marker": marker}
        for name, colour, marker in zip(
            ("qps-1", "sw-qps", "islip", "ilqf"), (*COLOURS[2:4], *COLOURS[5:]), "^vD<", strict=True
        )
    },
    "rotor": {"color": GREY, "marker": "p", "linestyle": ":"},
}
GAINS = {"0.6": "mean delay at load 0.6, in slots", "0.9999": "throughput at full load"}
QUESTIONS = {  # by file: its column, that in words, and the title
    "rounds": ("hop_time", "a round, in packets' times", "A matching waits for its own rounds"),
    "reconfiguration": (
        "reconfigure",
        "slots for which a new pair is dark",
        "New pairs are dark, and each scheduler has its best hold from 1 to 256",
    ),
}


def name_of(run: dict) -> str:
    return run["scheduler"] if run["merge"] == "exact" else f"{run['scheduler']}, {run['merge']}"


def gain(run: dict) -> float:
    return float(run["throughput"] if run["load"] == "0.9999" else run["mean_delay"] or "nan")


def best(runs: list[dict]) -> dict | None:
    if runs[0]["load"] == "0.9999":
        return max(runs, key=gain)
    return min((run for run in runs if run["mean_delay"]), key=gain, default=None)


def is_doubtful(run: dict) -> bool:
    return run["verdict"] == "unsettled"


def draw(axis, runs: list[dict], column: str) -> list[dict]:
    """Return each scheduler's best run at each x."""
    xs, drawn = sorted({run[column] for run in runs}, key=float), []
    for name, style in STYLES.items():
        own = [[run for run in runs if (name_of(run), run[column]) == (name, x)] for x in xs]
        if chosen := [best(each) for each in own if each]:
            ys = [gain(run) if run else float("nan") for run in chosen]
            axis.plot(
                list(map(float, xs)),
                ys,
                label=with_credit(name.partition(",")[0], name),
                markersize=5,
                **style,
            )
            drawn += filter(None, chosen)
            for run in filter(is_doubtful, filter(None, chosen)):
                axis.plot(float(run[column]), gain(run), markersize=5, mfc="white", **style)
    axis.set(xscale="log", yscale="log" if runs[0]["load"] == "0.6" else "linear")
    axis.set_xticks(list(map(float, xs)), [f"{float(x):g}" for x in xs])
    axis.xaxis.set_minor_locator(NullLocator())
    axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    return drawn


def in_words(run: dict | None) -> str:
    if run is None:
        return "unstable"
    held = "" if run["hold"] == "1" else f", hold {run['hold']}"
    figure = f"{gain(run):,.0f}" if gain(run) >= 1000 else f"{gain(run):.4g}"
    doubt = " (unsettled)" if is_doubtful(run) else ""
    return f"{name_of(run)}{held}: {figure}{doubt}"


def answer(file: str, column: str, label: str, title: str) -> None:
    runs = []
    for path in sorted(FOLDER.glob(f"{file}*.csv")):
        runs += csv.DictReader(path.read_text().splitlines())
    lines = {}
    figure, axes = new_figure(2, 2, width=10, height=7.5)
    cases = itertools.product(("uniform", "diagonal"), GAINS)
    for axis, (traffic, load) in zip(axes, cases, strict=True):
        own = [run for run in runs if (run["traffic"], run["load"]) == (traffic, load)]
        drawn = draw(axis, own, column)
        axis.set(xlabel=label, ylabel=GAINS[load], title=f"{traffic} traffic")
        for x in sorted({run[column] for run in drawn}, key=float):
            here = [run for run in drawn if run[column] == x]
            papers = next((run for run in here if name_of(run) == "qps-serenade"), None)
            winner = (min if load == "0.6" else max)(here, key=gain)
            figure_name = "delay" if load == "0.6" else "throughput"
            line = lines.setdefault((traffic, x), {"traffic": traffic, label: f"{float(x):g}"})
            line[f"best {figure_name}"] = in_words(winner)
            unnamed = in_words(papers).removeprefix("qps-serenade").lstrip(",: ")
            line[f"the paper's {figure_name}"] = unnamed
    marks = "A hollow mark is unsettled, so likely to be too low. An unstable run has no delay"
    figure.suptitle(f"{title}: N = 64.\n{marks}")
    keys = axes[1].get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=5, frameon=False)
    (FOLDER / f"{file}.png").write_bytes(figure_bytes(figure))
    print_table(list(lines.values()))


if __name__ == "__main__":
    for name, question in QUESTIONS.items():
        answer(name, *question)
