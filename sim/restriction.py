"""An orifice or a fine leak."""

import math
from random import Random

from sim.flow import Passage
from sim.gases import GASES
from sim.vessel import Vessel

_AT_ITS_LIMIT = 1e-3  # how far from molecular the flow is, either way, at the end of the molecular range
_CHOKED = 5.0  # the most that viscous flow adds, in units of the molecular conductance


class Restriction:
    def __init__(self, upstream: Vessel, downstream: Vessel, conductance: float, limit: float, random: Random) -> None:
        """Takes `conductance` for nitrogen at 296.15 K; flow is molecular up to `limit`."""
        self.upstream = upstream
        self.downstream = downstream
        self.conductance = conductance * math.sqrt(GASES["N2"].molar_mass / upstream.gas.molar_mass)
        self._limit = limit
        self._slip = random.gauss(0, _AT_ITS_LIMIT)

    def connect(self, passages: list[Passage]) -> None:
        one, other = self.upstream, self.downstream
        share = max(one.pressure, other.pressure) / self._limit
        viscous = self._slip * min(share, 1.0) + min(max(share - 1, 0.0) / 100, _CHOKED)
        # Molecules cross each way in proportion to p/√T.
        forward = self.conductance * (1 + viscous) * math.sqrt(296.15 / one.temperature)
        passages.append(Passage(one, other, forward, math.sqrt(other.temperature / one.temperature)))
