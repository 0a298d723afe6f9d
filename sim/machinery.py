"""Valves and the gas regulator as they really move."""

from collections.abc import Collection, Sequence
from random import Random
from typing import NamedTuple

from config import rig as spec
from sim.dosing import DosingValve
from sim.flow import Opening, Passage
from sim.gases import AIR, ATMOSPHERE
from sim.vessel import Vessel

_VISCOUS_FROM = 10.0  # Pa
_CHOKED = 5.0  # the most that viscous flow adds, in units of the molecular conductance
_REGULATOR_CONDUCTANCE = 3e-3


class Displacement(NamedTuple):
    """The gas that a valve pushes into a start volume as it shuts: `constant` + `per_pascal`·p of what is there."""

    start: frozenset[Vessel]
    constant: float
    per_pascal: float


class Valve:
    """A valve with its actuator, its position switches and its seat, each of which can fail."""

    def __init__(self, rated: spec.Valve, ends: list[Vessel], conductance: float, travel: float) -> None:
        """Builds it at rest. `ends` has one vessel only if the other side is the room."""
        self.rated = rated
        self.ends = ends
        self.conductance = conductance
        self.travel = travel
        self.gas: str = rated.gas or ""  # what its cylinder really holds
        self.displacements: list[Displacement] = []  # one for each path that it fills
        self.pushes: tuple[Vessel, float] | None = None  # into which side, and how many m³, where no path states it
        self.energised = False
        self.is_stalled = False  # its motor has no power
        self._rests_open = rated.rests_open
        self.position = float(rated.rests_open)  # 0 shut, 1 open
        self.actuator = self.position  # where the switches think it is
        self.cannot_open = False
        self.cannot_close = False
        self.switches_lie = False
        self.seat_leak = 0.0  # m³/s

    @property
    def wanted(self) -> float:
        return float(self.energised != self._rests_open)

    @property
    def difference(self) -> float:
        return abs(self.ends[0].pressure - (self.ends[1].pressure if len(self.ends) > 1 else ATMOSPHERE))

    def is_moving(self) -> bool:
        return self.actuator != (self.energised != self._rests_open) and not self.is_stalled

    def move(self, seconds: float) -> None:
        stroke = seconds / self.travel
        self.actuator += min(max(self.wanted - self.actuator, -stroke), stroke)
        if abs(self.actuator - self.wanted) < 1e-9:
            self.actuator = self.wanted

    def follow_actuator(self) -> None:
        if not (self.cannot_open if self.actuator > self.position else self.cannot_close):
            self.position = self.actuator

    def displace(self, joined: Collection[Vessel]) -> None:
        """Pushes gas in as it shuts. `joined` are the vessels that stand open to its inner side."""
        start, constant, per_pascal = next((d for d in self.displacements if d.start == joined), self.displacements[0])
        inner, outer = self.ends if self.ends[0] in start else reversed(self.ends)
        moles = min((constant + per_pascal * inner.pressure) * sum(v.amount for v in start), outer.amount / 2)
        inner.take(moles)
        outer.take(-moles)

    def push(self) -> None:
        """Pushes gas into one side as its seal is pressed home."""
        if self.pushes:
            inner, swept = self.pushes
            outer = next(end for end in self.ends if end is not inner)
            moles = min(inner.amount * swept / inner.volume, outer.amount / 2)
            inner.take(moles)
            outer.take(-moles)

    def shows_open(self) -> bool:
        return (self.actuator if self.switches_lie else self.position) == 1.0

    def shows_closed(self) -> bool:
        return (self.actuator if self.switches_lie else self.position) == 0.0

    def passes(self) -> float:
        """Gives its conductance as it stands, at the present pressures."""
        other = self.ends[1].pressure if len(self.ends) > 1 else ATMOSPHERE
        viscous = min((self.ends[0].pressure + other) / (2 * _VISCOUS_FROM), _CHOKED)
        return self.conductance * self.position**2 * (1 + viscous) + self.seat_leak

    def connect(self, passages: list[Passage], openings: list[Opening]) -> None:
        one, conductance = self.ends[0], self.passes()
        if len(self.ends) > 1:
            passages.append(Passage(one, self.ends[1], conductance))
        else:
            openings.append(Opening(one, conductance, ATMOSPHERE, AIR))


class Regulator:
    """The gas supply: a pressure controller, or a bottle behind a dosing valve or a hand valve."""

    def __init__(self, rated: spec.Fill, vessel: Vessel, manifold: Sequence[Valve], random: Random) -> None:
        """Builds it idle. `manifold` holds the gas cylinders' valves; with none, it has one cylinder for good."""
        self.vessel = vessel
        self.full_scale = max(2e5, rated.range[1] * 1.1)
        self.controlling = False
        self.setpoint = 0.0
        self.slew = rated.rate
        self.has_gas = True
        self.bottle = max(1.5e5, 1.3 * rated.range[1])
        self.doser: DosingValve | None = None
        self.bleed = 0.0  # m³/s, through the hand valve
        self._manifold = manifold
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
        has_gas, content = self.has_gas, {}
        if self._manifold:
            has_gas, content = has_gas and any(valve.position for valve in self._manifold), self._content()
        if inlet and has_gas:
            openings.append(Opening(self.vessel, inlet, self.bottle, content))
        if self.controlling:
            self._venting = False
            goal = max(self.setpoint + self._bias + self._random.gauss(0, self._jitter), self._lowest)
            reach = self.slew * seconds if self.slew > 0 else self.full_scale
            if goal < now or has_gas:
                # Enough authority for a large chamber as well, whose pressure then follows more slowly.
                aim = now + min(max(goal - now, -reach), reach)
                openings.append(Opening(self.vessel, _REGULATOR_CONDUCTANCE, aim, content))
        elif self._venting:
            openings.append(Opening(self.vessel, _REGULATOR_CONDUCTANCE, ATMOSPHERE, AIR))

    def _content(self) -> dict[str, float]:
        """Gives the share of each cylinder's gas in what the manifold delivers."""
        flows: dict[str, float] = {}
        for valve in self._manifold:
            if passing := valve.position**2 + valve.seat_leak / valve.conductance:
                flows[valve.gas] = flows.get(valve.gas, 0.0) + passing
        return {gas: passing / sum(flows.values()) for gas, passing in flows.items()}
