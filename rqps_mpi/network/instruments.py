"""What a run may attach to its network, and how that hears from compiled code."""

from typing import NamedTuple

from ..choices import Timing
from ..cluster.communicator import Communicator
from .clock import Clock
from .message import KINDS
from .net import ENDED_ALOUD, GOES_ON, Net, is_recorded
from .recording import Recording
from .trace import Trace
from .transports.service import Service
from .transports.wire import READ_LOG, READ_SUPERSTEPS, RECORD_SUPERSTEP


class Instruments(NamedTuple):
    trace: Trace | None = None
    timing: Timing | None = None
    recording: Recording | None = None


NO_INSTRUMENTS = Instruments()


class Observer:
    """This serves a network's instruments.

    A recording is cut into supersteps, so it needs a clock too.
    """

    def __init__(
        self,
        instruments: Instruments,
        comm: Communicator,
        net: Net,
        phases: dict[str, int],
        service: Service,
    ) -> None:
        self._net = net
        self._phases = phases
        self.trace, self.timing, self.recording = instruments
        self.clock = Clock(comm, net, phases) if self.timing or self.recording else None
        net.now["is_traced"] = bool(self.trace)
        service.listeners[READ_LOG] = self._read_log
        if clock := self.clock:
            service.listeners[READ_SUPERSTEPS] = clock.answer
        if clock and (recording := self.recording):
            names = {row: name for name, row in phases.items()}
            service.listeners[RECORD_SUPERSTEP] = lambda active_list: recording.take_superstep(
                net, names[net.now["phase"]], clock.ops_in_superstep(active_list)
            )
            self._aim_recording(recording)

    def _aim_recording(self, recording: Recording) -> None:
        # The slot before is watched too, for the state in which it leaves the ports.
        self._net.now["recording_start"] = recording.slots.start - 1
        self._net.now["recording_stop"] = recording.slots.stop

    def _read_log(self, ending: int) -> None:
        net, now = self._net, self._net.now
        log = net.log[: now["logged"]]
        if self.trace:
            self.trace.record(net, log, ending != GOES_ON)
        if self.recording and is_recorded(now):
            self.recording.take_log(log)
            if ending != GOES_ON:
                self.recording.take_round(net, KINDS[now["kind"]], ending == ENDED_ALOUD)

    def end_batch(self) -> None:
        """Let each instrument finish the batch of slots. Collective."""
        if self.trace:
            self.trace.flush(self._phases)
        if self.clock:
            self.clock.end_batch()
        if self.recording:
            self.recording.end_batch()
            self._aim_recording(self.recording)
