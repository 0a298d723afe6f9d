"""What a capacitance diaphragm gauge adds to its reading, beyond what its data sheet says."""

import math

from sim.effects import Unstated

_NOISE_PARTS = 4
_HEAD_LAG = 60.0  # s, behind the room's air


class CorrelatedNoise:
    """Noise of variance 1, shared equally among correlation times from 1 s to `longest`."""

    def __init__(self, longest: float, unstated: Unstated) -> None:
        self.random = unstated.random("noise")
        self._times = [max(longest, 1.0) ** (part / (_NOISE_PARTS - 1)) for part in range(_NOISE_PARTS)]
        self._parts = [0.0] * _NOISE_PARTS
        self._time = -math.inf

    def at(self, now: float) -> float:
        if now > self._time:
            for index, time in enumerate(self._times):
                kept = math.exp((self._time - now) / time)
                self._parts[index] = kept * self._parts[index] + self.random.gauss(0, math.sqrt(1 - kept * kept))
            self._time = now
        return sum(self._parts) / math.sqrt(_NOISE_PARTS)


class Diaphragm:
    """The shift of a CDG's reading: with the room, while it warms up, and by the pressures that it has seen."""

    def __init__(self, unstated: Unstated, full_scale: float, pressure: float, share: float = 1.0) -> None:
        """Starts it as if it had long stood at `pressure`. A better gauge has only a `share` of each effect."""
        self._per_kelvin = share * unstated.signed("zero_per_kelvin") * full_scale
        self._cold = share * unstated.signed("warm_up") * full_scale
        self._warming = unstated.size("warm_up_time")
        self._creep, self._creeping = share * unstated.size("creep"), unstated.size("creep_time")
        self._hysteresis = share * unstated.size("hysteresis")
        self._warmer = 0.0
        self._remembered = self._peak = pressure

    def follow(self, seconds: float, pressure: float, warmer: float) -> None:
        """Takes in `warmer` how far the room is above its mean."""
        self._warmer += (warmer - self._warmer) * seconds / (_HEAD_LAG + seconds)
        self._remembered += (pressure - self._remembered) * seconds / (self._creeping + seconds)
        self._peak = pressure if pressure < 1e-4 * self._peak else max(self._peak, pressure)

    def shift(self, now: float, pressure: float) -> float:
        # On the way down it reads high; the loop closes at both ends.
        loop = 4 * pressure * (1 - pressure / self._peak) if 0 < pressure < self._peak else 0.0
        warming = self._cold * math.exp(-now / self._warming)
        return self._per_kelvin * self._warmer + warming + self._creep * self._remembered + self._hysteresis * loop
