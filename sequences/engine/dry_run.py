"""Walks a procedure through the interlocks on an imagined, healthy rig. Nothing moves."""

from collections.abc import Iterator
from dataclasses import dataclass

from config.rig import Rig
from drivers.reading import PumpState
from sequences.commands import Admit, Command, Enter, Move, Note, Steps, SwitchPump, Wait, conclude, expect
from sequences.errors import Failure
from sequences.fill.dosing import dosing_time
from sequences.model.bounds import EQUALISING, UNKNOWN
from sequences.model.state import RigState
from sequences.operator.manual_parts import is_by_hand
from sequences.operator.prompts import ANSWERING
from sequences.safety.interlocks import refusals
from sequences.safety.trapped_gas import lone_barriers
from sequences.states import State, is_legal


@dataclass
class DryRun:
    known: RigState
    state: State = State.IDLE

    @classmethod
    def of(cls, rig: Rig) -> "DryRun":
        """From a cold rig, vented as far as its gauges allow."""
        known = RigState(rig)
        known.emitting.clear()
        known.pumps = {name: PumpState(False, False, 0.0, 1.0, 0.0) for name in rig.pumps}
        known.regroup()
        for gauge in rig.gauges.values():
            section = known.section(gauge.volume)
            section.assume(0.0, min(section.high, 0.6 * gauge.max_pressure, UNKNOWN))
        return cls(known)

    def walk(self, procedure: Steps) -> Iterator[Command]:
        """Gives each command once it is done; `known.now` is then the time so far. Raises Failure on a refusal."""
        known = self.known
        for command in procedure:
            seconds = self._seconds_for(command)
            known.now += seconds
            known.pumps = {name: state._replace(time=known.now) for name, state in known.pumps.items()}
            for section in known.sections:
                if section.pump_down and seconds:
                    section.assume(0.0, section.pump_down[1])
            known.cautions.update(lone_barriers(known))
            yield command

    def _seconds_for(self, command: Command) -> float:
        known = self.known
        if isinstance(command, Note):
            return 0.0
        if isinstance(command, Enter):
            assert is_legal(self.state, command.state), (self.state, command.state)
            self.state = command.state
            return 0.0
        if isinstance(command, Wait):
            command.begin(known)
            return command.rehearse(known)
        if refused := refusals(known, command):
            raise Failure(f"starting from a vented rig, the interlocks would refuse to {command}, by {refused[0]}")
        expect(known, command)
        if isinstance(command, SwitchPump):
            known.pumps[command.pump] = known.pumps[command.pump]._replace(running=command.on, at_speed=False)
        conclude(known, command)
        rig = known.rig
        if isinstance(command, Admit):
            size = known.section(rig.fill.volume).size
            return dosing_time(rig, command.gauge, size, command.target) if rig.fill.flow else 3 * ANSWERING
        if is_by_hand(rig, command):
            return ANSWERING
        if isinstance(command, Move):
            return known.rig.valves[command.valve].max_travel / 3 + (EQUALISING + 0.7 if command.open else 0.0)
        return 0.3
