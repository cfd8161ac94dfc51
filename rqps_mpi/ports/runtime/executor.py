"""A rank's execution of a written protocol: its memory, its code, and its faults."""

import time
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...choices import Failures
from ...cluster.communicator import Communicator
from ...cluster.limits import require_memory
from ...compiled.box import Box
from ...compiled.compiling import compiling
from ...compiled.jit import compile_for
from ...graph.problem import Edges
from ...network.counters import PhaseCounters
from ...network.failures import is_down, loss_threshold, new_outage_model
from ...network.message import USUAL_MESSAGE, registered
from ...network.network import Network
from ...network.transports.service import private_bytes
from ...network.transports.wire import FOR_PROTOCOL
from ...paper.matching import Grid
from ...paper.merge import Matchings
from ...paper.merges import Merger, merger_of
from ...paper.populate import populate
from ..layout import WORD
from ..program import Program
from ..script import Script
from . import frame as f
from . import port, weights
from .audit import new_audit, sound_alarm
from .compiler import compiled
from .faults import Interrupted, explained, mistake_in
from .inboxes import new_inboxes
from .rounds import Ending, Play, play_slot
from .scenery import Scenery

T = TypeVar("T")
_PATIENCE = 1.0  # seconds that one port's step may go on, once the run is to stop
# A port has its totals for each phase, and phase counters with room for the stride.
_BYTES_A_PHASE = 2 * (8 + 2 * 20)
_MOST_ARRIVALS = 2**31 - 1
_ROOMY_ROUND = 1 << 13  # messages. A small switch gets room for so many, since it costs little.


def bytes_a_port(program: Program) -> int:
    return 2 * WORD * program.layout.state_words + _BYTES_A_PHASE * len(program.own_phases)


def bytes_for_rounds(heaviest: float, beside_it: float, ranks: int) -> float:
    """Return the memory for a rank's heaviest round and the one beside it, given their own bytes.

    Send buffers double and spill, MPI and the sort copy them, and two rounds overlap.
    """
    return (2.7 if ranks == 1 else 6.2) * heaviest + 2.4 * beside_it


def program_on(comm: Communicator, script: Script, ports: int, merge: str) -> Program:
    """Check and translate a protocol, and refuse it unless its state will fit. Collective."""
    with comm.together():
        program = Program(script, ports, merge)
        needed = bytes_a_port(program) * -(-ports // comm.size)
        require_memory(needed, f"the state of {script.name}", comm.ranks_on_host)
    comm.require_agreement(program.identity, "protocols")
    return program


def fan_out_of(program: Program) -> int:
    """Return the room that a round needs for each port, counted in the network's usual messages."""
    a_port = 2
    if program.uses("loop"):  # a port may then send to every other
        a_port = max(2, min(program.ports, _ROOMY_ROUND // max(program.ports, 1)))
    return max(2, -(-a_port * program.layout.message_bytes // USUAL_MESSAGE))


def _address(array: Any) -> int:
    return int(array.__array_interface__["data"][0])


def _weakly(method: Any) -> Callable[..., None]:
    """Return a callback with no reference cycle, which would hold the memory after the run."""
    function = method.__func__
    owner = weakref.proxy(method.__self__)
    return lambda *arguments: function(owner, *arguments)


class Executor:
    """The memory and code with which a rank runs a written protocol.

    It is made collectively. `state` holds the matchings, and `edges` this rank's weights.
    """

    def __init__(
        self,
        program: Program,
        network: Network,
        seed: int,
        state: Matchings,
        edges: Edges,
        grid: Grid,
        failures: Failures | None,
    ) -> None:
        if failures and program.merges:
            failures.refuse_for(program.script)
        self.program = program
        self._network = network
        layout = program.layout
        self.must_stop: Callable[[], bool] = lambda: False
        self._failure: BaseException | None = None
        self._stuck: tuple[tuple[int, ...], float] = (), 0.0
        self._kept: dict[str, Any] = {}
        self._record = np.zeros(1, f.FRAME)
        self.frame = self._record[0]
        net = network.net
        port_indices = network.port_indices
        rows = edges.rows
        self.states = np.zeros((net.owned, 2, layout.state_words), np.int64)
        draws = np.zeros(port_indices, np.int64)
        self._down = np.zeros((2, port_indices // 2), np.uint8)
        self.outage_model = new_outage_model(failures, seed)
        phases = len(program.own_phases)
        sent, work = np.zeros((2, phases, port_indices), np.int64)
        received = np.zeros((phases, port_indices), np.int32)
        self.play = Play(
            frame=self.frame,
            rounds=program.rounds(),
            code=np.zeros(len(program.steps), np.int64),
            first_row=program.first_row,
            kind=registered(layout.message_kind()),
            counters_by_phase=network.on_the_clock(
                PhaseCounters(sent, received, work, np.zeros((phases, 1), np.int64))
            ),
            partners=state.red.partner,
            states=self.states,
            draws=draws,
            no_ends=np.zeros(port_indices, np.int32),
            inboxes=new_inboxes(layout.message_bytes, port_indices, len(net.wire.send_buffers) - 1),
            audit=new_audit(network),
            merges=program.merges,
            allows_collisions=failures is not None and not program.merges,
            ending_at=program.ending_at,
            last_parts=program.last_parts(),
        )
        shared = "first", "owned", "stride_bits", "owner_multiplier", "buffer_shift"
        self.set(
            **{name: getattr(net, name) for name in shared}, n=net.ports, ranks=network.comm.size
        )
        self.set(shared=self._record, seed=seed, site=-1, next_poll=1, table=layout.words())
        self.set(
            constant_words=layout.constant_words,
            send_buffers=net.wire.send_buffers,
            buffer_count=len(net.wire.send_buffers) - 1,
            wire_state=net.wire.state.base,
            now=net.now.base,
            log=net.log,
            log_length=len(net.log),
        )
        self.set(
            states=self.states,
            state_bytes=WORD * layout.state_words,
            partners=state.red.partner,
            draws=draws,
        )
        self.set(
            rows=len(rows.held),
            is_dense=rows.dense,
            offsets=rows.offsets,
            columns=rows.columns,
            values=rows.values,
            family=edges.recipe.family,
            graph_seed=edges.recipe.seed,
        )
        self.set(
            first_places=edges.places.first,
            first_place_count=len(edges.places.first),
            place_columns=edges.places.column,
            real_cols=edges.real_cols,
            is_full=edges.full,
            sign=edges.sign,
            sorted=np.empty(0, np.uint8),
        )
        if failures:
            self._let_fail(failures)
        network.transport.service.listeners[FOR_PROTOCOL] = _weakly(self._answer)
        if recording := network.observer.recording:
            scenery = Scenery(program, net, self.frame, self.states, state.red.partner, self._down)
            recording.grid = grid.unit_and_penalty
            recording.scene = scenery.scene
            recording.state_fields = scenery.fields()
        self.ending = Ending(0, Merger(0, 0), state, edges, grid)
        with compiling():
            self._link()

    def set(self, **fields: Any) -> None:
        """Set fields of the frame. An array goes in as its address, and is kept alive."""
        self._kept |= fields
        for name, value in fields.items():
            self.frame[name] = _address(value) if isinstance(value, np.ndarray) else value

    def _let_fail(self, failures: Failures) -> None:
        self.set(can_fail=failures.loss > 0 or failures.has_outages)
        self.set(loss_threshold=loss_threshold(failures))
        if failures.has_outages:
            self.set(down=self._down, outage_model=self.outage_model.base)
            self.set(is_down=compile_for(is_down, self.outage_model, 0, 0, 0))

    def _link(self) -> None:
        frame = self.frame
        network = self._network
        comm = self._network.comm
        ending = self.ending
        if self.program.script.interprets:
            from .interpreter import Interpreter

            self._interpreter = Interpreter(self.program, frame, _weakly(self._poll))
        else:
            for is_my_turn in (comm.is_root, not comm.is_root):  # the others then find it on disk
                with comm.together():
                    for k, step in enumerate(self.program.steps if is_my_turn else ()):
                        self.play.code[k], self._kept[f"step {k}"] = compiled(step, frame)
        frame["make_room"] = compile_for(port.make_room, frame, 0, 0, (0,) * 5)
        frame["total"] = compile_for(weights.total, frame, 0)
        for name in ("draw", "look_up", "next_edge"):
            frame[name] = compile_for(getattr(weights, name), frame, 0, 0)
        self._kept["box"] = box = Box((network.net, network.run_counters, self.play))
        self.play_slot = compile_for(play_slot, box, 0, 0), box.address
        if self.program.merges:
            self.ending = ending._replace(
                populate=compile_for(
                    populate, network.net, network.run_counters, ending.state.red, 1, ending.edges
                ),
                merger=merger_of(self.program.merge, network, ending.state, int(frame["seed"])),
            )
        comm.barrier()

    def arguments_of_a_slot(self) -> tuple[Any, Any, Any, Any, Any]:
        """Return the first arguments of any kernel that plays a slot of this protocol."""
        network = self._network
        return network.net, network.run_counters, self.play_slot, self.play, self.ending

    def host(self, slots: Callable[[], T]) -> T:
        """Call compiled code that plays some slots. Collective.

        The first fault, by step and then by port, is raised on every rank.
        """
        network, frame = self._network, self.frame
        try:
            played = network.host(slots)
        except Exception as error:
            is_in_a_step = (
                frame["round"] < len(self.program.order) and not network.transport.service.failure
            )
            if not (isinstance(error, f.FaultError) or is_in_a_step):
                raise
            found = None
            if not network.net.now["alarm"]:
                fault = explained(self.program, frame, self._failure or error)
                mistake = mistake_in(self.program, frame, str(fault))
                found = int(frame["round"]), mistake.side, network.comm.rank, fault, mistake
                if network.comm.size > 1:
                    network.run(sound_alarm)
            *_, first, mistake = min(filter(None, network.comm.allgather(found)))
            if recording := network.observer.recording:
                recording.end_at(mistake, network.net)
            raise first from None
        network.end_batch()
        return played

    def _answer(self, asked: int) -> None:
        amount, question = divmod(asked, f.QUESTIONS)
        try:
            if question == f.INTERPRET:
                words = self.program.layout.message_bytes // WORD
                mail = self._kept["sorted"].view(np.int64).reshape(-1, words)
                self._interpreter.run(amount, self.states, mail, self._down)
            elif question == f.POLL:
                self.frame["site"] = amount
                self._poll()
                self.frame["site"] = -1
            else:
                self._make_room(question, amount)
        except (Exception, SystemExit) as error:  # it cannot cross compiled frames
            self._failure = error
            self.frame["fault"] = self.frame["fault"] or f.IN_PYTHON

    def _poll(self) -> None:
        """Stop a step that is stuck once the run is to stop.

        One that is only slow is left to finish its stretch, so that the run can be saved.
        """
        if self.must_stop():
            here = tuple(int(self.frame[name]) for name in ("slot", "round", "port_index"))
            if here != self._stuck[0]:
                self._stuck = here, time.monotonic()
            elif time.monotonic() > self._stuck[1] + _PATIENCE:
                raise Interrupted("the run was interrupted in this loop, which may never end")

    def _make_room(self, question: int, amount: int) -> None:
        size, ranks_on_host = self.program.layout.message_bytes, self._network.comm.ranks_on_host
        if question == f.ALLOW_BUFFERS:
            purpose = f"a round of over {amount // size:,} messages"
            room = amount + amount // 4
            needed = bytes_for_rounds(room, room, self._network.comm.size)
            require_memory(needed, purpose, ranks_on_host)
            self.set(buffer_room=room)
        else:
            room = size * min(amount + amount // 4, _MOST_ARRIVALS)
            require_memory(
                room if amount <= _MOST_ARRIVALS else 2**70,
                f"a round of {amount:,} messages",
                ranks_on_host,
            )
            self.set(sorted=private_bytes(room), sorted_room=room)
