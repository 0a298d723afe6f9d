"""What a person does: hand valves, pumps, the gas supply, emission. Nothing counts before it is confirmed."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

from config.chains import FILL_TOLERANCE
from config.errors import suggest
from config.fields import folded
from config.rig import Rig
from config.units import PRESSURE
from drivers.operator import Question, Task
from sequences.commands import Action, Admit, Move, SetFill, SwitchEmission, SwitchPump
from sequences.errors import Cause, Trouble
from sequences.model.channels import Channel
from sequences.model.state import RigState
from sequences.operator.prompts import Confirm, Conversation, Dialogue, insist


def is_by_hand(rig: Rig, action: Action) -> bool:
    match action:
        case Move(valve):
            return rig.is_manual(rig.valves[valve].instrument)
        case SwitchEmission(gauge):
            return rig.is_typed(gauge)
        case SwitchPump(pump):
            return rig.pump_control(pump) in ("hand", "none")
        case Admit() if rig.is_unsteerable(action.gauge):
            return True
        case SetFill():
            return rig.is_manual(rig.fill.instrument)
    return False


class ManualParts:
    """The valves, pumps, gauge switches and gas supply that a person works, and what they have confirmed."""

    def __init__(self, known: RigState, in_use: Collection[str]) -> None:
        rig = known.rig
        self.valves = [name for name in rig.valves if is_by_hand(rig, Move(name, False))]
        self.pumps = [name for name in rig.pumps if rig.pump_control(name) == "hand"]
        self.gauges = [name for name in rig.gauges if name in in_use and rig.is_typed(name)]
        self.told_open: dict[str, bool] = {}  # as confirmed; a valve that is not here may be anywhere
        self._fills = self._gas_may_flow = rig.is_manual(rig.fill.instrument)
        self._known = known

    def parts(self) -> list[str]:
        return [*self.valves, *self.pumps, *self.gauges, *(["the gas supply"] if self._fills else [])]

    def begin(self, action: Action) -> Confirm | None:
        """Gives what to ask for, if it is not known to be done already."""
        match action:
            case Move(valve, to_open):
                self.told_open.pop(valve, None)
                between = " and ".join(self._known.rig.valves[valve].between)
                text = f"{'OPEN' if to_open else 'SHUT'} the hand valve {valve}, between {between}."
                return Confirm(text, valve, task=Task.OPEN if to_open else Task.CLOSE)
            case SwitchEmission(gauge, on):
                text = f"Switch the emission of {gauge} {'ON' if on else 'OFF'}."
                return Confirm(text, gauge, task=Task.EMISSION_ON if on else Task.EMISSION_OFF)
            case SwitchPump(pump, True):
                return Confirm(f"Switch the pump {pump} ON.", pump, task=Task.START_PUMP)
            case SwitchPump(pump, False):
                until = ", and wait until it has stopped turning" if self._known.rig.pumps[pump].kind == "turbo" else ""
                return Confirm(f"Switch the pump {pump} OFF{until}.", pump, task=Task.STOP_PUMP)
            case Admit():
                self._gas_may_flow = True
                return Confirm(self._how_to_fill(action), action.gauge, action.target + action.zero, Task.ADMIT_GAS)
        return Confirm("SHUT the gas supply, if it is open.", task=Task.SHUT_GAS) if self._gas_may_flow else None

    def confirmed(self, action: Action) -> None:
        if isinstance(action, Move):
            self.told_open[action.valve] = action.open
        elif isinstance(action, SwitchPump):
            has_stopped = not action.on and self._known.rig.pumps[action.pump].kind == "turbo"
            self._known.set_pump(action.pump, action.on, is_settled=has_stopped)
        elif isinstance(action, SetFill):
            self._gas_may_flow = False

    def towards_safety(self) -> dict[Action, Trouble]:
        """Gives what the safe state needs of a person, with the words to tell them."""
        known = self._known
        needed: dict[Action, Trouble] = {}
        if self._gas_may_flow:
            text = "shut the gas supply by hand: it is not known to be shut"
            needed[SetFill(None)] = Trouble(Cause.SUPPLY, known.rig.fill.instrument, text)
        for name in self.gauges:
            if name in known.emitting:
                text = f"switch the emission of {name} off: it is not known to be off"
                needed[SwitchEmission(name, False)] = Trouble(Cause.EMISSION, name, text)
        ends = known.topology.dead_ends
        for name in sorted(self.valves, key=lambda name: ends.isdisjoint(known.rig.valves[name].between)):
            if self.told_open.get(name, True) and name not in known.topology.foreline_valves:
                text = f"shut the hand valve {name}: it is not known to be shut"
                needed[Move(name, False)] = Trouble(Cause.POSITION, name, text)
        return needed

    def fill_so_far(self, admit: Admit) -> str:
        value = self._known.value(admit.gauge)
        return (
            ""
            if value is None or not self._known.rig.is_watched(admit.gauge)
            else f"It now reads {self._as_shown(admit, value)}."
        )

    def _how_to_fill(self, admit: Admit) -> str:
        low, aim, high = (
            self._as_shown(admit, admit.target * (1 + side * FILL_TOLERANCE / 2) + admit.zero) for side in (-1, 0, 1)
        )
        standard = self._known.rig.standard_of(admit.gauge)
        shows = f"{admit.gauge} shows" if standard == admit.gauge else f"{admit.gauge} is balanced by {standard} at"
        return f"Let gas in slowly until {shows} {aim} ({low} to {high}) and stays there, and shut the gas supply."

    def _as_shown(self, admit: Admit, pressure: float) -> str:
        try:
            unit = PRESSURE.find_unit(self._known.rig.gauges[admit.gauge].unit)
        except ValueError:
            unit = "Pa"
        decimals = max(3 - math.floor(math.log10(admit.target / PRESSURE.factors[unit])), 0)
        return f"{pressure / PRESSURE.factors[unit]:.{decimals}f} {unit}"


@dataclass
class FindOpenValves(Conversation):
    """Until the operator has said which hand valves are open. They are taken over as they stand."""

    manual_parts: ManualParts

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        valves = self.manual_parts.valves
        text = f"Which hand valves are open, of {', '.join(valves)}? Type their names with commas between, or none."
        found = yield from insist(Question(text, Task.LIST_OPEN), partial(_named, "hand valve", valves))
        for name in valves:
            self.manual_parts.told_open[name] = name in found
            known.set_valve(name, name in found)

    def is_met(self, known: RigState) -> bool:
        # Until now, no gauge could be held to speak for any volume but its own.
        known.forget_pressures()
        return True


@dataclass
class FindRunningPumps(Conversation):
    """Until the operator has said which of the pumps that are switched by hand run.

    They are taken over as they stand.
    """

    pumps: list[str]

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        text = (
            f"Which pumps are running, of {', '.join(self.pumps)}? If one is still running up or down, wait for it. "
            "Type their names with commas between, or none."
        )
        found = yield from insist(Question(text, Task.LIST_RUNNING), partial(_named, "such pump", self.pumps))
        for name in self.pumps:
            known.set_pump(name, name in found, is_settled=True)


def _named(kind: str, parts: list[str], answer: str) -> list[str]:
    if folded(answer) == "none":
        return []
    named = []
    for word in [answer] if answer in parts else (word.strip() for word in answer.split(",")):
        matches = [word] if word in parts else [name for name in parts if folded(name) == folded(word)]
        if len(matches) != 1:
            raise ValueError(f"there is no {kind} '{word}'; {suggest(word, parts)}")
        named += matches
    return named
