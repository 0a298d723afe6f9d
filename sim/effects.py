"""The sizes of what real rigs have and no rig file states: as the simulation file sets them, or drawn."""

from collections.abc import Callable
from random import Random

from config.simulation import Effects

# The ordinary range of each, in SI units. docs/simulator.md says which are assumed.
SIZES = {
    "correlated_noise": (30.0, 300.0),
    "air_conditioning": (0.1, 0.5),
    "zero_per_kelvin": (1e-5, 5e-5),
    "warm_up": (0.0, 1e-3),
    "creep": (2e-5, 1e-4),
    "hysteresis": (0.0, 1e-4),
    "repeatability": (0.5, 1.2),
    "monitor_pumping": (0.0, 1e-4),
    "slow_strike": (1.0, 180.0),
    "monitor_error": (1.0, 2.0),
    "walls_gas": (1.0, 1.6),
    "seals": (0.3e-9, 3e-9),
    "trapped_volume": (0.0, 1e-8),
    "water": (10.0, 100.0),
    "valve_displacement": (0.2e-6, 5e-6),
    "lost_replies": (0.0, 5e-4),
    "flipped_bits": (0.0, 1e-4),
}
_TIMES = {
    "air_conditioning_period": (600.0, 1800.0),
    "warm_up_time": (400.0, 3600.0),
    "creep_time": (60.0, 300.0),
    "seal_time": (60.0, 400.0),
    "trapped_time": (400.0, 800.0),
    "water_age": (1800.0, 20000.0),
}
_BY_RATIO = ("slow_strike", "water_age")  # as often short as long, on a logarithmic scale


class Unstated:
    """The effects as one part of the rig has them. Each draw has its own stream, so no switch moves another effect."""

    def __init__(self, effects: Effects, streams: Callable[..., Random], part: str = "") -> None:
        self._effects = effects
        self._streams = streams
        self._part = part

    def of(self, part: str) -> "Unstated":
        return Unstated(self._effects, self._streams, part)

    def random(self, purpose: str) -> Random:
        return self._streams("effect", self._part, purpose)

    def size(self, name: str) -> float:
        """Gives 0 for an effect that is off."""
        given = getattr(self._effects, name)
        if given is None:
            given = self._effects.all or name in _TIMES
        if given is not True:
            return float(given)
        (low, high), place = (SIZES | _TIMES)[name], self.random(name).random()
        return float(low * (high / low) ** place) if name in _BY_RATIO else low + (high - low) * place

    def signed(self, name: str) -> float:
        return self.size(name) * self.random(f"sign of {name}").choice((-1, 1))

    def factor(self, name: str, where: str = "") -> float:
        """Gives the size or its inverse; 1 for an effect that is off."""
        return float((self.size(name) or 1.0) ** self.random(f"sign of {name} {where}").choice((-1, 1)))
