"""The tables and figures of results/failures: schedulers under lost messages and outages."""

import math
from pathlib import Path

import numpy as np

from rqps_mpi import random_graph, simulate_switch, solve
from rqps_mpi.gallery import with_credit
from rqps_mpi.report.figures import BLUE, COLOURS, GREY, figure_bytes, new_figure
from rqps_mpi.report.tabular import records_csv

from timing import print_table, run_parts

FOLDER = Path(__file__).parents[1] / "results/failures"
FULL = 0.9999
PORTS = 64
SCHEDULERS = ("resilient", "qps-keep", "islip", "pim", "sw-qps")
STYLES = {
    name: {"color": colour, "label": with_credit(name)}
    for name, colour in zip((*SCHEDULERS, "qps-1"), COLOURS, strict=False)
}
STYLES["pim"]["linestyle"] = "--"  # since it lies on iSLIP


def run_of(**options: object) -> dict:
    return simulate_switch(**options)["runs"][0]


def save(name: str, figure, lines: list[dict]) -> None:
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.png").write_bytes(figure_bytes(figure))
    (FOLDER / f"{name}.csv").write_bytes(records_csv(lines))


def add_legend(figure, axis) -> None:
    figure.legend(
        *axis.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )


def delay_text(run: dict) -> str:
    if run["mean_delay"] is None:
        return "unstable"
    return f"{run['mean_delay']:.3g}" + (" (unsettled)" if run["verdict"] == "unsettled" else "")


def formulas() -> None:
    one_round = 1 - (1 - 0.9 / PORTS) ** PORTS
    cases = {
        "pim, one iteration, loss 0.1": (
            one_round,
            {"scheduler": "pim", "settings": {"iterations": 1}, "loss": 0.1},
        ),
        "qps-1, loss 0.1": (0.9 * one_round, {"scheduler": "qps-1", "loss": 0.1}),
        "rotor, down 0.1": (0.9**2, {"scheduler": "rotor", "down": 0.1}),
    }
    print("Throughput at N = 64, on uniform traffic at full load, against its formula.\n")
    print_table(
        [
            {
                "run": name,
                "formula": expected,
                "measured": run_of(load=FULL, **options)["throughput"],
            }
            for name, (expected, options) in cases.items()
        ]
    )


def prototypes() -> None:
    """Hold our two protocols against the figures of the prototypes that they were designed by."""
    lines = []

    def add(name: str, prototype: float | None, measured: object) -> None:
        lines.append({"figure": name, "prototype": prototype, "measured": measured})

    graphs = [random_graph(256, seed=seed) for seed in range(8)]
    targets = {0: (0.85, 0.94, 0.97, 4.35), 0.001: (0.85, 0.93, 0.96, 24)}
    targets |= {0.01: (0.83, 0.87, 0.90, 88), 0.1: (0.67, 0.68, None, None)}
    for loss, (early, late, throughput, delay) in targets.items():
        results = [solve(graph, "resilient", "10N", loss=loss, exact=True) for graph in graphs]
        ratios = np.mean([each.history["weight"] / each.optimum for each in results], axis=0)
        add(f"resilient, loss {loss}: ratio after N slots", early, ratios[256])
        add(f"resilient, loss {loss}: ratio after 10N slots", late, ratios[-1])
        if throughput:
            full = run_of(scheduler="resilient", load=FULL, slots=30_000, loss=loss)
            add(f"resilient, loss {loss}: throughput", throughput, full["throughput"])
            add(
                f"resilient, loss {loss}: delay",
                delay,
                delay_text(run_of(scheduler="resilient", loss=loss)),
            )
    patterns = {"uniform": (0.968, 5.5), "quasi-diagonal": (0.971, 2.0)}
    patterns |= {"log-diagonal": (0.989, 1.33), "diagonal": (0.997, 0.63)}
    for traffic, (throughput, delay) in patterns.items():
        full, light = simulate_switch(scheduler="qps-keep", traffic=traffic, load=[FULL, 0.6])[
            "runs"
        ]
        add(f"qps-keep, {traffic}: throughput", throughput, full["throughput"])
        add(f"qps-keep, {traffic}: delay", delay, delay_text(light))
    full = run_of(scheduler="qps-keep", load=FULL, slots=30_000, loss=0.01)
    add("qps-keep, loss 0.01: throughput", 0.90, full["throughput"])
    add("qps-keep, loss 0.01: delay", 7.1, delay_text(run_of(scheduler="qps-keep", loss=0.01)))
    print(
        "Ratios are means over 8 graphs of N = 256. Throughput is at full load, and delay at 0.6.\n"
    )
    print_table(lines)


def loss() -> None:
    losses = [0, 1e-5, 1e-4, 1e-3, 1e-2, 0.1]
    runs = simulate_switch(scheduler=SCHEDULERS, load=[FULL, 0.6], loss=losses, slots=60_000)[
        "runs"
    ]
    figure, axes = new_figure(1, 2, width=10, height=4.4)
    lines = []
    for name in SCHEDULERS:
        own = [run for run in runs if run["scheduler"] == name]
        full, light = own[: len(losses)], own[len(losses) :]
        delays = [run["mean_delay"] or math.nan for run in light]
        axes[0].plot(losses[1:], [run["throughput"] for run in full[1:]], "o-", **STYLES[name])
        axes[1].plot(losses[1:], delays[1:], "o-", **STYLES[name])
        for run in light[1:]:
            marks = {"color": STYLES[name]["color"]}
            if run["verdict"] == "unsettled":
                axes[1].plot(run["loss"], run["mean_delay"], "o", mfc="white", **marks)
            elif run["verdict"] == "unstable":
                height = 0.97 - 0.04 * SCHEDULERS.index(name)
                axes[1].plot(
                    run["loss"], height, "x", transform=axes[1].get_xaxis_transform(), **marks
                )
        lines += [
            {"scheduler": name, "loss": f"{at_full['loss']:g}", "throughput": at_full["throughput"]}
            | {
                "delay": delay_text(at_light),
                "collisions at full load": at_full["costs"]["collisions"],
            }
            for at_full, at_light in zip(full, light, strict=True)
        ]
    for axis in axes:
        axis.set(xscale="log", xlabel="probability that a message is lost")
    axes[0].set(ylabel="throughput at full load")
    axes[1].set(ylabel="mean delay at load 0.6, in slots", yscale="log")
    axes[1].margins(y=0.2)
    figure.suptitle(
        "Lost messages at N = 64, on uniform traffic. A hollow mark is an unsettled run"
    )
    add_legend(figure, axes[0])
    save("loss", figure, lines)
    print("Throughput at full load, and mean delay at load 0.6, over 60,000 slots.\n")
    print_table(lines)


def outage() -> None:
    start, end = 2000, 2500
    outages = [(side, k, start, end) for side in ("input", "output") for k in range(0, PORTS, 8)]
    figure, (on_a_graph, in_a_switch) = new_figure(1, 2, width=10, height=4.4)
    graph = random_graph(PORTS)
    lines = []
    for label, colour, given in (
        ("no outage", GREY, None),
        (with_credit("resilient"), BLUE, outages),
    ):
        results = [
            solve(graph, "resilient", 4096, seed, outages=given, exact=True) for seed in range(8)
        ]
        ratios = np.mean([each.history["weight"] / each.optimum for each in results], axis=0)
        on_a_graph.plot(ratios, color=colour, label=label)
        lines += [
            {"curve": f"ratio, {label}", "slot": k, "value": ratios[k]} for k in range(0, 4097, 16)
        ]
    on_a_graph.set(ylim=(0.7, 1), ylabel="weight / optimum, mean of 8 runs", title="A fixed graph")
    on_a_graph.legend(loc="lower right")
    back = int(np.argmax(ratios[end + 1 :] >= 0.99 * ratios[start])) + 1
    print(
        f"An eighth of the inputs and outputs are down for slots {start:,} to {end - 1:,}. "
        f"On a fixed graph, resilient falls from {ratios[start]:.3f} of the optimum to "
        f"{ratios[end]:.3f}, "
        f"and is within 1% of its earlier weight {back:,} slots after the ports come back.\n"
    )
    table = []
    for name in SCHEDULERS:
        series = run_of(scheduler=name, slots=6000, outages=outages, details=True)["series"]
        slots, backlog = series["slot"], series["backlog"]
        in_a_switch.plot(slots, backlog, **STYLES[name])
        usual = backlog[slots <= start].max()
        drained = slots[(slots > end) & (backlog <= usual)]
        table.append({"scheduler": name, "most packets waiting": int(backlog.max())})
        table[-1]["slots to drain"] = int(drained[0]) - end if len(drained) else None
        lines += [
            {"curve": f"backlog, {name}", "slot": x, "value": y}
            for x, y in zip(slots, backlog, strict=True)
        ]
    in_a_switch.set(ylabel="packets waiting", title="A switch on uniform traffic at load 0.6")
    for axis in (on_a_graph, in_a_switch):
        axis.axvspan(start, end, color=GREY, alpha=0.15, linewidth=0)
        axis.set(xlabel="slot")
    figure.suptitle("One outage, shaded, of an eighth of the ports: N = 64")
    add_legend(figure, in_a_switch)
    save("outage", figure, lines)
    print_table(table)


def dead_output() -> None:
    slots, load = 60_000, 0.6
    figure, (axis,) = new_figure(width=8, height=4.4)
    lines, table = [], []
    for name, style in STYLES.items():
        dead = [("output", 0, 0, None)]
        run = run_of(scheduler=name, load=load, slots=slots, outages=dead, details=True)
        series, pairs = run["series"], run["pairs"]
        # The dead output gets `load` packets a slot on average, and they all stay.
        waiting = series["backlog"] - load * series["slot"]
        axis.plot(series["slot"], waiting, **style)
        lines += [
            {"scheduler": name, "slot": x, "waiting": round(y)}
            for x, y in zip(series["slot"][::10], waiting[::10], strict=True)
        ]
        healthy = {column: values[pairs["output"] != 0].sum() for column, values in pairs.items()}
        table.append(
            {
                "scheduler": name,
                "share of the healthy outputs' packets sent": run["sent"] / healthy["arrived"],
                "their mean delay": healthy["total_delay"] / healthy["sent"],
                "with no outage": delay_text(run_of(scheduler=name, load=load, slots=slots)),
                "their packets left waiting": int(healthy["backlog"]),
            }
        )
    axis.set(xlabel="slot", ylabel="packets waiting for the healthy outputs")
    figure.suptitle("One output of 64 is dead: uniform traffic at load 0.6")
    add_legend(figure, axis)
    save("dead-output", figure, lines)
    print(
        f"Output 0 is dead for all {slots:,} slots, at load {load}. The first third is left out. "
        "The figure shows the whole backlog, less the mean arrivals for the dead output.\n"
    )
    print_table(table)


if __name__ == "__main__":
    run_parts(__doc__, formulas, prototypes, loss, outage, dead_output)
