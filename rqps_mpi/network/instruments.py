"""What a run may attach to its fabric, and how that hears from compiled code."""

from typing import NamedTuple

from ..choices import Timing
from ..cluster.communicator import Team
from .clock import Clock
from .message import KINDS
from .net import ENDED_ALOUD, GOES_ON, Net, is_filmed
from .recording import Film
from .trace import Trace
from .transports.service import Service
from .transports.wire import FILM_LAP, READ_LAPS, READ_LOG


class Instruments(NamedTuple):
    trace: Trace | None = None
    timing: Timing | None = None
    film: Film | None = None


NO_INSTRUMENTS = Instruments()


class Observer:
    """This serves a fabric's instruments. A film is cut into laps, so it needs a clock too."""

    def __init__(
        self,
        instruments: Instruments,
        team: Team,
        net: Net,
        phases: dict[str, int],
        service: Service,
    ) -> None:
        self._net = net
        self._phases = phases
        self.trace, self.timing, self.film = instruments
        self.clock = Clock(team, net, phases) if self.timing or self.film else None
        net.now["is_traced"] = bool(self.trace)
        service.listeners[READ_LOG] = self._read_log
        if clock := self.clock:
            service.listeners[READ_LAPS] = clock.answer
        if clock and (film := self.film):
            names = {row: name for name, row in phases.items()}
            service.listeners[FILM_LAP] = lambda watch: film.take_lap(
                net, names[net.now["phase"]], clock.ops_in_lap(watch)
            )
            self._aim_film(film)

    def _aim_film(self, film: Film) -> None:
        self._net.now["film_start"] = film.slots.start
        self._net.now["film_stop"] = film.slots.stop

    def _read_log(self, ending: int) -> None:
        net, now = self._net, self._net.now
        log = net.log[: now["logged"]]
        if self.trace:
            self.trace.record(net, log, ending != GOES_ON)
        if self.film and is_filmed(now):
            self.film.take_log(log)
            if ending != GOES_ON:
                self.film.take_round(net, KINDS[now["kind"]], ending == ENDED_ALOUD)

    def end_batch(self) -> None:
        """Let each instrument finish the batch of slots. Collective."""
        if self.trace:
            self.trace.flush(self._phases)
        if self.clock:
            self.clock.end_batch()
        if self.film:
            self.film.end_batch()
            self._aim_film(self.film)
