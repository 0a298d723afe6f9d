"""The voltage that a gauge puts out, as a scanner with its own error measures it."""

import math
from random import Random

from sim.sensors import GaugeHead

_RAIL = 1.024  # of its span: where a linear output stops
_BEYOND = 1.4  # how far past its range a logarithmic output runs on, as a factor of pressure
_NOISE = 2e-6  # V


class MeasuredVoltage:
    def __init__(self, head: GaugeHead, random: Random, deviation: float) -> None:
        """Takes as `deviation` the voltmeter's error of gain, in its standard uncertainties."""
        assert head.rated.analog
        self._head = head
        self._law = head.rated.analog
        self._random = random
        self._gain = 1 + deviation * self._law.u_meter

    def __call__(self) -> float:
        return self._output() * self._gain + self._random.gauss(0, _NOISE)

    def _output(self) -> float:
        law, (state, pressure) = self._law, self._head.indicate()
        if self._head.is_dead or state not in ("ok", "over", "under"):
            return 0.0
        if law.per_decade is None:
            under = -math.inf if self._head.rated.is_linear else pressure / _BEYOND
            share = {"ok": pressure, "over": pressure * _BEYOND, "under": under}[state] / law.pressure
            return law.zero + (law.voltage - law.zero) * min(max(share, -_RAIL), _RAIL)
        pressure *= {"ok": 1.0, "over": _BEYOND, "under": 1 / _BEYOND}[state]
        return law.voltage + law.per_decade * math.log10(max(pressure, 1e-12) / law.pressure)
