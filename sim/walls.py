"""What a volume's walls do to its gas: seals and trapped volumes take it up and give it back, and water comes off."""

import math
from dataclasses import dataclass

from config.rig import Rig
from sim.effects import Unstated

_BAKED_STEEL = 3e-9  # Pa m³/s for each m²
_FIRED = 0.1  # of that: a rig with such a chamber has been baked, and has no water
_CHAMBER = 1e-3  # m³
_FRESH_GAUGE = 5.0  # times the water of the rig's own walls


@dataclass
class Pocket:
    """Gas in a seal or behind a narrow gap. It follows the pressure of its volume, slowly."""

    volume: float
    time_constant: float
    pressure: float

    def release(self, seconds: float, outside: float) -> float:
        """Gives what it lets go of in this step, in Pa m³; negative while it fills."""
        fall = (self.pressure - outside) * seconds / (self.time_constant + seconds)
        self.pressure -= fall
        return fall * self.volume


@dataclass
class Water:
    """Outgassing that falls as 1/t. At the start the walls had been under vacuum for `age`."""

    first: float  # Pa m³/s
    age: float

    def at(self, now: float) -> float:
        return self.first * self.age / (self.age + now)


def water_in(rig: Rig, name: str, unstated: Unstated) -> Water:
    """Gives a volume's water. The branch of a customer's gauge was open more lately than the rest."""
    volumes = rig.volumes.values()
    if any(v.volume >= _CHAMBER and v.gas_load < _FIRED * _baked(v.volume) for v in volumes):
        return Water(0.0, 1.0)
    rated = rig.volumes[name]
    first, age = unstated.size("water") * min(rated.gas_load, _baked(rated.volume)), unstated.size("water_age")
    is_fresh = rated.volume < _CHAMBER and any(g.role == "test" and g.volume == name for g in rig.gauges.values())
    return Water(_FRESH_GAUGE * first, age / 2) if is_fresh else Water(first, age)


def _baked(volume: float) -> float:
    return _BAKED_STEEL * 6 * math.pow(volume, 2 / 3)
