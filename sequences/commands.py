"""What a procedure can ask of the engine."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from sequences.errors import Spoiled
from sequences.model.state import OVERSHOOT, RigState
from sequences.states import State

T = TypeVar("T")


@dataclass(frozen=True)
class Enter:
    state: State


@dataclass(frozen=True)
class Move:
    valve: str
    open: bool

    def __str__(self) -> str:
        return f"{'open' if self.open else 'close'} valve {self.valve}"


@dataclass(frozen=True)
class SwitchPump:
    pump: str
    on: bool

    def __str__(self) -> str:
        return f"{'start' if self.on else 'stop'} pump {self.pump}"


@dataclass(frozen=True)
class SwitchEmission:
    gauge: str
    on: bool

    def __str__(self) -> str:
        return f"switch {'on' if self.on else 'off'} the emission of {self.gauge}"


@dataclass(frozen=True)
class SetFill:
    pressure: float | None  # None stops the filling device

    def __str__(self) -> str:
        return "stop filling" if self.pressure is None else f"fill to {self.pressure:.5g} Pa"


@dataclass(frozen=True)
class Admit(SetFill):
    """For a device that can only raise the pressure. Done when `gauge` reads that much above its `zero`."""

    gauge: str
    zero: float

    @property
    def target(self) -> float:
        assert self.pressure
        return self.pressure


@dataclass(frozen=True)
class Note:
    """An event for the record."""

    kind: str
    data: dict[str, Any]


class Wait:
    """Ends on a measured condition, but not before `minimum`; fails after `timeout` more."""

    minimum = 0.0
    timeout = 600.0
    on_timeout: type[Exception] = Spoiled
    began = 0.0

    def begin(self, known: RigState) -> None:
        self.began = known.now

    def is_met(self, known: RigState) -> bool:
        """May raise Spoiled or Failure."""
        raise NotImplementedError

    def shortfall(self, known: RigState) -> str:
        """What did not happen in time, with the reading and the likely cause."""
        raise NotImplementedError

    def rehearse(self, known: RigState) -> float:
        """Brings `known` to where a healthy rig would be afterwards, and gives the seconds that takes."""
        return self.minimum


Action: TypeAlias = Move | SwitchPump | SwitchEmission | SetFill
Command: TypeAlias = Enter | Action | Note | Wait
Yielding: TypeAlias = Generator[Command, None, T]
Steps: TypeAlias = Yielding[None]


def expect(known: RigState, action: Action) -> None:
    """Whatever adds risk counts from the moment that it is sent, since it may arrive without an answer."""
    match action:
        case Move(valve, True):
            known.set_valve(valve, True)
        case SwitchPump(pump, False):
            known.pumps_started.discard(pump)
            known.pumps_stopped.add(pump)
        case SwitchEmission(gauge, True):
            known.emitting.add(gauge)
        case SwitchEmission(gauge, False):
            known.lit.discard(gauge)
        case SetFill(pressure) if pressure is not None:
            known.setpoint = pressure
            known.regroup()
            supply = known.section(known.rig.fill.volume)
            supply.assume(0.0, max(supply.high, pressure * OVERSHOOT))


def conclude(known: RigState, action: Action) -> None:
    """Whatever removes risk counts only once it is confirmed."""
    match action:
        case Move(valve, False):
            known.set_valve(valve, False)
        case SwitchPump(pump, True):
            known.pumps_started.add(pump)
            known.pumps_stopped.discard(pump)
        case SwitchEmission(gauge, False):
            known.emitting.discard(gauge)
        case SwitchEmission(gauge, True):
            known.lit.add(gauge)
        case SetFill(None):
            known.setpoint = None
    known.regroup()


def stage(what: str) -> Note:
    return Note("stage", {"stage": what})
