"""A protocol that is written for one port, run again and again on frozen queues."""

from typing import Any

import numpy as np

from ..choices import require_merge
from ..compiled.exact import LIMBS, total_of
from ..compiled.intrinsics import address_of
from ..compiled.jit import Array, kernel, step, wide
from ..graph.problem import Problem
from ..network.counters import RunCounters
from ..network.failures import OUTAGE_MODEL, drop_pairs_that_are_down
from ..network.instruments import NO_INSTRUMENTS, Instruments
from ..network.message import message_at
from ..network.net import Net
from ..options.run import Options
from ..paper.matching import (
    Green,
    SlotLog,
    adopt,
    fixed_grid,
    identity,
    look_up_values,
    new_slot_log,
    set_green,
)
from ..paper.merge import end_slot
from ..paper.ours.rejection import sampler_for
from ..paper.sampler import BYTES_AN_ENTRY, DRAWN, NOBODY, shares_of
from ..ports.identity import codes_before_version_4
from ..ports.program import Program
from ..ports.runtime.executor import (
    Executor,
    bytes_a_port,
    bytes_for_rounds,
    fan_out_of,
    program_on,
)
from ..ports.runtime.frame import Frame
from ..ports.runtime.rounds import Ending, Play, line_of, play_whole_slot
from ..ports.runtime.weights import value_to
from ..ports.script import Script
from .engine import Size, Start, stretch_for
from .extremes import bound_from_extremes
from .heaviest_rounds import TRIAL_PORTS, heaviest_rounds
from .port_engine import PortEngine


@step
def _take_partners(frame: Frame, green: Green, partners: Array, needed: int) -> None:
    """Make the inputs' partners the answer, for a protocol that does not end with MERGE.

    That matching replaces the last slot's, and need not be full. A total's last limb then counts
    how many of the `needed` edges are lacking, on all ranks.
    """
    for p in range(len(green.partner)):
        partner = wide(partners[p])
        if partner != green.partner[p]:
            unmatched = -np.inf if frame.is_full else 0.0
            adopt(
                green, p, partner, unmatched if partner == NOBODY else value_to(frame, p, partner)
            )
    green.total[LIMBS - 1] = needed
    for p in range(frame.rows * frame.is_full):
        green.total[LIMBS - 1] -= green.value[p] > -np.inf and green.partner[p] < frame.real_cols


@kernel
def _run(
    net: Net,
    run_counters: RunCounters,
    play_slot: tuple[int, int],
    play: Play,
    ending: Ending,
    log: SlotLog,
    answer: Green,
    draws: Array,
    stretch: tuple[int, int],
) -> None:
    frame = play.frame
    first_slot, needed = stretch
    for line in range(len(log.rounds)):
        frame.drawn = address_of(draws[line]) if len(draws) else 0
        entry = line_of(log, line)
        slot = frame.first_real_slot = frame.real_slot = first_slot + line
        if not play_whole_slot(net, run_counters, play_slot, play, ending, slot, entry):
            if frame.down:
                model = message_at(frame.outage_model, OUTAGE_MODEL)
                drop_pairs_that_are_down(model, net.first, play.partners[: net.owned], slot)
            _take_partners(frame, answer, play.partners, needed)
            end_slot(net, run_counters, answer, entry, 0)


class Written(PortEngine):
    @classmethod
    def reader_of_rows(cls, ports: int, options: Options) -> str:
        program = Program(options.algorithm, ports, options.merge)
        used = [f"port.{member}" for member in ("edges", "total") if program.uses(member)]
        return f"{used[0]} in {options.algorithm}" if used else ""

    @classmethod
    def bytes_needed(cls, size: Size, options: Options) -> float:
        """Estimate the memory. A small run's is left to the checks that are made as it grows."""
        if size.ports <= 2 * TRIAL_PORTS:
            return 0
        program = Program(options.algorithm, size.ports, options.merge)
        count = super().bytes_needed if program.merges else cls.bytes_without_merge
        needed = count(size, options) + bytes_a_port(program) * size.own_ports
        if program.uses("draw"):
            needed += BYTES_AN_ENTRY * size.entries
        rounds = size.own_ports, size.own_ports
        if (
            program.uses("loop") and not program.script.interprets
        ):  # whose trials might print or stop
            rounds = heaviest_rounds(lambda problem, tools: cls(problem, options, tools), size)
        heaviest, beside_it = (program.layout.message_bytes * each for each in rounds)
        return needed + bytes_for_rounds(heaviest, beside_it, size.ranks)

    @classmethod
    def fewest_messages(cls, ports: int, options: Options) -> tuple[int, int]:
        return 1, 1  # there is no telling, so the trace's limit is checked as it grows

    def __init__(
        self, problem: Problem, options: Options, instruments: Instruments = NO_INSTRUMENTS
    ) -> None:
        assert isinstance(options.algorithm, Script)
        ports, comm = problem.ports, problem.comm
        self._program = program = program_on(comm, options.algorithm, ports, options.merge)
        require_merge(options.merge, program.merges, program.script.name)
        super().__init__(problem, options, program.phases, 1, instruments, fan_out_of(program))
        self.notes = [*program.notes(), *(options.outages.notes if options.outages else ())]
        effort = ports * (1 + len(program.order) // 32)
        if program.uses("loop"):  # a step may then take N times as long
            effort *= 1 + ports // 16
        self.stretch = stretch_for(effort)
        self.bound = bound_from_extremes(problem)
        count = len(self.network.block)
        if program.merges and not program.ends_with_green:  # then `green` is only the answer
            merged = identity(problem.edges, self.network.block)
            self.matchings = self.matchings._replace(green=merged)
        grid = fixed_grid(problem)
        if program.merges:
            self.grid = grid
        self._executor = Executor(
            program,
            self.network,
            options.seed,
            self.matchings,
            problem.edges,
            grid,
            options.failures,
        )
        self._executor.set(**shares_of(problem)._asdict(), totals=np.zeros(count))
        self._sampler = None
        if program.uses("draw"):
            self._sampler = sampler_for(problem, count, options.seed, self.stretch)
            self._executor.set(cells=self._sampler.cells)
        # One rank alone counts the edges that are needed, since the ranks' totals are added up.
        self._needed = min(problem.graph.shape) if problem.edges.full and comm.is_root else 0
        if not program.ends_with_green:
            self.green.partner[:] = NOBODY
            self._value_green()

    def _value_green(self) -> None:
        green, edges = self.green, self.problem.edges
        look_up_values(edges, np.maximum(green.partner, 0), green.value)
        green.value[green.partner == NOBODY] = -np.inf if edges.full else 0.0
        green.total[:] = total_of(green.value)
        is_edge = (green.value > -np.inf) & (green.partner < edges.real_cols)
        matched = is_edge[: len(edges.rows.held)].sum() if edges.full else 0
        green.total[-1] = self._needed - matched

    def advance(self, slots: range, horizon: int) -> SlotLog:
        draws = self._sampler.draws(slots, horizon) if self._sampler else np.empty((0, 0), DRAWN)
        self._executor.must_stop = self.must_stop
        log = new_slot_log(len(slots))
        executor = self._executor
        parts = executor.arguments_of_a_slot()
        executor.host(lambda: _run(*parts, log, self.green, draws, (slots.start, self._needed)))
        return log

    def begin_with(self, start: Start) -> None:
        super().begin_with(start)
        if not self._program.ends_with_green:  # then `green` is the answer until a slot has run
            self.green.partner[:] = start.outputs
            self._value_green()

    def retire(self) -> None:
        super().retire()
        del self._executor.ending

    def setup_ops(self) -> Array:
        ops = super().setup_ops()
        reads_its_row = self._sampler or self._program.uses("total")
        return ops if reads_its_row else np.zeros_like(ops)

    def settings(self) -> dict[str, Any]:
        return self._program.identity

    def earlier_codes(self) -> set[str]:
        return codes_before_version_4(self._program.protocol)

    def ambiguous_code(self) -> str | None:
        code = self._program.code_by_names
        return None if code == self._program.identity["code"] else code

    def port_state(self) -> dict[str, Array]:
        merged = self.matchings.green
        own = {} if merged is self.green else {"merged": merged.partner}
        return super().port_state() | {"state": self._executor.states} | own

    def resume(self, shared: dict[str, Any]) -> None:
        partners = self.green.partner.copy()
        np.maximum(partners, 0, out=self.green.partner)
        super().resume(shared)
        if (merged := self.matchings.green) is not self.green:
            set_green(merged, self.problem.edges, merged.partner)
        if not self._program.ends_with_green:
            self.green.partner[:] = partners
            self.filter_slots = 0
            self._value_green()
