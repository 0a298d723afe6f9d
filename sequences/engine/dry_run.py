"""Walks a procedure through the interlocks on an imagined, healthy rig. Nothing moves."""

from collections.abc import Iterator
from dataclasses import dataclass

from config.rig import Rig
from sequences.answers import Verdict
from sequences.commands import Admit, AskPump, Command, Enter, Fact, Move, Steps, SwitchPump, Wait
from sequences.engine.effects import on_confirmed, on_sent
from sequences.errors import Cause, Failure
from sequences.events import Event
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
    """An imagined, healthy rig on which a procedure is walked through the interlocks."""

    known: RigState
    state: State = State.IDLE

    @classmethod
    def of(cls, rig: Rig, gas: str = "N2", seen_below: float = UNKNOWN) -> "DryRun":
        """Starts from a cold rig.

        Where a gauge tells, a volume holds `seen_below` or what its gauges bear; else anything.
        """
        known = RigState(rig, gas=gas)
        known.emitting.clear()
        for name in rig.pumps:
            known.set_pump(name, rig.pump_control(name) == "none", is_settled=True)
        known.regroup()
        for section in known.sections:
            limits = [0.6 * rig.gauges[name].max_pressure for name in known.topology.gauges_on(section.volumes)]
            pressure = min([seen_below, *limits])
            shown = [w.at_most(pressure) for w in section.gauges_seeing if w.top >= pressure and not w.may_be_silent]
            section.assume(0.0, min([section.upper, *shown]))
        return cls(known)

    def walk(self, procedure: Steps) -> Iterator[Command]:
        """Gives each command once it is done; `known.now` is then the time so far. Raises Failure on a refusal."""
        known = self.known
        known.advance(known.now)
        for command in procedure:
            seconds = self._seconds_for(command)
            known.now += seconds
            known.regroup()
            for section in known.sections:
                if section.pump_down and seconds:
                    section.assume(0.0, min(section.upper, section.pump_down.after(section.upper, seconds)))
            known.cautions.update(lone_barriers(known))
            yield command

    def _seconds_for(self, command: Command) -> float:
        known = self.known
        if isinstance(command, Event | Verdict | AskPump):
            return 0.0
        if isinstance(command, Fact):
            command.apply(known)
            return 0.0
        if isinstance(command, Enter):
            assert is_legal(self.state, command.state), (self.state, command.state)
            self.state = command.state
            return 0.0
        if isinstance(command, Wait):
            command.begin(known)
            return command.rehearse(known)
        if refused := refusals(known, command):
            raise Failure(
                Cause.INTERLOCK, refused[0].part, f"the interlocks would refuse to {command}, by {refused[0]}"
            )
        on_sent(known, command)
        if isinstance(command, SwitchPump):
            known.set_pump(command.pump, command.on)
        on_confirmed(known, command)
        rig = known.rig
        if isinstance(command, Admit):
            size = known.section(rig.fill.volume).size
            return (
                dosing_time(rig, command.gauge, size, command.target) if not is_by_hand(rig, command) else 3 * ANSWERING
            )
        if isinstance(command, SwitchPump) and rig.pump_control(command.pump) == "none":
            known.caution(
                f"gas has no way around {command.pump}, so an operator is asked to stop it and start it again: "
                "a roughing line would spare that"
            )
        if is_by_hand(rig, command):
            return ANSWERING
        if isinstance(command, Move):
            valve = rig.valves[command.valve]
            has_switch = (valve.open_input if command.open else valve.closed_input) is not None
            return valve.max_travel / (3 if has_switch else 1) + (EQUALISING + 0.7 if command.open else 0.0)
        return 0.3
