"""Waits for a time, or for any condition."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from config.rig import Rig
from drivers.reading import Status
from sequences.commands import Wait
from sequences.errors import Failure
from sequences.model.state import RigState
from sequences.operator.prompts import ANSWERING

_ROTOR_INTERVAL, _SWEEP_INTERVAL = 11.0, 7.0  # s


def reading_interval(rig: Rig, gauge: str) -> float:
    """The seconds from one reading to the next, as far as planning goes."""
    rated = rig.gauges[gauge]
    return (
        ANSWERING
        if rig.is_typed(gauge)
        else _ROTOR_INTERVAL
        if rated.rotor
        else _SWEEP_INTERVAL
        if rated.analog
        else 1.0
    )


@dataclass
class Pause(Wait):
    minimum: float

    def is_met(self, known: RigState) -> bool:
        return True


@dataclass
class Fit(Wait):
    """Until nothing stands in the way of a measurement."""

    obstacle: Callable[[], str | None]
    timeout: float
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        return self.obstacle() is None

    def shortfall(self, known: RigState) -> str:
        return self.obstacle() or ""


def shown(known: RigState, name: str) -> float:
    """Out of range, the end of the range."""
    seen, (bottom, top) = known.history[name][-1], known.rig.gauges[name].range
    return max(seen.value, bottom) if seen.value is not None else top if seen.status is Status.OVER_RANGE else bottom


@dataclass
class Until(Wait):
    """Until `condition` holds or `patience` has run out, whichever is first."""

    condition: Callable[[], object]
    patience: float
    timeout = math.inf

    def is_met(self, known: RigState) -> bool:
        return bool(self.condition()) or known.now - self.began >= self.patience


@dataclass
class TakeAsPumped(Wait):
    """Takes a person's word that `volumes`, or else all, are under `pressure`, unless a gauge denies it."""

    pressure: float
    volumes: Collection[str] = ()
    denied_by: str = ""

    def is_met(self, known: RigState) -> bool:
        self.denied_by = known.take_as_pumped(self.pressure, self.volumes)
        return True

    def rehearse(self, known: RigState) -> float:
        self.is_met(known)
        return 0.0
