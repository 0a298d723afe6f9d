"""Valves, pumps and the gas regulator as they really move."""

from random import Random

from config import rig as spec
from config.pumps import Pump as RatedPump
from sim.dosing import DosingValve
from sim.flow import Opening, Passage
from sim.vessel import Vessel

ATMOSPHERE = 101000.0
_VISCOUS_FROM = 10.0  # Pa
_CHOKED = 5.0  # the most that viscous flow adds, in units of the molecular conductance
_REGULATOR_CONDUCTANCE = 3e-3
_STOPPED_PUMP_LEAK = 2e-10  # m³/s, back from the room


class Valve:
    def __init__(self, rated: spec.Valve, ends: list[Vessel], conductance: float, travel: float) -> None:
        """`ends` has one vessel only if the other side is the room."""
        self.rated = rated
        self.ends = ends
        self.conductance = conductance
        self.travel = travel
        self.energised = False
        self.position = float(rated.rests_open)  # 0 shut, 1 open
        self.actuator = self.position  # where the switches think it is
        self.cannot_open = False
        self.cannot_close = False
        self.switches_lie = False
        self.seat_leak = 0.0  # m³/s

    @property
    def wanted(self) -> float:
        return float(self.energised != self.rated.rests_open)

    @property
    def difference(self) -> float:
        return abs(self.ends[0].pressure - (self.ends[1].pressure if len(self.ends) > 1 else ATMOSPHERE))

    def is_moving(self) -> bool:
        return self.actuator != self.wanted

    def move(self, seconds: float) -> None:
        stroke = seconds / self.travel
        self.actuator += min(max(self.wanted - self.actuator, -stroke), stroke)
        if abs(self.actuator - self.wanted) < 1e-9:
            self.actuator = self.wanted

    def follow_actuator(self) -> None:
        if not (self.cannot_open if self.actuator > self.position else self.cannot_close):
            self.position = self.actuator

    def shows_open(self) -> bool:
        return (self.actuator if self.switches_lie else self.position) == 1.0

    def shows_closed(self) -> bool:
        return (self.actuator if self.switches_lie else self.position) == 0.0

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        one = self.ends[0]
        other = self.ends[1].pressure if len(self.ends) > 1 else ATMOSPHERE
        viscous = min((one.pressure + other) / (2 * _VISCOUS_FROM), _CHOKED)
        conductance = self.conductance * self.position**2 * (1 + viscous) + self.seat_leak
        if len(self.ends) > 1:
            passages.append(Passage(one, self.ends[1], conductance))
        else:
            openings.append(Opening(one, conductance, ATMOSPHERE))


class Pump:
    def __init__(self, rated: RatedPump, inlet: Vessel, outlet: Vessel | None, random: Random) -> None:
        self.rated = rated
        self.inlet = inlet
        self.outlet = outlet
        self.switched_on = False
        self.tripped = False
        self.speed = 0.0
        self.load = 0.0
        self.pumping_speed = rated.speed * random.uniform(0.85, 1.0)
        self._ultimate = rated.lowest_pressure * random.uniform(0.7, 1.2)
        self._spin_up = rated.spin_up_time * random.uniform(0.85, 1.1)

    @property
    def is_driven(self) -> bool:
        return self.switched_on and not self.tripped

    def turn(self, seconds: float) -> None:
        friction = min(self.inlet.pressure / self.rated.max_inlet, 50.0) if self.outlet else 0.0
        if not self.is_driven:
            coasting = 3 * self._spin_up / (1 + friction) if self.outlet else 1.0
            self.speed, self.load = max(self.speed - seconds / coasting, 0.0), 0.0
        elif self.speed < 1.0:
            self.speed, self.load = min(self.speed + seconds / self._spin_up, 1.0), 1.0
        else:
            self.load = min(0.15 + 0.5 * friction, 1.0) if self.outlet else 0.5 + self.inlet.pressure / 3e5

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        if self.outlet is None:
            if self.speed:
                openings.append(Opening(self.inlet, self.pumping_speed * self.speed, self._ultimate))
            else:
                openings.append(Opening(self.inlet, _STOPPED_PUMP_LEAK, ATMOSPHERE))
            return
        # A turbo pump loses its speed in viscous flow, and at rest it is only a pipe.
        drag = self.speed / (1 + self.inlet.pressure / self.rated.max_inlet)
        conductance = self.pumping_speed * (0.05 + 0.95 * drag)
        compression = (self.outlet.pressure / self._ultimate + 1) ** self.speed
        passages.append(Passage(self.inlet, self.outlet, conductance, min(compression, 1e12)))


class Regulator:
    """The gas supply: a pressure controller, or a bottle behind a dosing valve or a hand valve."""

    def __init__(self, rated: spec.Fill, vessel: Vessel, random: Random) -> None:
        self.vessel = vessel
        self.full_scale = max(2e5, rated.range[1] * 1.1)
        self.controlling = False
        self.setpoint = 0.0
        self.slew = rated.rate
        self.has_gas = True
        self.bottle = max(1.5e5, 1.3 * rated.range[1])
        self.doser: DosingValve | None = None
        self.bleed = 0.0  # m³/s, through the hand valve
        self._venting = False
        self._lowest = 0.8 * rated.range[0]
        self._random = random
        self._jitter = rated.accuracy / 10
        self._bias = random.uniform(-0.7, 0.7) * rated.accuracy

    def sensed(self) -> float:
        return self.vessel.pressure - self._bias + self._random.gauss(0, self._jitter)

    def vent(self) -> None:
        self.controlling, self._venting = False, True

    def connect(self, openings: list[Opening], seconds: float) -> None:
        now = self.vessel.pressure
        inlet = self.bleed + (self.doser.conductance(seconds) if self.doser else 0.0)
        if inlet and self.has_gas:
            openings.append(Opening(self.vessel, inlet, self.bottle))
        if self.controlling:
            self._venting = False
            goal = max(self.setpoint + self._bias + self._random.gauss(0, self._jitter), self._lowest)
            reach = self.slew * seconds if self.slew > 0 else self.full_scale
            if goal < now or self.has_gas:
                # Enough authority for a large chamber as well, whose pressure then follows more slowly.
                openings.append(Opening(self.vessel, _REGULATOR_CONDUCTANCE, now + min(max(goal - now, -reach), reach)))
        elif self._venting:
            openings.append(Opening(self.vessel, _REGULATOR_CONDUCTANCE, ATMOSPHERE))
