"""The most gas that healthy walls give off: as stated, as water, and back from seals and trapped volumes.

The sizes are assumed, and meant to cover an ordinary rig that has not been baked.
"""

import math
from collections.abc import Collection
from functools import cache

from config.rig import Rig, Volume

_WATER = 100.0  # times what baked steel gives off
_FRESH_GAUGE = 5.0  # times as much water in the branch of a customer's gauge
_CHAMBER = 1e-3  # m³
_FIRED = 0.1  # of what baked steel gives off: a rig with such a chamber is baked after every venting
_SEALS, _TRAPPED = 3e-9, 1e-8  # m³ of gas that the seals of each volume take up, and that one trapped volume does
_TIME_CONSTANTS = (60.0, 120.0, 240.0, 480.0, 900.0)  # s, with which they may fill and empty


def most_gas_load(rig: Rig, volumes: Collection[str]) -> float:
    """Gives the most that the healthy walls of `volumes` give off, water included, in Pa m³/s."""
    stated = rig.limits.max_outgassing_factor * rig.gas_load(tuple(volumes))
    if any(each.volume >= _CHAMBER and each.gas_load < _FIRED * _baked(each.volume) for each in rig.volumes.values()):
        return stated
    fresh = fresh_branches(rig)
    water = (_baked(rig.volumes[name].volume) * (_FRESH_GAUGE if name in fresh else 1.0) for name in volumes)
    return stated + _WATER * math.fsum(water)


def fresh_branches(rig: Rig) -> set[str]:
    """Gives the branches of the customers' gauges, which were lately open to the room."""
    return {g.volume for g in rig.gauges.values() if g.role == "test" and rig.volumes[g.volume].volume < _CHAMBER}


@cache
def _baked(size: float) -> float:
    return Volume.model_construct(volume=size).gas_load


class Soakage:
    """The most gas that each volume's seals and trapped volumes can hold, from the pressures that it may have had."""

    def __init__(self, volumes: Collection[str]) -> None:
        self._pressures = {name: [0.0] * len(_TIME_CONSTANTS) for name in volumes}

    def saturate(self, volumes: Collection[str], pressure: float) -> None:
        """Takes `volumes` to have stood at `pressure` for long."""
        for name in volumes:
            self._pressures[name] = [max(held, pressure) for held in self._pressures[name]]

    def follow(self, volumes: Collection[str], pressure: float, seconds: float) -> None:
        kept = [math.exp(-seconds / constant) for constant in _TIME_CONSTANTS]
        for name in volumes:
            held = zip(self._pressures[name], kept, strict=True)
            self._pressures[name] = [pressure + (before - pressure) * share for before, share in held]

    def returning(self, volumes: Collection[str], pressure: float = 0.0) -> float:
        """Gives the most that comes back into `volumes` while they hold at least `pressure`, in Pa m³/s."""
        rates = [
            max(
                0.0, *((held - pressure) / time for held, time in zip(self._pressures[v], _TIME_CONSTANTS, strict=True))
            )
            for v in volumes
        ]
        return _SEALS * sum(rates) + _TRAPPED * max(rates)
