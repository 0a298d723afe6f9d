"""Waits for a time, or for any condition."""

import math
from dataclasses import dataclass

from config.rig import Rig
from drivers.operator import Operator
from drivers.reading import Status
from sequences.commands import Obstacle, Wait
from sequences.errors import Failure, Trouble
from sequences.model.state import RigState
from sequences.operator.prompts import ANSWERING

_ROTOR_INTERVAL, _SWEEP_INTERVAL = 11.0, 7.0  # s


def reading_interval(rig: Rig, gauge: str) -> float:
    """Gives the seconds from one reading to the next, as far as planning goes."""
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
    """Until `minimum` seconds have passed."""

    minimum: float

    def is_met(self, known: RigState) -> bool:
        return True


@dataclass
class Until(Wait):
    """Until nothing stands in the way. The run fails if something still does after `timeout`."""

    obstacle: Obstacle
    timeout: float
    on_timeout = Failure

    def is_met(self, known: RigState) -> bool:
        return self.obstacle() is None

    def shortfall(self, known: RigState) -> Trouble:
        trouble = self.obstacle()
        assert trouble
        return trouble


@dataclass
class Dwell(Wait):
    """Until `minimum` has passed and `holder`, if there is one, has answered. Ctrl-C here completes the work."""

    minimum: float
    holder: Operator | None = None
    timeout = math.inf

    def is_met(self, known: RigState) -> bool:
        return self.holder is None or self.holder.poll() is not None or bool(self.holder.absence())


def shown(known: RigState, name: str) -> float:
    """Gives a gauge's last reading; out of range, the end of its range."""
    seen, (bottom, top) = known.history[name][-1], known.rig.gauges[name].range
    return max(seen.value, bottom) if seen.value is not None else top if seen.status is Status.OVER_RANGE else bottom
