"""Monitors with a cold cathode: slow to strike, far off in places, and pumps of their own."""

import math
from collections.abc import Callable
from random import Random

from config import sensors as spec
from config.simulation import TrueGauge
from sim.effects import Unstated
from sim.parts import Indication
from sim.sensors import GaugeHead
from sim.vessel import Vessel

_HIGH_VOLTAGE_BELOW = 1.0, 2.0  # Pa: where a wide-range gauge switches its cold cathode on, and off again
_PIRANI_DOWN_TO = 0.05  # Pa
_SENSORS_MEET, _PIRANI_FLATTENS = 0.3, 1e4  # Pa


class ColdCathode(GaugeHead):
    """An ion gauge that serves as a monitor, alone or inside a wide-range gauge."""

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
        self.ion_over_pirani = 1.0  # of its two sensors' sensitivities to the gas
        self._speed = unstated.size("monitor_pumping")
        self._delay, self._striking = unstated.size("slow_strike"), unstated.random("striking")
        self._strikes_at = math.inf
        self.on_walls_gas = unstated.factor("walls_gas")
        is_wide = rated.kind == "wide-range"
        self._errors = [unstated.factor("monitor_error", where) if is_wide else 1.0 for where in ("middle", "top")]
        self._switch()
        # One that stood in vacuum has long since struck.
        self._strikes_at = 0.0 if self._strikes_at < math.inf else math.inf

    def follow(self, seconds: float, now: float) -> None:
        super().follow(seconds, now)
        self._switch()
        if self._speed and now >= self._strikes_at:
            self.vessel.lose(self._speed * min(seconds, 1.0) / (1 + self.vessel.pressure**4))

    def response(self, pressure: float) -> float:
        middle, top = self._errors
        decades = math.log10(max(pressure, 1e-30))
        in_the_middle = math.exp(-(((decades - math.log10(_SENSORS_MEET)) / 0.5) ** 2))
        at_the_top = min(max((decades - math.log10(_PIRANI_FLATTENS)) / 0.4 + 0.5, 0.0), 1.0)
        by_the_cathode = 1 / (1 + (pressure / _SENSORS_MEET) ** 2)
        error = math.pow(middle, in_the_middle) * math.pow(top, at_the_top)
        return super().response(pressure) * error * math.pow(self.ion_over_pirani, by_the_cathode)

    def _measure(self) -> Indication:
        is_dark = self.powered and self.time < self._strikes_at < math.inf
        if is_dark and (self.kind == "ion" or self.felt < _PIRANI_DOWN_TO):
            return Indication("under", self.rated.range[0])
        return super()._measure()

    def _switch(self) -> None:
        is_on, is_wide = self._strikes_at < math.inf, self.kind == "wide-range"
        if not self.powered or (is_wide and self.vessel.pressure > _HIGH_VOLTAGE_BELOW[is_on]):
            self._strikes_at = math.inf
        elif not is_on:
            self._strikes_at = self.time + self._delay * self._striking.uniform(0.5, 1.0)
