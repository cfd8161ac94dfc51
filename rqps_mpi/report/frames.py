"""The frames of a replay: one for each round, written step, and pass of a real crossbar.

Green and red are read off the messages, so the page shows nothing that the ports did not say.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..choices import MERGES
from ..network.recording import Recording, Snapshot
from ..paper.phases import POPULATE, populate_and_merge_phases

Frame = dict[str, Any]
Pairs = dict[int, int]  # an output by its input, each numbered from 0
_MERGING = {name for merge in MERGES for name in populate_and_merge_phases(merge)} - {*POPULATE}
_EXACT_IN_A_BROWSER = 2**53


def frames_of(recording: Recording, ports: int) -> list[Frame]:
    """Return the replay's frames. Each holds `green`, `red` and `state` only where they change."""
    frames = []
    for slot, of_slot in itertools.groupby(recording.snapshots, lambda snapshot: snapshot.slot):
        shown = _folded(supersteps := list(of_slot))
        queues = next(
            (snapshot.queues for snapshot in supersteps if snapshot.queues is not None), None
        )
        matchings = _matchings(shown, ports)
        rounds = itertools.count()
        for k, (snapshot, _) in enumerate(shown):
            round_ = next(rounds) if snapshot.messages else None
            frames.append(_frame(*shown[k]) | {"round": round_} | matchings[k])
            if queues is not None and k == 0:
                frames[-1]["queues"] = queues
        # `commit` has no frame if no cycle takes red, so MERGE's last one shows the verdicts.
        merging = [k for k, (x, _) in enumerate(shown) if not x.scene and x.phase in _MERGING]
        if merging and any(snapshot.phase == "commit" for snapshot in supersteps):
            frames[merging[-1] - len(shown)]["decides"] = True
        if not (recording.mistake and recording.mistake.slot == slot):  # which ends the page
            frames += _passes_after(slot, recording)
    return frames


def _passes_after(run: int, recording: Recording) -> list[Frame]:
    """Return a frame for each pass of the crossbar until the next recorded run of the scheduler."""
    last_run = recording.snapshots[-1].slot
    silent = {"slot": run, "phase": "crossbar", "round": None, "span": 0}
    return [
        silent | {"ops": [], "fields": [], "messages": [], "pass": each}
        for each in recording.passes
        if min(each["runs"] - 1, last_run) == run
    ]


def state_lines(state: dict[tuple[int, int], dict[str, Any]], ports: int) -> list[list[Any]]:
    """Return some fields of the ports' state, with the ports numbered as in a trace."""
    return [
        [side * ports + port, {name: _plain(value) for name, value in fields.items()}]
        for (side, port), fields in sorted(state.items())
    ]


def _folded(snapshots: list[Snapshot]) -> list[tuple[Snapshot, int]]:
    """Return the snapshots to show, each with its span.

    One in which ports only read and work is joined to the nearest round of its phase.
    """
    shown: list[tuple[Snapshot, int]] = []
    for snapshot in snapshots:
        span = int(snapshot.ops.max(initial=0))
        last, before = shown[-1] if shown else (None, 0)
        is_new_step = snapshot.scene and not (
            last and last.scene and last.scene.step == snapshot.scene.step
        )
        if not (snapshot.messages or is_new_step or span):
            continue
        if last and last.phase == snapshot.phase and not (snapshot.messages or is_new_step):
            shown[-1] = last._replace(ops=last.ops + snapshot.ops), before + span
        else:
            shown.append((snapshot, span))
    return shown


def _frame(snapshot: Snapshot, span: int) -> Frame:
    ops = snapshot.ops.ravel()
    ports = snapshot.ops.shape[1]
    on_grid = () if snapshot.scene else ("gain", "before")
    unit, penalty = snapshot.grid
    units = [unit if name in on_grid else 1 for name in snapshot.fields]
    frame = {
        "slot": snapshot.slot,
        "phase": snapshot.phase,
        "span": span,
        "ops": [[port, int(ops[port])] for port in np.flatnonzero(ops).tolist()],
        "fields": snapshot.fields,
        "messages": [
            [src, dst, *(x and _plain(x * unit) for x, unit in zip(values, units, strict=False))]
            for src, dst, *values in snapshot.messages
        ],
    }
    if snapshot.phase == "link" and not snapshot.scene and penalty:
        # Any other gain is far below half of the penalty.
        gains = ((src, gain) for src, _, _, gain in snapshot.messages if src < ports)
        frame["forbidden"] = [src for src, gain in gains if 2 * abs(gain) > penalty]
    if any(snapshot.lost):
        frame["lost"] = np.flatnonzero(snapshot.lost).tolist()
    if snapshot.scene and snapshot.scene.down.any():
        frame["down"] = np.flatnonzero(snapshot.scene.down).tolist()
    if snapshot.scene:
        frame["step"] = snapshot.scene.step
        frame["state"] = state_lines(snapshot.scene.changes, ports)
    return frame


def _plain(value: Any) -> Any:
    """Return a value as it is, or as text if JSON or a browser's numbers cannot hold it."""
    if isinstance(value, list):
        return list(map(_plain, value))
    fits = math.isfinite(value) if isinstance(value, float) else abs(value) <= _EXACT_IN_A_BROWSER
    return value if fits else str(value)


def _matchings(shown: list[tuple[Snapshot, int]], ports: int) -> list[Frame]:
    snapshots = [snapshot for snapshot, _ in shown]
    found: list[Frame] = [{} for _ in snapshots]
    if found:
        found[0] = {"red": [], "green": []}
    for k, colour, pairs in itertools.chain(_claims(snapshots), _told(snapshots, ports)):
        found[k][colour] = sorted(pairs)
    return found


def _claims(snapshots: list[Snapshot]) -> Iterator[tuple[int, str, Any]]:
    """Yield the red pairs that a written protocol's ports name.

    One end's word is enough to draw.
    """
    for k, snapshot in enumerate(snapshots):
        if snapshot.scene:
            of_inputs, of_outputs = snapshot.scene.partners.tolist()
            pairs = {*enumerate(of_inputs)} | {(i, j) for j, i in enumerate(of_outputs)}
            yield k, "red", [pair for pair in pairs if min(pair) >= 0]


def _told(snapshots: list[Snapshot], ports: int) -> Iterator[tuple[int, str, Any]]:
    """Yield the matchings that the messages show.

    `link` names every edge of both colours, and `broker` those that POPULATE added to red.
    """
    ours = [
        (k, snapshot)
        for k, snapshot in enumerate(snapshots)
        if snapshot.messages and not snapshot.scene
    ]
    links, brokers = (
        [each for each in ours if each[1].phase == name] for name in ("link", "broker")
    )
    if len(links) < 2:
        return
    red = {src: dst - ports for src, dst, *_ in links[0][1].messages}
    green = {dst: src - ports for src, dst, port, _ in links[1][1].messages if port >= 0}
    yield 0, "green", list(green.items())
    brokered = {dst for _, last in brokers[2:] for _, dst, _ in last.messages}
    opening = next(k for k, snapshot in ours if snapshot.phase in (*POPULATE, "link"))
    yield max(opening - 1, 0), "red", [pair for pair in red.items() if pair[0] not in brokered]
    for k, _ in brokers[2:]:
        yield k, "red", list(red.items())
    for k, snapshot in ours:
        taken: Pairs = {
            src: dst - ports for src, dst, *_ in snapshot.messages if src < ports <= dst
        }
        if snapshot.phase in ("commit", "swap") and taken:
            green |= taken
            yield k, "green", list(green.items())
