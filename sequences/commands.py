"""What a procedure can ask of the engine: a state, an action, a wait, a fact, a verdict or an event for the record."""

import math
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from sequences.answers import Verdict
from sequences.errors import CutShort, Spoiled, Trouble
from sequences.events import Event
from sequences.model.state import Held, RigState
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
    """A fill by a device that can only raise the pressure. Done when `gauge` reads that much above its `zero`."""

    gauge: str
    zero: float

    @property
    def target(self) -> float:
        assert self.pressure
        return self.pressure


@dataclass
class AskPump:
    """A question for the figures, such as the current, that a drive tells only when asked."""

    pump: str
    figures: dict[str, float] = field(default_factory=dict)


class Wait:
    """A wait for a measured condition. It does not end before `minimum`, and fails after `timeout` more."""

    minimum = 0.0
    timeout = 600.0
    on_timeout: type[CutShort] = Spoiled
    began = 0.0

    def begin(self, known: RigState) -> None:
        self.began = known.now

    def is_met(self, known: RigState) -> bool:
        """Tells whether the wait is over. It may raise Spoiled or Failure."""
        raise NotImplementedError

    def shortfall(self, known: RigState) -> Trouble:
        """Says what did not happen in time, with the reading and the likely cause."""
        raise NotImplementedError

    def rehearse(self, known: RigState) -> float:
        """Brings `known` to where a healthy rig would be afterwards, and gives the seconds that takes."""
        return self.minimum


class Proof(Wait):
    """A wait that ends in a verdict, which the engine then acts on."""

    timeout = math.inf
    verdict: Verdict | None = None

    def judge(self, known: RigState) -> Verdict | None:
        """Gives the verdict, or None while it is too early for one."""
        raise NotImplementedError

    def is_met(self, known: RigState) -> bool:
        self.verdict = self.judge(known)
        return self.verdict is not None


class Fact:
    """Something that a procedure knows and the rig's state does not. Only the engine or a dry run applies it."""

    def apply(self, known: RigState) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Caution(Fact):
    """A risk that the layout cannot guard against, so that the plan is to warn of it."""

    text: str

    def apply(self, known: RigState) -> None:
        known.caution(self.text)


@dataclass(frozen=True)
class NeedsNoProof(Fact):
    """Shut valves that have had their proof, or on which no gas will come to rest."""

    valves: Collection[str]

    def apply(self, known: RigState) -> None:
        known.waive_proofs(self.valves)


@dataclass(frozen=True)
class GasShutIn(Fact):
    gauge: str
    held: Held

    def apply(self, known: RigState) -> None:
        known.note_held(self.gauge, self.held)


@dataclass(frozen=True)
class ZeroFound(Fact):
    """What a linear gauge has just shown in vacuum, in Pa; None if its zero is to be found afresh."""

    gauge: str
    zero: float | None

    def apply(self, known: RigState) -> None:
        known.note_zero(self.gauge, self.zero)


@dataclass(frozen=True)
class GasInUse(Fact):
    gas: str

    def apply(self, known: RigState) -> None:
        known.use_gas(self.gas)


@dataclass(frozen=True)
class MayHoldAnything(Fact):
    volume: str

    def apply(self, known: RigState) -> None:
        known.forget_pressure(self.volume)


class TypedTemperaturesAreOld(Fact):
    def apply(self, known: RigState) -> None:
        known.forget_typed_temperatures()


@dataclass
class TakeAsPumped(Fact):
    """A person's word that `volumes`, or else all, are under `pressure`. It is taken unless a gauge denies it."""

    pressure: float
    volumes: Collection[str] = ()
    denied_by: str = ""

    def apply(self, known: RigState) -> None:
        self.denied_by = known.take_as_pumped(self.pressure, self.volumes)


Action: TypeAlias = Move | SwitchPump | SwitchEmission | SetFill
Command: TypeAlias = Enter | Action | AskPump | Wait | Fact | Verdict | Event
Yielding: TypeAlias = Generator[Command, None, T]
Steps: TypeAlias = Yielding[None]
Obstacle: TypeAlias = Callable[[], Trouble | None]  # gives what still stands in the way
