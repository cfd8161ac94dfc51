"""The page that plays a run round by round."""

import base64
import contextlib
import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from ..algorithms.engine import Start
from ..cluster.communicator import Communicator
from ..errors import InputError, RqpsError
from ..gallery import with_credit
from ..loading import load
from ..network.instruments import Instruments
from ..network.recording import Recording
from ..options.outputs import Replay
from ..options.run import Options
from ..run.files import require_writable, write_all
from ..run.loop import Extras, run
from ..run.ownership import require_ours
from ..run.placing import Placing
from ..spelling import advice, counted, spelled
from .frames import frames_of, state_lines

if TYPE_CHECKING:
    from ..switch.jobs import Job
    from ..switch.point import Point

MOST_PORTS = 128
_SLOTS_BEFORE = 2  # a mistake
_SCRIPTS = ("drawings.js", "crossbar.js", "panel.js", "replay.js")

Labels = Sequence[object] | None
Warn = Callable[[str], None]
OnFailure = Callable[[RqpsError], None]  # to write the page, which must not lose the answer


class Subject(NamedTuple):
    """The run that is recorded."""

    title: str
    shape: tuple[int, int]
    labels: tuple[Labels, Labels]
    play: Callable[[Recording], object]  # again from its start, with no outputs. Collective.
    crossbar: Sequence[str] = ()  # what its options do, if it has one that is not ideal


def recording_solve(
    replay: Replay | None,
    placing: Placing,
    options: Options,
    start: Start | None,
    comm: Communicator,
    warn: Warn,
    on_failure: OnFailure,
) -> contextlib.AbstractContextManager[Recording | None]:
    if replay is None:
        return contextlib.nullcontext()
    graph = placing.graph

    def play(recording: Recording) -> None:
        again = replace(options, slots=recording.slots.stop, time_limit=None)
        run(graph, comm, again, placing.maximize, placing.full, Extras(start, recording=recording))

    name = with_credit(str(options.algorithm))
    title = f"{name} on {graph.shape[0]} x {graph.shape[1]} ({graph.source})"
    subject = Subject(title, graph.shape, (graph.row_labels, graph.col_labels), play)
    return _recording_to(replay, subject, comm, warn, on_failure)


def recording_switch(
    replay: Replay | None,
    jobs: Sequence["Job"],
    comm: Communicator,
    warn: Warn,
    on_failure: OnFailure,
) -> contextlib.AbstractContextManager[Recording | None]:
    if replay is None:
        return contextlib.nullcontext()
    load("..switch.jobs", __package__).require_one_on_ports(jobs, "replay")
    point = jobs[0].point
    simulation = load("..switch.simulation", __package__)

    def play(recording: Recording) -> None:
        simulation.simulate(
            jobs[0], simulation.RunContext(comm, Instruments(recording=recording)), lambda _: None
        )

    title = f"{with_credit(point.scheduler)} on a switch of {point.ports} ports ({point.traffic})"
    subject = Subject(title, (point.ports,) * 2, (None, None), play, _on_the_crossbar(point))
    return _recording_to(replay, subject, comm, warn, on_failure)


def _on_the_crossbar(point: "Point") -> list[str]:
    """Return sentences on what becomes of the scheduler's matchings."""

    def time(passes: int) -> str:
        if point.speedup > 1:
            return "1 pass" if passes == 1 else f"{passes:,} passes"
        return counted(passes, "slot")

    facts = [
        (point.speedup > 1, f"The crossbar makes {point.speedup:g} passes in each slot."),
        (point.hold > 1, f"The scheduler runs once in {time(point.hold)}."),
        (point.packet_time, "A matching must wait until its own rounds and ops are over."),
        (point.latency, f"A matching is on its way for {time(point.latency)}."),
        (point.reconfigure, f"A new pair is dark for {time(point.reconfigure)}."),
    ]
    return [text for applies, text in facts if applies]


@contextlib.contextmanager
def _recording_to(
    replay: Replay, subject: Subject, comm: Communicator, warn: Warn, on_failure: OnFailure
) -> Iterator[Recording]:
    """Write the page when the run ends, even if that is at a protocol's mistake. Collective."""
    shape = subject.shape
    if max(shape) > MOST_PORTS:
        raise InputError(
            f"{spelled('replay')} shows up to {MOST_PORTS} ports a side, and this has "
            f"{max(shape):,}{advice('; {} lists the messages of any size', 'trace')}"
        )
    with comm.together():
        if comm.is_root:
            require_writable(replay.page.parent, spelled("replay"))
            if replay.page.is_dir():
                raise InputError(f"{replay.page} is a folder, but the replay must go there")
            require_ours(replay.page, "replay")

    def write(recording: Recording) -> None:
        with comm.together():
            if comm.is_root:
                remarks = _remarks_on(recording, replay)
                is_empty = not (recording.snapshots or recording.mistake)
                if is_empty and replay.may_be_resumed and replay.page.is_file():
                    remarks = [f"No slot of the replay was run now, so {replay.page} is kept."]
                else:
                    page = _page(recording, subject, remarks)
                    write_all(replay.page.parent, {replay.page.name: [page]})
                for remark in remarks:
                    warn(remark)

    recording = Recording(comm, replay.slots)
    try:
        yield recording
    except RqpsError as error:
        if recording.mistake:
            with contextlib.suppress(RqpsError):  # the mistake matters more
                repeats = isinstance(error, InputError)  # an interruption would not
                write(_up_to(recording, replay, subject, comm) if repeats else recording)
        raise
    try:
        write(recording)
    except RqpsError as error:
        on_failure(error)


def _up_to(recording: Recording, replay: Replay, subject: Subject, comm: Communicator) -> Recording:
    """Return the last slots before its mistake. Recording is slow, so the run is played again."""
    assert recording.mistake
    slot, start = recording.mistake.slot, recording.slots.start
    # The state that a slot's first step found is known from the slot before.
    first = max(0, slot - 1) if replay.is_chosen else max(0, slot - _SLOTS_BEFORE)
    if (replay.is_chosen and slot != start) or (first == start and slot in recording.slots):
        return recording
    again = Recording(comm, range(first, slot + 1))
    hook = sys.breakpointhook
    sys.breakpointhook = lambda *_, **__: None
    try:
        with contextlib.suppress(InputError), contextlib.redirect_stdout(None):
            subject.play(again)
    finally:
        sys.breakpointhook = hook
    return again if again.mistake else recording


def _remarks_on(recording: Recording, replay: Replay) -> list[str]:
    remarks = []
    if recording.is_cut:
        last = recording.snapshots[-1].slot
        remarks.append(f"The replay ends with slot {last}, since more would not fit a page.")
    if recording.has_more_passes:
        remarks.append(f"The replay shows only {len(recording.passes):,} passes of the crossbar.")
    if recording.mistake and recording.mistake.slot not in recording.slots:
        slot = recording.mistake.slot
        there = spelled("replay_slots", f"{max(0, slot - 1)}:{slot + 1}")
        remarks.append(f"The mistake is in slot {slot}, which {there} shows.")
    elif not recording.snapshots:
        asked = spelled("replay_slots", f"{replay.slots.start}:{replay.slots.stop}")
        remarks.append(f"The replay is empty: the run played none of the slots of {asked}.")
    return remarks


def _names(labels: Labels, real: int, ports: int) -> list[str]:
    """Return each port's name, which is empty if it has only its number."""
    named = [""] * real if labels is None or labels == range(real) else list(map(str, labels))
    return named + ["(padding)"] * (ports - real)


def _page(recording: Recording, subject: Subject, remarks: list[str]) -> bytes:
    from .templates import filled  # a run with no page does not wait for Jinja

    script = "\n".join(
        (files(__package__) / "pages" / name).read_text("utf-8") for name in _SCRIPTS
    )
    ports = max(subject.shape)
    mistake = recording.mistake
    sides = zip(subject.labels, subject.shape, strict=True)
    story: dict[str, Any] = {"ports": ports, "names": [x for y in sides for x in _names(*y, ports)]}
    story |= {"fields": recording.state_fields, "mistake": None}
    story["before"] = state_lines(recording.state_before, ports)
    story["runs"] = {run["run"]: run for run in recording.runs} if subject.crossbar else None
    story["frames"] = frames_of(recording, ports)
    if mistake and mistake.slot in recording.slots:  # so it is the last frame
        story["mistake"] = {"port": mistake.side * ports + mistake.port}
        story["mistake"] |= {"turn": None if mistake.step is None else mistake.turn}
    story["digest"] = ""
    if mistake:  # the digest lets a reloaded page tell a new mistake from the one that it showed
        story["digest"] = hashlib.sha256(repr((story, mistake)).encode()).hexdigest()[:16]
    return filled(
        "replay.html",
        title=subject.title,
        fault=mistake and mistake.text,
        crossbar=subject.crossbar,
        remarks=remarks,
        story=story,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
