"""A pressure balance, and the null gauge that may stand between it and the rig."""

import math
from collections.abc import Callable
from random import Random

from config import sensors as spec
from config.simulation import TrueGauge
from sim.effects import Unstated
from sim.parts import Indication
from sim.sensors import GaugeHead
from sim.vessel import Vessel

# By the names that a path's `shared` may have for them.
_ERRORS = {"gravity": "gravity", "load": "masses", "temperature": "temperature", "residual": "pressure over the masses"}
_PAST_RANGE = 0.05  # of a null gauge's full scale, before it flags its reading


class Balance(GaugeHead):
    """A piston gauge. Its load is a mass in kg if the rig file has its constants, and otherwise a pressure."""

    def __init__(
        self,
        rated: spec.Gauge,
        truth: TrueGauge,
        vessel: Vessel,
        random: Random,
        deviation: Callable[[str], float],
        unstated: Unstated,
    ) -> None:
        super().__init__(rated, truth, vessel, random, deviation, unstated)
        if truth.noise is None and rated.noise is None:
            self.noise = 2e-7 * self.full_scale
        self._relative_noise = 5e-7
        self.load: float | None = None  # as the operator adds it up
        self.residual = random.uniform(0.2, 0.8)  # Pa over the masses
        self._warmer = random.uniform(0.1, 0.6)  # K, the piston than the vessel
        piston = rated.piston
        self._misses = {part: deviation(error) * getattr(piston, f"u_{part}", 0.0) for part, error in _ERRORS.items()}

    @property
    def temperature(self) -> float:
        return self.vessel.wall + self._warmer

    def shown_temperature(self) -> float:
        return self.temperature - self._misses["temperature"]

    def shown_residual(self) -> float:
        return self.residual / max(1 + self._misses["residual"], 0.1)

    def holds(self, pressure: float) -> bool:
        return self.rated.range[0] <= pressure <= self.rated.range[1]

    def load_for(self, indicated: float) -> float:
        """Gives the load that stands for a pressure as `response` gives it, so with the errors of the certificate."""
        if (piston := self.rated.piston) is None:
            return indicated
        area = piston.area * (1 + piston.expansion * (self.temperature - piston.area_at))
        mass = (indicated - self.residual) * area / (piston.gravity * (1 + self._misses["gravity"]))
        return mass / (1 + self._misses["load"])

    def float_on_its_volume(self) -> str:
        """Sets the load. Gives "ok", or else on which side of its range the pressure is."""
        state, indicated = self.indicate()
        if state == "ok" and not self.holds(indicated):
            return "under" if indicated < self.rated.range[0] else "over"
        if state == "ok":
            self.load = self.load_for(indicated)
        return state

    def float_near(self, pressure: float, within: float) -> float:
        """Sets a round load, and gives the true pressure that it makes: `within` so many pascals of `pressure`."""
        exact = self.load_for(self.response(pressure))
        per_pascal = (self.load_for(self.response(pressure + within)) - exact) / within
        smallest_piece = 10 ** math.floor(math.log10(2 * within * per_pascal))
        self.load = round(exact / smallest_piece) * smallest_piece
        for _ in range(3):
            pressure += (self.load - self.load_for(self.response(pressure))) / per_pascal
        return pressure + self.random.gauss(0, self._relative_noise * pressure)


class NullGauge(GaugeHead):
    """A gauge that shows the pressure in its volume less that of a balance, whose side is no volume of the rig."""

    def __init__(
        self,
        rated: spec.Gauge,
        truth: TrueGauge,
        vessel: Vessel,
        random: Random,
        deviation: Callable[[str], float],
        unstated: Unstated,
    ) -> None:
        super().__init__(rated, truth, vessel, random, deviation, unstated)
        self.against: float | None = None  # the balance's pressure at this height; None while the bypass is open
        if not (truth.gain or rated.certificate):
            self.gain = 1 - min(max(deviation("gain") / 2, -1.0), 1.0) * rated.largest_error

    def response(self, pressure: float) -> float:
        return math.copysign(super().response(abs(pressure)), pressure)

    def balance_with(self, balance: Balance) -> str:
        """Shuts the bypass, with a load that leaves a difference in range. Answers like `float_on_its_volume`."""
        low, high = self.rated.range
        reach = self.random.choice([end for end in (low, high) if abs(end) > self.full_scale / 2])
        to_balance = math.exp(self.vessel.per_metre * (self.height - balance.height))
        self.against = None
        if not balance.holds(pressure := self.felt * to_balance):
            return "under" if pressure < balance.rated.range[0] else "over"
        # However wide the null gauge's range is, the load stays close to the pressure.
        reach = math.copysign(min(abs(reach), pressure / 10), reach)
        difference = reach * self.random.uniform(0.15, 0.35)
        if not balance.holds(pressure - 2 * difference) and low < -2 * difference < high:
            difference = -difference
        self.against = balance.float_near(pressure - difference, abs(reach) / 10) / to_balance
        return "ok"

    def _measure(self) -> Indication:
        shown = self._shown(0.0 if self.against is None else self.felt - self.against)
        low, high = self.rated.range
        if shown > high + _PAST_RANGE * self.full_scale:
            return Indication("over", high)
        if shown < min(low, 0.0) - _PAST_RANGE * self.full_scale:
            return Indication("under", low)
        return Indication("ok", shown)
