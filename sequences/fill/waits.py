"""Waits for a fill to arrive and to settle."""

import math
from dataclasses import dataclass

from config.chains import FILL_TOLERANCE
from sequences.commands import Admit, Wait
from sequences.errors import Cause, Failure, Spoiled, Trouble
from sequences.model.channels import FILL_SENSOR
from sequences.model.gas_balance import discharges, most_loss
from sequences.model.pump_down import Pipework
from sequences.model.state import OVERSHOOT, RigState
from sequences.waits.settling import recent_trend

_QUICKLY_FILLED = 3e-3  # m³
_FEEDING = 1e-3  # m³/s that the way from the supply is taken to pass
_WINDOW = 8.0  # s
_COOLED = 5e-5  # 1/s
_LOOK = 4.0  # s of readings that show a controller at rest
_ARRIVED = FILL_TOLERANCE / 4  # of the pressure: what may still be on its way
# Viscous flow doubles what a 4 mm tube passes at 25 Pa. It is trusted to give no more than five times.
_VISCOUS_FROM, _MOST_VISCOUS = 25.0, 5.0


def supply_trouble(known: RigState, text: str) -> Trouble:
    return Trouble(Cause.SUPPLY, known.rig.fill.instrument, text)


def shortfall_by_pumping(known: RigState, pressure: float) -> float:
    """Gives how far a fill may stay under `pressure` while gauges pump its gas away. No trim would last."""
    pumps = discharges(known.rig, known.section(known.rig.fill.volume).volumes, known.emitting)
    return pressure * len(pumps) * most_loss(_FEEDING, pressure)


def filling_time(known: RigState, pressure: float) -> float:
    """Gives the seconds of a fill. A controller keeps its rate only in a few litres; in more, its flow is the limit."""
    slowing = max(known.section(known.rig.fill.volume).size / _QUICKLY_FILLED, 1.0)
    return slowing * (1.3 * pressure / known.rig.fill.rate + 6)


@dataclass(frozen=True)
class Tubing:
    """How slowly the volumes that are open to the supply may follow it."""

    lag: float = 0.0  # the longest time constant, in s
    seen: float = 0.0  # the share of that lag which the fill's gauge has too: none on the supply line, or if typed
    opened: float = 0.0  # when the gas began to flow

    @classmethod
    def of(cls, known: RigState, pressure: float, gauge: str | None) -> "Tubing":
        supply, topology = known.rig.fill.volume, known.topology
        valves = known.open_valves.intersection(topology.inner_valves(known.section(supply).volumes))
        pipework = Pipework(topology, supply, valves)
        lag = pipework.lag()
        seen = 1 - pipework.lag(known.rig.gauges[gauge].volume) / lag if gauge and lag else 0.0
        return cls(lag / min(1 + pressure / _VISCOUS_FROM, _MOST_VISCOUS), seen, known.now)

    def time_for(self, step: float) -> float:
        """Gives the longest time to follow a step by that share of the pressure."""
        return self.lag * math.log(max(abs(step) / _ARRIVED, 1.0))


@dataclass
class Filled(Wait):
    """Until the filling device stands at its set-point, and `gauge` too has stopped moving.

    Gas has `flowing` seconds to pass the `tubing`, unless the gauge shows sooner that it has.
    """

    setpoint: float
    gauge: str | None
    minimum: float
    timeout: float
    tubing: Tubing = Tubing()
    flowing: float = 0.0
    dwell: float = 0.0  # s for the gas to follow and cool, which a device that is late must still give it
    on_timeout = Failure
    reading: float | None = None
    _short_at: float = -math.inf

    def __post_init__(self) -> None:
        self.timeout += self.flowing + self.dwell
        if not self.tubing.seen:
            self.minimum = max(self.minimum, self.flowing)

    def is_met(self, known: RigState) -> bool:
        own = known.latest(FILL_SENSOR)
        tolerance = 2e-3 * self.setpoint + 2 * known.rig.fill.accuracy
        tolerance += shortfall_by_pumping(known, self.setpoint)
        if own is None or own.time <= self.began or own.value is None:
            return False
        if abs(own.value - self.setpoint) > tolerance:
            self._short_at = known.now if own.value < self.setpoint else self._short_at
            return False
        if self.gauge is None:
            return known.now - self._short_at >= self.dwell
        line = recent_trend(known, self.gauge, self.began, _LOOK)
        self.reading = line.mean if line else None
        # A pressure that still swings scatters so much that no slope looks real.
        is_calm = line is not None and line.scatter <= tolerance + 3 * known.rig.gauges[self.gauge].scatter + line.step
        is_still = line is not None and is_calm and line.excess_slope(0.0, 3) <= 2e-4 * self.setpoint
        return is_still and (known.now - self.began >= self.flowing or self._has_arrived(known, self.gauge))

    def _has_arrived(self, known: RigState, gauge: str) -> bool:
        """Tells whether little is still to come: the slope times the time constant."""
        # The longer the stretch, the smaller the slope that a coarse gauge can rule out.
        line = recent_trend(known, gauge, self.began, max(_LOOK, (known.now - self.began - self.minimum) / 2))
        if line is None:
            return False
        steepest = abs(line.slope) + line.scatter / line.spread + line.step / line.span
        # With a longer time constant than this, the gas would still be rising steeply.
        lag = min(self.tubing.lag, (known.now - self.tubing.opened) / -math.log(_ARRIVED))
        return steepest * lag <= self.tubing.seen * _ARRIVED * self.setpoint

    def shortfall(self, known: RigState) -> Trouble:
        readings = "; ".join(known.describe(name) for name in (FILL_SENSOR, self.gauge) if name)
        text = f"the fill has not reached {self.setpoint:.5g} Pa ({readings}): is the gas supply empty or shut?"
        return supply_trouble(known, text)

    def rehearse(self, known: RigState) -> float:
        section = known.section(known.rig.fill.volume)
        section.assume(0.99 * self.setpoint, 1.01 * self.setpoint)
        return max(self.minimum, filling_time(known, self.setpoint))


def overshoot(known: RigState, admit: Admit, since: float) -> Trouble | None:
    """Finds a fill that has gone too far. Any gauge on the gas can tell, should the one that is followed freeze."""
    for limits in known.section(known.rig.fill.volume).gauges_seeing:
        seen = known.latest(limits.name)
        if seen and seen.began >= since and (interval := limits.interval(seen)):
            least = seen.value - admit.zero if limits.name == admit.gauge and seen.value else interval[0]
            if least > admit.target * OVERSHOOT:
                return supply_trouble(
                    known, f"the fill has passed {admit.target:.5g} Pa: {known.describe(limits.name)}"
                )
    return None


@dataclass
class FillSettled(Wait):
    """Until the gas has cooled for `hold` and its pressure stands. A typed gauge gives no `reached`."""

    admit: Admit
    hold: float
    timeout: float
    reached: float | None = None

    def __post_init__(self) -> None:
        # Not as the `minimum`, during which nothing would be looked at.
        self.timeout += self.hold

    def is_met(self, known: RigState) -> bool:
        if trouble := overshoot(known, self.admit, self.began):
            raise Spoiled(trouble.cause, trouble.part, f"{trouble.text}, although the gas should be shut off")
        if known.now - self.began < max(self.hold, _WINDOW):
            return False
        if not known.rig.is_watched(self.admit.gauge):
            return True
        line = recent_trend(known, self.admit.gauge, self.began, _WINDOW)
        self.reached = line.mean - self.admit.zero if line else None
        return line is not None and line.excess_slope(0.0, 3) <= _COOLED * self.admit.target

    def shortfall(self, known: RigState) -> Trouble:
        text = f"the fill does not stand still ({known.describe(self.admit.gauge)}): does the gas supply leak?"
        return supply_trouble(known, text)

    def rehearse(self, known: RigState) -> float:
        known.section(known.rig.fill.volume).assume(0.99 * self.admit.target, 1.01 * self.admit.target)
        return max(self.hold, _WINDOW)
