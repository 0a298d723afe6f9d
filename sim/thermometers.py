"""Thermometers with their real errors, drawn from what the rig file admits."""

import math
from collections.abc import Callable
from random import Random

from config import sensors as spec

# The ITS-90 reference function from 0 °C up (Preston-Thomas, Metrologia 27, 3, 1990, table 4).
_ITS90 = (
    *(2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444),
    *(0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724),
)
_PT100 = spec.CallendarVanDusen.model_construct(R0=100.0, A=3.9083e-3, B=-5.775e-7, C=-4.183e-12)  # IEC 60751
_LAG = 8.0  # s
_NOISE = 1e-3  # K


class Spot:
    """What a perfect sensor feels on one wall, or in the room's air. All the thermometers there share it."""

    def __init__(self, temperature: Callable[[], float]) -> None:
        self._temperature = temperature
        self.felt = temperature()

    def follow(self, seconds: float) -> None:
        self.felt += (self._temperature() - self.felt) * seconds / (_LAG + seconds)


class Thermometer:
    def __init__(self, rated: spec.Thermometer, spot: Spot, random: Random, own: float, common: float) -> None:
        """Sets its error.

        `own` and `common` tell how many of `u` and of `u_common` the truth lies above the corrected reading.
        """
        self.rated = rated
        self.spot = spot
        self.random = random
        self.error = -own * rated.u - common * rated.u_common - rated.correction
        self.is_open = False
        self.is_shorted = False

    def temperature(self) -> float:
        """Gives what it shows, in K; not a number if its sensor is broken."""
        if self.is_open or self.is_shorted:
            return math.nan
        return self.spot.felt + self.error + self.random.gauss(0, _NOISE)

    def resistance(self) -> float:
        if self.is_open:
            return math.inf
        if self.is_shorted:
            return abs(self.random.gauss(0.02, 1e-4))
        celsius = self.temperature() - 273.15
        if (its90 := self.rated.its90) is None:
            cvd = self.rated.cvd or _PT100
            below_ice = cvd.C * (celsius - 100) * celsius**3 if celsius < 0 else 0.0
            return cvd.R0 * (1 + cvd.A * celsius + cvd.B * celsius**2 + below_ice)
        x = (celsius - 481) / 481
        ratio = reference = sum(coefficient * x**power for power, coefficient in enumerate(_ITS90))
        for _ in range(6):
            ratio = reference + its90.a * (ratio - 1) + its90.b * (ratio - 1) ** 2
        return its90.Rtpw * ratio
