"""Whether a run is settled, unsettled or unstable, and what its reader must be told."""

from typing import Any, NamedTuple

from ..jobs import Job
from ..switch import Starved
from .settling import RUN_LONGER, correlation_time, half_width, keeps_growing, why_unsettled
from .totals import Statistics

STILL_GROWING = "Unstable: the backlog was growing to the end, and that was not slowing."
_DELAYS = ("mean_delay", "p50_delay", "p99_delay", "p999_delay")
_NEVER_MATCHED = "no input was ever matched to a queue that had a packet"
_NO_PACKETS = "no packet arrived after the warm-up"
_MANY_PACKETS = 30  # in one queue, so that its length is not just bad luck
_FAR_LONGER = 20  # than any packet that left, so that a waiting pair is being passed over
_FEWEST_LARGE_FLOWS = 30
_FEWEST_OUTAGES = 3  # at each port, in the mean
_CHOSEN_OUTAGES = (
    "the chosen outages leave no steady state, so the delays are those of this run alone"
)
_WORTH_A_NOTE = 1.05  # the ratio of a trace's two throughputs


class Ending(NamedTuple):
    """All that is known of a run when it ends."""

    job: Job
    statistics: Statistics
    figures: dict[str, Any]
    cut_short: str  # why, if it was
    starved: Starved | None
    reaction_slots: int
    in_long_queues: int  # the waiting packets whose queues have `long_queue` or more


def long_queue(job: Job, passes_a_run: float) -> float:
    """Return the length from which a queue's growth counts as evidence of instability.

    A scheduler that favours long queues lets the short ones fill at a steady pace until they can
    compete. That takes longer where packets come, or are served, many at a time.
    """
    at_a_time = job.sizes.mean if job.sizes else job.point.burst or 1
    return _MANY_PACKETS * max(at_a_time, passes_a_run)


def judged(ending: Ending) -> tuple[dict[str, Any], list[str]]:
    """Return the run's figures, without those that it cannot support, and its notes."""
    job = ending.job
    statistics = ending.statistics
    figures = ending.figures
    pieces = statistics.pieces(statistics.start)
    has_drained = _has_drained(ending)
    instabilities = [] if has_drained else _why_unstable(ending)
    doubt = "" if instabilities else _why_in_doubt(ending)
    if instabilities:
        verdict = "unstable"
    elif doubt and not (has_drained and figures["sent"]):  # a drained trace's delays are exact
        verdict = "unsettled"
    else:
        verdict = "settled"

    figures = figures | {
        "stable": not instabilities,
        "mean_delay_ci95": None if instabilities or doubt else half_width(pieces),
        "correlation_time": correlation_time(pieces),
        "drained_at": statistics.last_departure if has_drained else None,
        "verdict": verdict,
    }
    figures["throughput_to_drain"] = throughput_to_drain(job.point.record() | figures)
    if instabilities:
        figures |= dict.fromkeys(_DELAYS)

    notes = [*instabilities, *_on_the_queues(ending, verdict), *_on_the_drain(job, figures)]
    notes += _on_flows(ending)
    if verdict == "unsettled":
        remedy = f" {RUN_LONGER}" if job.point.load and not has_drained else ""
        if doubt == _CHOSEN_OUTAGES:
            remedy = ""
        notes.append(f"Unsettled: {doubt}.{remedy}")
    return figures, notes


def throughput_to_drain(run: dict[str, Any]) -> float | None:
    """Return the packets sent for each input and slot until a trace's last packet had left."""
    if not (run["drained_at"] and run["sent"]):
        return None
    return float(run["sent"] / (run["drained_at"] - run["warmup"]) / run["ports"])


def _has_drained(ending: Ending) -> bool:
    packets = ending.job.traffic.packets
    if packets is None:
        return False
    return bool(ending.statistics.stop > packets.slots[-1] and not ending.figures["backlog"])


def _why_unstable(ending: Ending) -> list[str]:
    job = ending.job
    statistics = ending.statistics
    figures = ending.figures
    notes = [ending.cut_short] if ending.cut_short else []
    if job.point.is_overloaded and not job.point.buffer:
        return [*notes, _overload(job)]
    if notes or statistics.stop < max(ending.reaction_slots, _time_to_fill(job)):
        return notes
    if figures["backlog"] >= _MANY_PACKETS and not statistics.last_departure:
        cause = "nothing was ever sent" if figures["dark_share"] else _NEVER_MATCHED
        return [f"Unstable: {cause}."]
    if _could_diverge(ending) and keeps_growing(statistics.pieces(0)):
        return [STILL_GROWING]
    starved = ending.starved
    is_passed_over = starved and starved.slots > _FAR_LONGER * (statistics.longest_delay + 1)
    if starved and is_passed_over and starved.packets >= _MANY_PACKETS:
        return ["Unstable: a pair is starved."]
    return []


def _could_diverge(ending: Ending) -> bool:
    """Tell whether steady growth of the backlog would mean more than that the switch is filling."""
    point = ending.job.point
    if point.buffer:  # only the queue at an overloaded output has no limit
        return point.is_overloaded and point.speedup > 1
    return bool(2 * ending.in_long_queues >= ending.figures["backlog"])


def _time_to_fill(job: Job) -> float:
    """Return the slots for which flows or bursts make even a stable backlog grow steadily."""
    if job.sizes:
        return 4.0 * job.sizes.largest
    return 40.0 * job.point.burst if job.point.burst else 0.0


def _why_in_doubt(ending: Ending) -> str:
    """Return why the run supports no interval, or nothing if it supports one."""
    job = ending.job
    statistics = ending.statistics
    figures = ending.figures
    if not (figures["arrived"] or figures["sent"] or figures["backlog"]):
        return _NO_PACKETS
    if doubt := why_unsettled(statistics.pieces(statistics.start)):
        return doubt
    # The rare long flows and bursts weigh heavily in the mean, and batches that met none look well.
    slots = statistics.stop - statistics.start
    if job.sizes and slots < 10 * job.sizes.largest:
        return "the run is too short for its flows"
    if job.sizes and job.sizes.large_flows_in(_offered_packets(job, slots)) < _FEWEST_LARGE_FLOWS:
        return "the run is too short to meet enough of its large flows"
    if job.point.burst and slots < 100 * job.point.burst:
        return "the run is too short for its bursts"
    failures = job.point.failures
    if failures and failures.down and slots * failures.down < _FEWEST_OUTAGES * failures.outage:
        return "the run is too short to meet enough outages"
    if failures and failures.outages and len(failures.outages.table):
        return _CHOSEN_OUTAGES
    return "a pair is starved" if ending.starved else ""


def _offered_packets(job: Job, slots: int) -> float:
    """Return how many packets random traffic brings in so many slots, in the mean."""
    traffic = job.traffic
    if traffic.rates is None:
        return float(job.point.load * traffic.ports * slots)
    return float(job.point.load / traffic.peak_load(slots)[0] * traffic.rates.sum() * slots)


def _overload(job: Job) -> str:
    busiest = job.traffic.peak_load(job.point.slots)[1].capitalize()
    return f"{busiest} is overloaded, with {job.point.load:.4g} packets a slot."


def _on_the_queues(ending: Ending, verdict: str) -> list[str]:
    job = ending.job
    backlog = ending.figures["backlog"]
    notes = []
    if ending.starved:
        notes.append(_on_starvation(ending.starved))
    notes += _on_the_crossbar(ending)
    if job.point.is_overloaded and job.point.buffer:
        notes.append(_overload(job))
    if job.traffic.packets is not None and backlog and verdict != "unstable":
        notes.append(f"The delays leave out {backlog:,} packets that were still queued at the end.")
    return notes


def _on_starvation(starved: Starved) -> str:
    note = (
        f"Starved: input {starved.input} sent nothing to output {starved.output} in the last "
        f"{starved.slots:,} slots, and has {starved.packets:,} packets for it."
    )
    if starved.pairs > 1:
        note += f" In all, {starved.pairs:,} pairs had no turn for over half of the run."
    return note


def _on_the_crossbar(ending: Ending) -> list[str]:
    """Say why the crossbar sent nothing, or next to nothing, if that is so."""
    point, figures = ending.job.point, ending.figures
    passes = int(ending.statistics.stop * point.speedup)
    if not figures["backlog"] or figures["sent"] > figures["arrived"] / 100:
        return []
    if figures["mean_latency"] >= passes:
        cause = "--packet-time" if point.packet_time else "--latency"
        return [
            f"No matching took effect: with this {cause} the first needs "
            f"{figures['mean_latency']:,.0f} passes, and the run has {passes:,}."
        ]
    if (figures["dark_share"] or 0) > 0.5:
        return [
            f"{figures['dark_share']:.1%} of the matched pairs were dark: with --reconfigure "
            f"{point.reconfigure} a pair sends only if it is kept for longer. Try a longer --hold."
        ]
    runs = figures["scheduler_runs"]
    if 10 * runs > passes:
        return []
    times = f"{runs:,} times" if runs > 1 else "once"
    return [f"The scheduler ran {times} in {passes:,} passes, so most queues never had a turn."]


def _on_the_drain(job: Job, figures: dict[str, Any]) -> list[str]:
    """Say so if the throughput of a trace is far from that until it had drained."""
    usual, to_drain = figures["throughput"], figures["throughput_to_drain"]
    if to_drain is None or max(usual, to_drain) <= _WORTH_A_NOTE * min(usual, to_drain):
        return []
    end = "the last arrival" if job.drains else "the end of the run"
    return [
        f"The throughput of {usual:.3f} counts the {job.point.slots:,} slots up to {end}. Over "
        f"the {figures['drained_at']:,} slots until the queues had drained, it is {to_drain:.3f}."
    ]


def _on_flows(ending: Ending) -> list[str]:
    sizes = ending.job.sizes
    flows = ending.figures["flows"]
    notes = []
    if sizes and 10 * sizes.largest > ending.statistics.stop - ending.job.point.warmup:
        notes.append(
            f"The run is too short for its largest flows, of {sizes.largest:,} packets: it "
            "should have ten times as many slots after the warm-up."
        )
    if flows and (unfinished := flows["unfinished"]):
        notes.append(
            f"{unfinished:,} of {unfinished + flows['count']:,} flows were unfinished, and "
            "are left out of the completion times."
        )
    return notes
